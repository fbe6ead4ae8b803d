//go:build unix

package ledger

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

func view(t *testing.T, path string) *Ledger {
	t.Helper()
	l, err := View(ctx, path, []byte("a"))
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

// linkAll does what "cp -al" does, to a ledger and to the files beside it.
func linkAll(t *testing.T, from, to string) {
	t.Helper()
	must(t, os.Mkdir(to, 0o700))
	entries, err := os.ReadDir(from)
	must(t, err)
	for _, entry := range entries {
		must(t, os.Link(filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())))
	}
}

// firstRelease makes the folder "line" with a ledger that notes no home, in a new working folder.
func firstRelease(t *testing.T) {
	t.Helper()
	fixture, err := os.ReadFile("testdata/v1.sqlite")
	must(t, err)
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("line", 0o700))
	must(t, os.WriteFile("line/ledger", fixture, 0o600))
}

func wantOtherName(t *testing.T, path string) {
	t.Helper()
	_, err := Open(ctx, path, []byte("a"))
	wantReason(t, err, ReasonUnshareable, "hard link to")
}

func TestABackupByHardLinksStopsNoLine(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("line", 0o700))
	first := open(t, "line/ledger", "a")
	equal(t, provisionNext(t, first, "m"), 0)
	linkAll(t, "line", "backup")

	wantOtherName(t, "backup/ledger")
	second := open(t, "line/ledger", "a")
	equal(t, provisionNext(t, second, "n"), 1)
	must(t, first.Close())
	must(t, second.Close())

	must(t, os.Rename("line", "moved"))
	third := open(t, "moved/ledger", "a")
	equal(t, provisionNext(t, third, "o"), 2)
	must(t, third.Close())

	// The backup's log is out of date, and must not be written back.
	wantOtherName(t, "backup/ledger")
	backup := view(t, "backup/ledger")
	equal(t, story(t, backup, sequence(3)[2]), story(t, backup, sequence(3)[0]))
	must(t, backup.Close())
	equal(t, view(t, "moved/ledger").Warnings, nil)
	equal(t, provisionNext(t, open(t, "moved/ledger", "a"), "p"), 3)
}

func TestTheFirstWriterChoosesTheHome(t *testing.T) {
	firstRelease(t)
	linkAll(t, "line", "backup")
	for _, path := range []string{"backup/ledger", "line/ledger"} {
		l := view(t, path)
		equal(t, story(t, l, sequence(1)[0]), "shipped: taken installed shipped")
		must(t, l.Close())
	}
	equal(t, provisionNext(t, open(t, "line/ledger", "a"), "new"), 2)
	wantOtherName(t, "backup/ledger")
}

func TestANameThatIsInUseIsNotTakenOver(t *testing.T) {
	firstRelease(t)
	view(t, "line/ledger") // holds it open and notes no home, as the first release does
	linkAll(t, "line", "other")
	_, err := openSQLite(ctx, "other/ledger", 300*time.Millisecond, toWrite)
	wantError(t, err, fault.Other, "ledger other/ledger")
}

func TestOnlyOneOfTwoNamesBecomesTheHome(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("east", nil, 0o600))
	must(t, os.Link("east", "west"))
	var lines sync.WaitGroup
	opened := make(chan *Ledger, 2)
	for _, path := range []string{"east", "west"} {
		lines.Go(func() {
			l, _ := Open(ctx, path, []byte("a"))
			if l != nil {
				opened <- l
			}
		})
	}
	lines.Wait()
	equal(t, len(opened), 1)
	must(t, (<-opened).Close())
}

func TestACopyHasNoHomeYet(t *testing.T) {
	firstRelease(t)
	must(t, open(t, "line/ledger", "a").Close())
	must(t, os.CopyFS("restored", os.DirFS("line")))
	linkAll(t, "restored", "backup")
	equal(t, provisionNext(t, open(t, "restored/ledger", "a"), "new"), 2)
}
