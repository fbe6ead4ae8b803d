package batch

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func (w *world) delivery(newID bool, ids ...tagid.ID) *Delivery {
	list := &idlist.List{}
	for i, id := range ids {
		list.Rows = append(list.Rows, idlist.Row{Line: i + 1, ID: id})
	}
	shipment, err := w.shop.Incoming(w.path("shipment"), false)
	must(w.t, err)
	return NewDelivery(w.shop.ledger, shipment, newID, list)
}

func shortfall(t testing.TB, job *Delivery) Shortfall {
	found, err := job.Check(ctx)
	must(t, err)
	return found
}

func TestDeliveryNamesWhatIsMissingOrExtra(t *testing.T) {
	for _, newID := range []bool{false, true} {
		w, tags := newWorld(t), blanks(t, 3)
		list, ids := w.newList(3)
		w.factory.run(w.provision(list, w.shipment()), tags...).want(t, "done done done")

		job := w.delivery(newID, ids[0], ids[1])
		o := w.shop.run(job, tags[0], tags[2], tags[0], tags[2]).want(t, "done set-aside already set-aside")
		equal(t, fault.ReasonOf(o.results[1].Err), ReasonNotOnList)
		equal(t, shortfall(t, job), Shortfall{Missing: []idlist.Row{{Line: 2, ID: ids[1]}}, Extra: ids[2:]})

		// A later run knows of the earlier one's tags, unless their ids are gone.
		job = w.delivery(newID, ids...)
		w.shop.run(job, tags[1]).want(t, "done")
		equal(t, len(shortfall(t, job).Missing) == 0, !newID)
		equal(t, shortfall(t, job).Extra, nil)
	}
}

func TestATornTagIsTickedOffUnderItsOldID(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		tag, id := w.product(t, kind)
		w.factory.run(w.transfer(), tag).want(t, "done")
		job := w.delivery(true, id)
		w.shop.run(job, tear(tag), tag)
		equal(t, shortfall(t, job), Shortfall{})
	})
}
