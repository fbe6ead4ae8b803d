package domain

import (
	"os"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/witness"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// saveFolder returns a function that puts back all that the world's folder holds now.
func (w *world) saveFolder() (restore func()) {
	saved := w.TempDir()
	w.ok(os.CopyFS(saved, os.DirFS(w.dir)))
	return func() {
		time.Sleep(20 * time.Millisecond) // a file's time of birth is no finer than the kernel's tick
		w.ok(os.RemoveAll(w.dir))
		w.ok(os.CopyFS(w.dir, os.DirFS(saved)))
	}
}

func TestAFolderRestoredAtOnceRepeatsNothing(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.domain("bank"), w.domain("till")
	bank.define("purse", "keys: per-object")
	first := Permission{Object: bank.owns("purse")}
	bank.station("south")
	restore := w.saveFolder()
	w.blank()
	object, serial := bank.owns("purse"), bank.permit(till, "purse.pay", first)
	epoch := must(bank.RotateRoutinely(0)).Epoch

	restore()
	bank = bank.again()
	w.blank()
	w.same(bank.owns("purse") == object, false)
	w.same(bank.permit(till, "purse.pay", first) > serial, true)
	w.same(must(bank.RevokeStation("south", agree)).Epoch > epoch, true)
	w.same(len(bank.warnings), 1)
}

func TestAKeyStoreThatStaysInItsFileIsNoCopy(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank := w.domain("bank")
	time.Sleep(20 * time.Millisecond)
	moved := w.path()
	w.ok(os.Rename(witness.Path(bank.store.Path()), moved+".witness"))
	w.ok(os.Rename(bank.store.Path(), moved))
	w.ok(os.Chmod(moved, 0o640))
	bank = w.open(moved)
	w.same(must(bank.RotateRoutinely(0)).Epoch, 2)
	w.ok(bank.store.ChangeLock(w.lock)) // a save that the witness does not see
	w.same(must(bank.RotateRoutinely(0)).Epoch, 3)
	w.same(bank.warnings, "[]")
}

func TestAMovedFolderKeepsItsTokensOnARekeyedObject(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	w.ok(bank.RotateClass(bank.class("purse"), agree))
	bank.permit(till, "purse.top-up", Permission{})
	w.saveFolder()()
	bank = bank.again()
	w.same(must(bank.tap().Rekey(bank.class("purse"))).Already, false)
	w.ok(till.call("purse.top-up", "amount=1"))
}

func TestCopiesThatTakeTurnsBesideAWitnessShareNoKey(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	path := bank.store.Path()
	early := must(os.ReadFile(path))
	for range 5 {
		bank.permit(till, "purse.pay", Permission{})
	}
	late := must(os.ReadFile(path))
	var lastEpoch, lastGeneration uint32
	for _, backup := range [][]byte{early, late, early} {
		w.ok(durable.Replace(path, backup, 0o600))
		epoch := must(bank.RotateRoutinely(0)).Epoch
		w.same(epoch > lastEpoch, true)
		lastEpoch = epoch
	}
	for range 2 {
		w.ok(durable.Replace(path, early, 0o600))
		generation := must(bank.RotateClass(bank.class("purse"), agree)).Generation
		w.same(generation > lastGeneration, true)
		lastGeneration = generation
	}
}

func TestAThiefCannotPlantTheNextClassKey(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	purse, thief := bank.class("purse"), bank.backup()
	w.ok(thief.RotateClass(purse, agree))
	w.ok(thief.tap().Rekey(purse))
	thief.permit(till, "purse.top-up", Permission{})

	w.ok(bank.Rotate(0))
	w.ok(bank.RotateClass(purse, agree))
	fresh := bank.view().ClassKeys[purse.ID]
	w.same(must(bank.tap().Rekey(purse)).Already, false)
	w.same(bank.view().ClassKeys[purse.ID] == fresh, true)
	w.tagSays(protocol.Denied)(till.call("purse.top-up", "amount=1"))
}

func TestABackupFromBeforeTheIssuerLockInstalls(t *testing.T) {
	for rotations := range 2 {
		w := newWorld(t, tagtest.Mock)
		issuer := w.domain("issuer")
		issuer.define("purse")
		first := issuer.backup()
		w.ok(issuer.tap().Take(nil))
		w.ok(issuer.tap().Rekey(Manager))
		for range rotations {
			w.ok(issuer.RotateClass(Manager, agree))
			w.ok(issuer.tap().Rekey(Manager))
		}
		w.ok(first.install("purse"))
		w.same(first.view().ClassKeys[Manager.ID] == issuer.view().ClassKeys[Manager.ID], true)
	}
}

func TestTokensFromAFormerKeyAreMarked(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	before := bank.permit(till, "purse.pay", Permission{})
	w.ok(bank.RotateClass(bank.class("purse"), agree))
	bank.permit(till, "purse.pay", Permission{})
	for _, token := range bank.Tokens() {
		w.same(token.FormerKey, token.Serial <= before)
	}
}

func TestReencryptNamesWhomTheOwnerDidNotAdmit(t *testing.T) {
	onOldAndNewTags(t, func(w *world) {
		owner, partner, seller := w.domain("owner"), w.domain("partner"), w.domain("seller")
		w.ok(owner.tap().Take(nil))
		listener := owner.backup() // it has the owner's key, as one who overheard a claim does
		owner.admit(0, partner)
		owner.invite(w.domain("invitee"), 0, false)
		w.ok(owner.tap().Reencrypt())
		w.same(owner.warnings, "[]")
		listener.admit(0, seller)
		w.ok(owner.tap().Reencrypt())
		w.same(owner.wasWarned("admits seller, to whom"), true)
	})
}

func TestReencryptPassesOverAMembersGuest(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner, partner, guest := w.domain("owner"), w.domain("partner"), w.domain("guest")
	w.ok(owner.tap().Take(nil))
	owner.admit(protocol.RightGrant, partner)
	partner.admit(0, guest)
	w.ok(owner.tap().Reencrypt())
	w.same(owner.warnings, "[]")
}
