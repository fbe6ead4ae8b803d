package domain

import (
	"os"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/witness"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// What an older copy of a key store can still do.

func TestAnOlderCopyMakesTheSameClassKey(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank := w.domain("bank")
		older := bank.backup()
		w.ok(bank.Rotate(0))
		bank.define("purse")
		older.define("purse")
		older.owns("purse", "balance=7")
		w.same(bank.gets("balance", "purse.balance"), 7)
	})
}

func TestAnOlderCopyFindsTheKeyOfARekeyedObject(t *testing.T) {
	for _, keys := range []string{"", "keys: per-object"} {
		onBothTags(t, func(w *world) {
			bank, till := w.domain("bank"), w.domain("till")
			bank.define("purse", keys)
			object := bank.owns("purse", "balance=7")
			bank.admit(0, till)
			bank.permit(till, "purse.rekey", Permission{Object: object})
			older := till.backup()
			object = must(till.tap().Rekey(till.class("purse"))).Object
			out := must(older.tap().Rekey(older.class("purse")))
			w.same([]any{out.Already, out.Object}, []any{true, object})
			w.same(older.again().gets("balance", "purse.balance"), 7)
		})
	}
}

func TestACopyJoinsAHandoverAndTakesItBack(t *testing.T) {
	onBothTags(t, func(w *world) {
		maker, shop := w.domain("maker"), w.domain("shop")
		stolen := maker.backup()
		w.ok(maker.Rotate(0))
		other := maker.backup()
		w.ok(maker.tap().Take(nil))
		path := maker.ship(shop)

		// An epoch of its own does not help it.
		w.ok(stolen.Rotate(0))
		w.refused("lacks the epoch")(stolen.claim(path))
		w.refused("lacks the epoch")(stolen.Transferring(path, shop.card))

		w.ok(other.Rotate(0))
		w.ok(other.claim(path))
		w.ok(other.tap().Transfer(must(other.Transferring(path, shop.card))))
		w.ok(os.Remove(path))
		w.ok(shop.claim(other.again().ship(shop)))
	})
}

func TestAStationKeepsASeedThatARestoredDomainLost(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, _ := w.shop()
	gate := bank.station("gate")
	restored := bank.backup()
	// With a witness that fits its file, as in a snapshot of the disk, the copy cannot tell that it is one.
	w.ok(witness.Change(restored.store.Path(), bank.ID(), func(*witness.Witness) {}))
	w.ok(bank.Rotate(0))
	w.ok(gate.imports(bank.export("gate")))
	w.same(must(gate.tap().Identify()).Epoch, 2)
	w.ok(restored.Rotate(0))
	w.refused("another seed for epoch 2")(gate.imports(restored.export("gate")))
	w.same(must(gate.tap().Identify()).Epoch, 2)
}

func TestATornUpdateIsNoRepeatAfterAnother(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, _ := w.shop()
		image := func(value string) *Image { return must(bank.NewUpdate(bank.class("purse"), values("balance="+value))) }
		torn := func(value string) {
			w.tag.Reset()
			w.ok(session.Select(w.tag))
			w.fails(fault.Torn, "")(bank.Tap(tagtest.CutAfter(w.tag, updateAPDUs(bank, image(value)))).Update(image(value)))
			w.same(bank.gets("balance", "purse.balance"), value)
		}
		torn("1")
		torn("2")
		w.same(must(bank.tap().Update(image("1"))).Already, false)
		w.same(bank.gets("balance", "purse.balance"), 1)
		torn("3")
		refused := image("4")
		refused.bytes = refused.bytes[1:]
		w.tagSays(protocol.BadImage)(bank.tap().Update(refused))
		w.same(must(bank.tap().Update(image("3"))).Already, true)
	})
}

// updateAPDUs counts an update's APDUs after SELECT, on another tag.
func updateAPDUs(p *party, image *Image) int {
	kept := p.w.tag
	defer func() { p.w.tag = kept }()
	recorder := tagtest.Record(p.w.blank())
	p.owns("purse")
	p.tap()
	p.w.ok(p.Tap(recorder).Update(image))
	return len(recorder.Log)
}
