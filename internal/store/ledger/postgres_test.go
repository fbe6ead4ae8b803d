package ledger

import (
	"crypto/rand"
	"database/sql"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
)

// connect opens a database as another program would.
func connect(t *testing.T, location string) *sql.DB {
	t.Helper()
	db, err := sql.Open("pgx", location+"&default_query_exec_mode=simple_protocol")
	must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func execute(t *testing.T, location, statements string) {
	t.Helper()
	_, err := connect(t, location).Exec(statements)
	must(t, err)
}

// newRole returns a role that has no rights yet, and its URL of the database at location.
func newRole(t *testing.T, server *pgtest.Server, location string) (name, url string) {
	name = "line_" + strings.ToLower(rand.Text())
	execute(t, location, fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", name, server.Password))
	return name, strings.Replace(location, "//rfidctl:", "//"+name+":", 1)
}

func newRoleWithSchema(t *testing.T, server *pgtest.Server, location string) (name, url string) {
	name, url = newRole(t, server, location)
	execute(t, location, "CREATE SCHEMA AUTHORIZATION "+name)
	return name, url
}

func wantReason(t *testing.T, err error, reason fault.Reason, part string) {
	t.Helper()
	said := fmt.Sprint(err, "\n", fault.HintOf(err))
	if err == nil || fault.ReasonOf(err) != reason || !strings.Contains(said, part) || strings.Contains(said, "network") {
		t.Fatalf("got %q for the reason %s, want %s and %q", said, fault.ReasonOf(err), reason, part)
	}
}

// followHint runs the GRANT statements of an error's hint.
func followHint(t *testing.T, location string, err error) {
	t.Helper()
	execute(t, location, regexp.MustCompile("GRANT .*").FindString(fault.HintOf(err)))
}

func testTwoRoles(t *testing.T, server *pgtest.Server) {
	admin, ids := server.NewDatabase(t), sequence(3)
	eastRole, east := newRoleWithSchema(t, server, admin)
	_, west := newRoleWithSchema(t, server, admin)
	equal(t, bind(t, load(t, open(t, east, "a"), ids), "m").ID, ids[0])

	for _, location := range []string{west, west + "&search_path=" + eastRole} {
		_, err := Open(ctx, location, []byte("a"))
		wantReason(t, err, ReasonElsewhere, eastRole)
	}
	_, err := Open(ctx, west, []byte("a"))
	followHint(t, east, err)
	shared := open(t, west, "a")
	equal(t, shared.Warnings, nil)
	equal(t, bind(t, load(t, shared, ids), "n").ID, ids[1])
	equal(t, bind(t, load(t, open(t, admin, "a"), ids), "o").ID, ids[2])
}

// The first release made a ledger for each role. Each role keeps its own, and is told of the other.
func testTwoLedgersInOneDatabase(t *testing.T, server *pgtest.Server) {
	admin, ids := server.NewDatabase(t), sequence(1)
	eastRole, east := newRoleWithSchema(t, server, admin)
	westRole, west := newRoleWithSchema(t, server, admin)
	record(t, open(t, east, "a"), ids[0], taken("k"))
	chosen := open(t, west+"&search_path="+westRole, "a")
	equal(t, chosen.Warnings, nil)
	record(t, chosen, ids[0], claimed("k"))

	own := open(t, west, "a")
	equal(t, story(t, own, ids[0]), "owned: claimed")
	equal(t, strings.Contains(fmt.Sprint(own.Warnings), eastRole), true)
	_, err := Open(ctx, admin, []byte("a"))
	wantReason(t, err, ReasonElsewhere, "search_path")
}

func testCauses(t *testing.T, server *pgtest.Server) {
	admin, id := server.NewDatabase(t), sequence(1)[0]
	execute(t, admin, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
	_, first := newRole(t, server, admin)
	_, second := newRole(t, server, admin)
	tryOpen := func(location string) error {
		_, err := Open(ctx, location, []byte("a"))
		return err
	}

	err := tryOpen(first)
	wantReason(t, err, ReasonDenied, "may not create tables")
	followHint(t, admin, err)
	open(t, first, "a")

	err = tryOpen(second)
	wantReason(t, err, ReasonDenied, "permission denied")
	followHint(t, first, err)
	l := open(t, second, "a")
	record(t, l, id, taken("k"))

	wantReason(t, tryOpen(strings.Replace(second, server.Password, "wrong", 1)), ReasonDenied, "password")
	wantReason(t, tryOpen(strings.Replace(second, "/test_", "/no_", 1)), fault.ReasonFailed, "database's name")
	wantReason(t, tryOpen(second+"&search_path=nowhere"), ReasonElsewhere, "public")

	holder, err := connect(t, admin).Begin()
	must(t, err)
	defer holder.Rollback() //nolint:errcheck // The test is over.
	_, err = holder.Exec("LOCK TABLE rfidctl_tags")
	must(t, err)
	l.timeout = 3 * time.Second
	_, err = l.Record(ctx, id, shipped)
	wantReason(t, err, ReasonBusy, "of role rfidctl")
}

func testBehindPgBouncer(t *testing.T, server *pgtest.Server) {
	pooler := server.StartPooler(t, 3)
	for _, name := range []string{"histories", "parallel first use", "drawing", "parallel drawing", "killed lines", "queries use indexes"} {
		t.Run(name, func(t *testing.T) { suite[name](t, pooler.URL(t, server.NewDatabase(t))) })
	}

	// With one connection in the pool, the other client gets the very one that the ledger used.
	direct := server.NewDatabase(t)
	execute(t, direct, "CREATE SCHEMA tags")
	pooled := server.StartPooler(t, 1).URL(t, direct)
	other := connect(t, pooled)
	session := func() (state string) {
		const query = `SELECT string_agg(name || '=' || setting, ' ' ORDER BY name) || (SELECT count(*) FROM pg_prepared_statements) FROM pg_settings`
		must(t, other.QueryRow(query).Scan(&state))
		return state
	}
	before, ids := session(), sequence(rowsPerInsert+1)
	for run := range 2 {
		list := load(t, open(t, pooled+"&search_path=tags", "a"), ids)
		equal(t, bind(t, list, fmt.Sprint(run)).ID, ids[run])
	}
	equal(t, session(), before)

	_, err := Open(ctx, strings.Replace(pooled, server.Password, "wrong", 1), []byte("a"))
	wantReason(t, err, ReasonDenied, "password")
}
