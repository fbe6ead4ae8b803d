package ledger

import (
	"database/sql"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
)

func TestVersion1Fixture(t *testing.T) {
	dir, ids := t.TempDir(), sequence(3)
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	l := open(t, filepath.Join(dir, "v1.sqlite"), "a")
	equal(t, summary(t, load(t, l, ids)), Summary{Free: 1, Bound: 1, Done: 1, Unfinished: []Draw{{1, ids[1], Bound, []byte("n")}}})
	record(t, l, ids[0], taken("m"), installed, shipped) // still known as a repetition
	equal(t, story(t, l, ids[0]), "shipped: taken installed shipped")
}

func TestSQLiteFilesArePrivateAndDurable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ledger.db")
	l := open(t, path, "a")
	record(t, l, sequence(1)[0], taken("an arrival's key"))
	for _, suffix := range []string{"", "-wal", "-shm"} {
		info, err := os.Stat(path + suffix)
		must(t, err)
		equal(t, info.Mode().Perm(), 0o600)
	}
	for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2"} {
		var got string
		must(t, l.db.QueryRow("PRAGMA "+pragma).Scan(&got))
		equal(t, got, want)
	}
	must(t, l.Ping(ctx))
	must(t, os.Remove(path))
	wantError(t, l.Ping(ctx), fault.Other, "moved or removed")
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	dir := t.TempDir()
	notes, tiny, foreign := filepath.Join(dir, "notes"), filepath.Join(dir, "tiny"), filepath.Join(dir, "foreign")
	must(t, os.WriteFile(notes, []byte(strings.Repeat("not a database\n", 100)), 0o600))
	must(t, os.WriteFile(tiny, []byte("x"), 0o600))
	db, err := sql.Open("sqlite", foreign)
	must(t, err)
	_, err = db.Exec(`CREATE TABLE stock (n)`)
	must(t, err)
	must(t, db.Close())
	for _, path := range []string{notes, tiny, foreign, dir} {
		before, _ := os.ReadFile(path)
		_, err := Open(ctx, path, []byte("a"))
		wantError(t, err, fault.Input, "not an rfidctl ledger")
		after, _ := os.ReadFile(path)
		equal(t, len(after), len(before))
		equal(t, string(after) == string(before), true)
	}
	_, err = Open(ctx, filepath.Join(dir, "no", "ledger.db"), []byte("a"))
	wantError(t, err, fault.Input, "ledger.db")
}

// These are refused before any connection is tried.
func TestBadLocationsNeverShowThePassword(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, location := range []string{
		"", "mysql://u:hunter2@db/x", "postgres:/u:hunter2@db/x", "host=db password=hunter2",
		"postgres://u:hunter2@db:port/x", "postgres://u:1/hunter2@db/x", "postgres://u:a@hunter2@db/x",
		"postgres://u:hunter2%zz@db/x", "postgres://db/x?password=hunter2&sslmode=odd",
		"u:hunter2@db/x", "postgres//u:hunter2@db/x", "Host=db;Pwd = hunter2", "postgres://db/x&password=hunter2",
		"postgres://u%3Ahunter2@db/x", "postgres://db/x?user=u%20password=hunter2", "postgres://db/x?jit=off?password=hunter2",
	} {
		b, err := openBackend(ctx, location, toWrite)
		if wantError(t, err, fault.Input, "URL"); err == nil {
			b.db.Close()
		} else if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%v shows the password", err)
		}
	}
}

func testLostServer(t *testing.T, server *pgtest.Server) {
	location := server.NewDatabase(t)
	l := open(t, location, "a")
	list := load(t, l, sequence(2))
	first := bind(t, list, "m")
	_, wrongPassword := Open(ctx, strings.Replace(location, server.Password, server.Password+"x", 1), []byte("a"))

	server.Stop()
	_, bindErr := list.Bind(ctx, []byte("n"))
	_, openErr := Open(ctx, location, []byte("a"))
	for _, err := range []error{wrongPassword, l.Ping(ctx), bindErr, openErr} {
		if wantError(t, err, fault.Other, "ledger postgres://rfidctl@127.0.0.1"); strings.Contains(err.Error(), server.Password) {
			t.Errorf("%v shows the password", err)
		}
	}

	server.Restart(t)
	must(t, l.Ping(ctx))
	equal(t, bind(t, list, "m"), first)
}

func TestSilentServerTimesOut(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()
	b, err := openBackend(ctx, "postgres://u:p@"+silent.Addr().String()+"/x", toWrite)
	must(t, err)
	b.timeout = 50 * time.Millisecond
	l := &Ledger{backend: b}
	defer l.Close()
	wantError(t, l.Ping(ctx), fault.Other, "did not answer within 50ms")
}
