package domain

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

func (p *party) wasWarned(words string) bool {
	return slices.ContainsFunc(p.warnings, func(warning string) bool { return strings.Contains(warning, words) })
}

// onOldAndNewTags runs test on the mock and on a tag of the first release, which got no help for any of this.
func onOldAndNewTags(t *testing.T, test func(w *world)) {
	tagtest.On(t, []tagtest.Kind{tagtest.Mock, tagtest.AppletV1}, func(t *testing.T, kind tagtest.Kind) { test(newWorld(t, kind)) })
}

func TestTheFirstBackupFindsDerivedEpochs(t *testing.T) {
	onOldAndNewTags(t, func(w *world) {
		owner, member := w.domain("owner"), w.domain("member")
		firstOfOwner, firstOfMember := owner.backup(), member.backup()
		w.ok(owner.tap().Take(nil))
		owner.admit(0, member)
		owner.station("gate")
		w.ok(owner.RevokeStation("gate", agree))
		for _, p := range w.parties {
			w.ok(p.RotateRoutinely(0))
			w.ok(p.tap().Info())
		}
		w.same(firstOfMember.epochOfTag(), 2)
		w.same(must(firstOfOwner.tap().Info()).Epoch, 3)
		w.same(firstOfOwner.wasWarned("found epoch 3"), true)
		w.same(owner.epochOfTag(), 3)

		// A hand-over of a later epoch is taken back with its file.
		older := firstOfOwner.backup()
		w.ok(owner.RotateRoutinely(0))
		w.ok(older.claim(owner.ship(member)))
	})
}

func TestAStolenKeyStoreCannotFollowAFreshEpoch(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, _ := w.shop()
	stolen := bank.backup()
	w.ok(bank.Rotate(0))
	w.ok(bank.RotateRoutinely(0))
	w.ok(bank.RotateClass(bank.class("purse"), agree))
	w.ok(bank.tap().Rekey(bank.class("purse")))
	w.refused("does not know")(stolen.tap().Identify())

	// Nor can it use the object on a tag that it still gets into.
	secret := bank.view().classSecrets(bank.class("purse").ID, false)[0]
	for _, guess := range stolen.view().unheldGenerations(bank.class("purse").ID) {
		w.same(protocol.Secret(guess.Secret) == secret, false)
	}
}

func TestAStaleCopyNeverLowersTheMemberEpoch(t *testing.T) {
	for name, rotate := range map[string]func(*Domain, keystore.Time) (EpochInfo, error){"derived": (*Domain).RotateRoutinely, "drawn": (*Domain).Rotate} {
		t.Run(name, func(t *testing.T) {
			onOldAndNewTags(t, func(w *world) {
				owner := w.domain("owner")
				w.ok(owner.tap().Take(nil))
				behind, laptop := owner.station("behind"), owner.backup()
				w.ok(rotate(owner.Domain, 0))
				fresh := owner.station("fresh")
				w.same(fresh.epochOfTag(), 2)
				w.ok(laptop.tap().Reencrypt())
				w.ok(laptop.tap().Identify())
				w.refused("may be stale")(behind.tap().Identify())
				w.same(fresh.epochOfTag(), 2)
			})
		})
	}
}

func TestTheOwnerRepairsAnEntryWithAMadeUpEpoch(t *testing.T) {
	for _, number := range []uint32{3, math.MaxUint32} {
		w := newWorld(t, tagtest.Mock)
		owner := w.domain("owner")
		w.ok(owner.tap().Take(nil))
		thief := owner.station("thief")
		tap := thief.tap()
		ring := must(tap.keyring(protocol.AnyEntry))
		ring.Current = session.NewKeys(number, protocol.Secret{1})
		w.ok(tap.link.Open(ring))
		w.ok(owner.RevokeStation("thief", agree))
		w.ok(owner.tap().Identify())
		w.same(owner.station("gate").epochOfTag(), 2)
	}
}

func TestARestoredCopyRevokesPastTheEpochsItLost(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	w.ok(owner.tap().Take(nil))
	north, south := owner.station("north"), owner.station("south")
	restored := owner.backup()
	w.ok(owner.RotateRoutinely(0))
	w.ok(north.imports(owner.export("north")))
	w.ok(south.imports(owner.export("south")))
	w.same(south.epochOfTag(), 2)

	epoch := must(restored.RevokeStation("south", agree)).Epoch
	w.ok(north.imports(restored.export("north")))
	w.same(north.epochOfTag(), epoch) // it has kept epoch 2, which the copy lacks
	w.refused("may be stale")(south.tap().Identify())

	// Retiring the epoch before the gap closes the gap too.
	w.ok(restored.Retire(1))
	w.ok(north.imports(restored.export("north")))
	w.same(north.epochStates(), "[current]")
}

func TestAStationNeverTakesBackARetiredEpoch(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	w.ok(owner.RotateRoutinely(w.in(day)))
	north := owner.station("north")
	owner.station("south")
	restored := owner.backup()
	w.same(must(owner.RevokeStation("south", agree)).Retired, "[2]")
	w.ok(north.imports(owner.export("north")))
	w.ok(north.imports(restored.export("north")))
	w.same(north.Epochs(), []EpochInfo{{Epoch: 1, State: "live"}, {Epoch: 3, State: "current"}})
}

func TestSerialsOfEachKindOfRestore(t *testing.T) {
	for name, files := range map[string][]string{"the key store alone": {""}, "the whole folder": {"", ".witness"}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, tagtest.Mock)
			bank, till := w.shop()
			saved := map[string][]byte{}
			for _, suffix := range files {
				saved[bank.store.Path()+suffix] = must(os.ReadFile(bank.store.Path() + suffix))
			}
			last := bank.permit(till, "purse.top-up", Permission{})
			w.same(last < 10, true)
			for range 2 {
				w.now = w.now.Add(2 * time.Hour)
				for path, file := range saved {
					w.ok(os.WriteFile(path, file, 0o600))
				}
				serial := bank.again().permit(till, "purse.top-up", Permission{})
				w.same(serial > last, true)
				last = serial
			}
		})
	}
}

func TestARestoreBesideTheWitnessNeedsNoClock(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	gate := bank.station("gate")
	backup := must(os.ReadFile(bank.store.Path()))
	var lastSerial, lastEpoch uint32
	for range 4 {
		serial, epoch := bank.permit(till, "purse.top-up", Permission{}), must(bank.RotateRoutinely(0)).Epoch
		w.same(serial > lastSerial && epoch > lastEpoch, true)
		w.ok(gate.imports(bank.export("gate")))
		lastSerial, lastEpoch = serial, epoch
		w.ok(os.WriteFile(bank.store.Path(), backup, 0o600))
	}
}

func TestAnObjectThatComesHomeToARestoredCopyRevivesNothing(t *testing.T) {
	onOldAndNewTags(t, func(w *world) {
		bank, till, agent := w.domain("bank"), w.domain("till"), w.domain("agent")
		purse := bank.define("purse")
		bank.owns("purse", "balance=10")
		bank.admit(0, till, agent)
		revoked := bank.permit(till, "purse.pay", Permission{})
		restored := bank.backup()
		w.ok(bank.RevokeToken(revoked, agree))
		bank.permit(till, "purse.top-up", Permission{Once: true})
		w.ok(till.call("purse.top-up", "amount=1"))
		bank.permit(agent, "purse.rekey", Permission{})
		w.ok(agent.tap().Rekey(agent.class("purse")))

		agent.permit(restored, "purse.rekey", Permission{})
		w.ok(restored.tap().Rekey(purse))
		w.tagSays(protocol.Spent)(till.call("purse.top-up", "amount=1"))
		w.tagSays(protocol.Revoked)(till.call("purse.pay", "amount=1"))
		restored.permit(till, "purse.top-up", Permission{Once: true})
		w.same(till.gets("balance", "purse.top-up", "amount=1"), 12)
	})
}

func TestAnUnusedVoucherWorksOnAnObjectThatWasNeverOurs(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, agent, till := w.domain("bank"), w.domain("agent"), w.domain("till")
	bank.define("purse")
	bank.permit(agent, "purse.rekey", Permission{})
	for i := range 2 {
		w.blank()
		bank.owns("purse")
		bank.admit(0, agent, till)
		w.ok(agent.tap().Rekey(agent.class("purse")))
		if i == 0 {
			agent.permit(till, "purse.top-up", Permission{Once: true})
		}
		w.same(till.gets("balance", "purse.top-up", "amount=1"), 1)
	}
}

func TestATapSeesWhatWasRevokedWhileItWaited(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	serial := bank.permit(till, "purse.top-up", Permission{})
	waiting := bank.again()
	w.ok(bank.RevokeToken(serial, agree))
	w.ok(waiting.tap().Sync(waiting.class("purse")))
	w.tagSays(protocol.Revoked)(till.call("purse.top-up", "amount=1"))
}

func TestALostHandoverIsFoundHoweverOld(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	maker, shop := w.domain("maker"), w.domain("shop")
	w.ok(maker.tap().Take(nil))
	w.ok(os.Remove(maker.ship(shop)))
	w.ok(maker.update(func(v *view) error {
		for range manyProbes + 1 {
			v.Handovers = append(v.Handovers, keystore.Handover{ID: keystore.NewID(), Seed: keystore.NewSecret(), To: shop.ID()})
		}
		return nil
	}))
	w.same(must(maker.tap().Info()).State, "in-transit")
	w.ok(shop.claim(maker.ship(shop)))
}

func TestAnAgedNoteDoesNotAnswerForANewUpdate(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, _ := w.shop()
	refill := must(bank.NewUpdate(bank.class("purse"), values("balance=1000")))
	cut := updateAPDUs(bank, refill)
	bank.tap()
	w.fails(fault.Torn, "")(bank.Tap(tagtest.CutAfter(w.tag, cut)).Update(refill))
	w.same(bank.gets("balance", "purse.pay", "amount=700"), 300)
	w.now = w.now.Add(30 * day)
	w.refused("nothing was changed now")(bank.tap().Update(refill))
	w.same(must(bank.tap().Update(refill)).Already, false)
	w.same(bank.gets("balance", "purse.balance"), 1000)
}

func TestTheLastBackupIsJudged(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	state := func() string { return must(bank.again().LastBackup()).State }
	w.same(state(), BackupNone)
	path := w.path()
	w.ok(bank.Backup(path))
	_, err := bank.Backup(path)
	w.same(errors.Is(err, fs.ErrExist), true)
	w.ok(bank.RotateRoutinely(0))
	w.same(state(), BackupCurrent)

	serial := bank.permit(till, "purse.pay", Permission{})
	w.same(state(), BackupBehind)
	w.ok(must(bank.LastBackup()).Problem())
	w.ok(bank.RevokeToken(serial, agree))
	w.fails(fault.Other, "lacks later revocations")(must(bank.LastBackup()).Problem())
	w.ok(bank.Rotate(0))
	w.fails(fault.Other, "fresh secrets of epoch 3")(must(bank.LastBackup()).Problem())
	w.ok(bank.Backup(w.path()))
	w.same(state(), BackupCurrent)
	w.same(bank.store.Contents().FormatVersion(), 1)

	w.ok(bank.ChangeLock(w.lock))
	w.fails(fault.Other, "the present lock")(must(bank.LastBackup()).Problem())
	w.ok(bank.Backup(w.path()))
	w.same(state(), BackupCurrent)
}

func TestAReleasedKeyStoreIsSafeAfterOneBackup(t *testing.T) {
	r := newWorld(t, tagtest.Mock).released()
	r.presentTag()
	path := r.path()
	r.ok(r.bank.Backup(path))
	r.same(r.bank.warnings, "[]")
	r.same(must(r.bank.RotateRoutinely(0)).Epoch, 5)
	r.ok(r.bank.tap().Reencrypt())
	restored := r.open(path)
	r.same(restored.epochOfTag(), 5)
	r.same(restored.wasWarned("restored from a backup"), true)
}
