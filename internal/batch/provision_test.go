package batch

import (
	"crypto/rand"
	"errors"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func blanks(t testing.TB, n int) (tags []apdu.Transport) {
	for range n {
		tags = append(tags, tagtest.Mock.New(t))
	}
	return tags
}

func copyOf(t testing.TB, tag apdu.Transport) tagtest.Tag {
	twin, err := mocktag.Decode(tag.(*mocktag.Tag).Encode(), rand.Reader)
	must(t, err)
	return twin
}

// APDUs of a provisioning tap with two classes.
const (
	apduOwn    = 5  // the tag gets its marker
	apduRename = 12 // and its id
)

func (p party) take(t testing.TB, id tagid.ID) tagtest.Tag {
	tag := tagtest.Mock.New(t)
	_, err := p.tap(t, tag).Take(id)
	must(t, err)
	return tag
}

func TestTagsPresentedTwice(t *testing.T) {
	w, tags := newWorld(t), blanks(t, 5)
	list, ids := w.newList(2)
	o := w.factory.run(w.provision(list, nil), tags[0], tags[0], tags[1], tags[2]).want(t, "done already done")
	equal(t, o.results[1].ID, ids[0])
	equal(t, o.results[2].Line, 3)
	equal(t, w.factory.info(t, tags[2]).State, "unowned")
	w.factory.run(w.provision(list, nil), tags[2]).want(t, "")
	w.factory.run(w.transfer(), tags[0], tags[0], tags[1]).want(t, "done already done")

	list, _ = w.newList(2)
	w.factory.run(w.provision(list, w.shipment()), tags[2], tags[2], tags[3]).want(t, "done already done")
	o = w.shop.run(w.claim(w.shop, false), append(tags[:4:4], tags[0])...).want(t, "done done done done already")
	must(t, o.Err())
}

func TestBadTagsAreSetAside(t *testing.T) {
	w := newWorld(t)
	wiped, _ := w.product(t, tagtest.Mock)
	_, err := w.factory.tap(t, wiped).Relinquish(false)
	must(t, err)
	shippedBefore, _ := w.product(t, tagtest.Mock)
	w.factory.run(w.transfer(), shippedBefore).want(t, "done")
	locked := w.shop.take(t, nil)
	_, err = w.shop.tap(t, locked).Rekey(domain.Manager)
	must(t, err)
	_, err = w.shop.tap(t, locked).Relinquish(false)
	must(t, err)

	for why, bad := range map[string]tagtest.Tag{
		"has an owner":              w.shop.take(t, nil),
		"id 77, which is not in":    w.factory.take(t, tagid.ID{0x77}),
		"which is not in the list":  shippedBefore,
		"an object of class retail": wiped,
		"the tag is full":           tagtest.Mock.New(t, roomForOne),
		"issuer lock":               locked,
	} {
		list, ids := w.newList(1)
		o := w.factory.run(w.provision(list, w.shipment()), bad, bad, tagtest.Mock.New(t)).want(t, "set-aside set-aside done")
		wantError(t, o.results[0].Err, why)
		wantError(t, o.results[1].Err, why)
		equal(t, o.results[2].ID, ids[0])
		equal(t, fault.KindOf(o.Err()), fault.Refused)
	}
	equal(t, w.factory.info(t, wiped).State, "unowned")
}

func TestATornTagFinishedInTheSameRunIsNoFailure(t *testing.T) {
	for _, at := range []int{apduOwn, apduRename} {
		w, tag := newWorld(t), tagtest.Mock.New(t)
		list, _ := w.newList(1)
		must(t, w.factory.run(w.provision(list, nil), tagtest.CutAfter(tag, at), tag).want(t, "set-aside done").Err())
	}
}

func TestAnUnfinishedIDWaitsForItsTag(t *testing.T) {
	w, lost, next := newWorld(t), tagtest.Mock.New(t), tagtest.Mock.New(t)
	list, ids := w.newList(1)
	job := w.provision(list, nil)
	w.factory.run(job, tagtest.CutAfter(lost, apduRename)).want(t, "set-aside")
	_, stale, err := job.End(ctx)
	must(t, err)
	equal(t, len(stale), 0)

	job = w.provision(list, nil)
	w.factory.run(job, next).want(t, "spare")
	equal(t, w.factory.info(t, next).State, "unowned")
	_, stale, err = job.End(ctx)
	must(t, err)
	equal(t, stale[0].ID, ids[0])

	must(t, w.factory.ledger.Release(ctx, ids[0]))
	w.factory.run(job, next).want(t, "done")
	w.wantProduct(t, next, ids[0])
}

func TestAMarkerOutlivesAnEpoch(t *testing.T) {
	w, tag := newWorld(t), tagtest.Mock.New(t)
	list, ids := w.newList(1)
	w.factory.run(w.provision(list, nil), tagtest.CutAfter(tag, apduOwn)).want(t, "set-aside")
	_, err := w.factory.Rotate(0)
	must(t, err)
	must(t, w.factory.Retire(1))
	w.factory.run(w.provision(list, nil), tag).want(t, "done")
	w.wantProduct(t, tag, ids[0])
}

func TestACopiedMarkerGetsNoID(t *testing.T) {
	w, tag := newWorld(t), tagtest.Mock.New(t)
	list, _ := w.newList(2)
	w.factory.run(w.provision(list, nil), tagtest.CutAfter(tag, apduOwn)).want(t, "set-aside")
	o := w.factory.run(w.provision(list, nil), tag, copyOf(t, tag)).want(t, "done set-aside")
	wantError(t, o.results[1].Err, "is a copy")
}

func TestAnotherLedgerStopsTheLine(t *testing.T) {
	w, tags := newWorld(t), blanks(t, 2)
	list, ids := w.newList(2)
	w.factory.run(w.provision(list, nil), tags[0]).want(t, "done")
	w.factory = w.withLedger(w.factory.Domain, w.path("another.ledger"))
	o := w.factory.run(w.provision(list, nil), tags...)
	wantError(t, o.err, "had as free")
	equal(t, o.statuses, "set-aside")

	job := w.provision(list, nil)
	equal(t, job.Start, ledger.Summary{Free: 1, Used: 1})
	o = w.factory.run(job, tags...).want(t, "set-aside done")
	wantError(t, o.results[0].Err, "outside a production run")
	w.wantProduct(t, tags[1], ids[1])
}

func TestAnEarlierRunIsNotTakenForThisOne(t *testing.T) {
	w, tag := newWorld(t), tagtest.Mock.New(t)
	list := "aa01\naa02\n"
	plan, err := NewPlan(w.factory.Domain, idlist.Source{Content: list}, nil)
	must(t, err)
	bare, err := NewProvision(ctx, plan, w.factory.ledger, nil)
	must(t, err)
	w.factory.run(bare, tag).want(t, "done")
	wantError(t, w.factory.run(w.provision(list, nil), tag).results[0].Err, "no object of class retail")
	wantError(t, w.factory.run(w.provision(list, w.shipment()), tag).results[0].Err, "not in this shipment")
}

func TestAnUnfinishedTagIsNotShipped(t *testing.T) {
	w := newWorld(t)
	for _, at := range []int{apduOwn, apduRename} {
		list, _ := w.newList(1)
		tag := tagtest.Mock.New(t)
		w.factory.run(w.provision(list, nil), tagtest.CutAfter(tag, at)).want(t, "set-aside")
		o := w.factory.run(w.transfer(), tag).want(t, "set-aside")
		equal(t, errors.Is(o.results[0].Err, errUnfinished), true)
	}
}

func TestClaimSetsAsideWhatIsNotInTheShipment(t *testing.T) {
	w := newWorld(t)
	tag, id := w.product(t, tagtest.Mock)
	w.factory.run(w.transfer(), tag).want(t, "done")
	twin := copyOf(t, tag)
	o := w.shop.run(w.claim(w.shop, false), w.shop.take(t, nil), tagtest.Mock.New(t), tag, twin, twin).
		want(t, "set-aside set-aside done set-aside set-aside")
	wantError(t, o.results[0].Err, "does not show it claimed")
	wantError(t, o.results[1].Err, "not in transit")
	wantError(t, o.results[3].Err, "arrived twice")
	equal(t, w.shop.story(t, id), "owned: claimed claimed FLAGGED")
}

func TestPlanRefusals(t *testing.T) {
	w := newWorld(t)
	for _, test := range []struct {
		list, want string
		classes    []string
	}{
		{"id,retail.sku\naa,x\nbb,123456789012345678901x\n", "line 3: retail.sku", []string{"retail"}},
		{"id,retail.price\naa,cheap\n", "line 2: retail.price", []string{"retail"}},
		{"id,retail.prize\naa,1\n", `did you mean "price"`, []string{"retail"}},
		{"id,retial.price\naa,1\n", `did you mean "retail"`, []string{"retail"}},
		{"id,service.serial\naa,1\n", "class service is not being installed", []string{"retail"}},
		{"id,Retail.SKU,factory/retail.sku\naa,x,y\n", "columns 2 and 3", []string{"retail"}},
		{"aa\n", "installed twice", []string{"retail", "factory/retail"}},
	} {
		_, err := NewPlan(w.factory.Domain, idlist.Source{Name: "ids", Content: test.list}, test.classes)
		wantError(t, err, test.want)
		equal(t, fault.KindOf(err), fault.Input)
	}
}
