//go:build unix

package ledger

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// linkedKeystore makes the file keys/real with the links keys/near and etc/far, in a new working folder.
func linkedKeystore(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("keys", 0o700))
	must(t, os.Mkdir("etc", 0o700))
	must(t, os.WriteFile("keys/real", nil, 0o600))
	must(t, os.Symlink("real", "keys/near"))
	must(t, os.Symlink("../keys/near", "etc/far"))
}

func openBeside(t *testing.T, keystore string) *Ledger {
	t.Helper()
	l, err := OpenBeside(ctx, keystore, []byte("a"))
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

// provisionNext finishes a tag with that marker, and returns its position in a list of ten ids.
func provisionNext(t *testing.T, l *Ledger, marker string) int {
	t.Helper()
	draw, err := provision(load(t, l, sequence(10)), marker)
	must(t, err)
	return draw.Position
}

func TestEveryNameLeadsToOneLedger(t *testing.T) {
	for _, names := range [][]string{{"keys/real", "keys/near", "etc/far"}, {"etc/far", "keys/real", "keys/near"}} {
		linkedKeystore(t)
		for i, name := range names {
			l := openBeside(t, name)
			equal(t, provisionNext(t, l, name), i)
			equal(t, l.Warnings, nil)
		}
		equal(t, isLink("keys/real.ledger"), false)

		// The link is turned to a newer copy of the key store.
		must(t, os.WriteFile("etc/copy", nil, 0o600))
		must(t, os.Remove("etc/far"))
		must(t, os.Symlink("copy", "etc/far"))
		equal(t, provisionNext(t, openBeside(t, "etc/far"), "copy"), 3)
	}
}

// The first release made its ledger beside the link, as Open does here.
func TestALedgerBesideALinkIsKept(t *testing.T) {
	for made, next := range map[string][]string{"keys/near": {"keys/real", "etc/far"}, "etc/far": {"etc/far", "keys/real"}} {
		linkedKeystore(t)
		provisionNext(t, open(t, made+".ledger", "a"), "old")
		for i, name := range next {
			equal(t, provisionNext(t, openBeside(t, name), name), i+1)
		}
		equal(t, provisionNext(t, open(t, made+".ledger", "a"), "old again"), 3)
	}
}

func TestALinkToALostLedgerIsNoNewLedger(t *testing.T) {
	linkedKeystore(t)
	must(t, openBeside(t, "etc/far").Close())
	must(t, os.Remove("keys/real.ledger"))
	_, err := OpenBeside(ctx, "etc/far", []byte("a"))
	wantError(t, err, fault.Input, "cannot open the ledger")
}

func TestTwoLedgersOfOneKeyStoreAreMerged(t *testing.T) {
	linkedKeystore(t)
	ids, single, foreign := sequence(10), tagid.ID{0xee}, tagid.ID{0xff}
	ours, theirs := open(t, "keys/real.ledger", "a"), open(t, "etc/far.ledger", "a")
	provisionNext(t, ours, "first")
	provisionNext(t, theirs, "same id")
	provisionNext(t, theirs, "second")
	bind(t, load(t, theirs, ids), "torn")
	record(t, ours, single, taken("k"))
	record(t, theirs, single, shipped)
	record(t, open(t, "etc/far.ledger", "b"), foreign, taken("k"))
	second := story(t, theirs, ids[1])

	l := openBeside(t, "etc/far")
	equal(t, strings.Contains(fmt.Sprint(l.Warnings), "two tags"), true)
	equal(t, strings.Contains(story(t, l, ids[0]), "!"), true)
	equal(t, story(t, l, ids[1]), second)
	equal(t, story(t, l, single), "shipped: taken shipped")
	equal(t, provisionNext(t, l, "new"), 3)
	equal(t, bind(t, load(t, l, ids), "torn").Position, 2)
	_, err := open(t, "keys/real.ledger", "b").History(ctx, foreign)
	wantError(t, err, fault.Input, "no record")

	// It is merged once, so what is released stays released, and again only when it has news.
	must(t, l.Release(ctx, ids[2]))
	equal(t, openBeside(t, "etc/far").Warnings, nil)
	equal(t, provisionNext(t, l, "again"), 2)
	record(t, theirs, single, takenBack)
	l = openBeside(t, "etc/far")
	equal(t, story(t, l, single), "owned: taken shipped taken-back")
	equal(t, story(t, l, ids[1]), second)
	record(t, l, single, installed)
}

func TestALockedFileIsCalledLocked(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ledger")
	holder, err := open(t, path, "a").db.Begin()
	must(t, err)
	defer holder.Rollback() //nolint:errcheck // The test is over.
	b, err := openSQLite(ctx, path, 100*time.Millisecond, toWrite)
	must(t, err)
	b.timeout = time.Minute // only the wait for the lock is short
	l, err := start(ctx, b, []byte("a"))
	must(t, err)
	defer l.Close()
	_, err = l.Record(ctx, tagid.ID{1}, taken("k"))
	wantReason(t, err, ReasonBusy, "locked by another program")
}
