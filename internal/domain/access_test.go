package domain

import (
	"errors"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// spoil leaves identity elements at one position of the access set, as a corrupt reader could.
func (p *party) spoil(position byte) {
	s := must(p.tap().owner())
	p.w.ok(s.Send(protocol.OpGetEntry, []byte{position}))
	p.w.ok(s.Send(protocol.OpPutID, []byte{position}, make([]byte, protocol.CiphertextSize)))
}

func TestOwnerRepairsSpoiledEntries(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		gate := bank.station("gate")
		bank.spoil(1)
		w.refused("does not know")(gate.tap().Identify())
		w.ok(bank.tap().Identify())
		w.ok(gate.tap().Identify())

		bank.spoil(2)
		w.refused("does not know")(till.tap().Identify())
		w.fails(fault.Other, "re-encrypted 2 identifiers, but not the spoiled one of till")(bank.tap().Reencrypt())
		invitation := bank.invite(till, 0, false)
		w.ok(till.accept(invitation))
		w.refused("has access to the tag already")(till.accept(invitation))
		w.ok(bank.tap().Reencrypt())
	})
}

func TestTornRenameLeavesOneID(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner := w.domain("owner")
		gate := owner.station("gate")
		w.ok(owner.tap().Take(nil))
		for at := range 6 {
			owner.tap()
			w.fails(fault.NoTag, "")(owner.Tap(&tagtest.Cut{Tag: w.tag, At: at/2 + 1, After: at%2 == 1}).Rename(tagid.ID{byte(at)}))
			id := must(owner.tap().Info()).ID
			w.same(must(gate.tap().Identify()).ID, id)
			w.same(id == tagid.ID{byte(at)}.String(), at >= 3)
		}
	})
}

func TestLedgerFailureIsMadeGoodByTheSameCommand(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner := w.domain("owner")
		var keys [][]byte
		take := func(failure error) (Outcome, error) {
			tap := owner.again().tap()
			tap.Record = func(_ tagid.ID, event ledger.Event) (bool, error) {
				keys = append(keys, event.Key)
				return false, failure
			}
			return tap.Take(nil)
		}
		w.fails(fault.Other, "the ledger was not")(take(errors.New("disk full")))
		w.same(must(take(nil)).Already, true)
		w.refused("owns the tag already")(take(nil))
		w.same(keys, [][]byte{keys[0], keys[0]})
	})
}
