package batch

import (
	"bytes"
	"testing"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// eachTear calls try with a tear before and after each APDU in turn, until a run gets through whole.
func eachTear(t *testing.T, try func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag)) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		w := newWorld(t)
		for n := 0; ; n++ {
			cut := &tagtest.Cut{At: 1 + n/2, After: n%2 == 1}
			func() {
				defer func() {
					if t.Failed() {
						t.Logf("torn at APDU %d, after it ran: %v", cut.At, cut.After)
					}
				}()
				try(t, w, kind, func(tag tagtest.Tag) tagtest.Tag {
					cut.Tag = tag
					return cut
				})
			}()
			if !cut.Torn() {
				if n < 8 {
					t.Fatalf("only %d tears were tried", n)
				}
				t.Logf("%d tears", n)
				return
			}
		}
	})
}

// wantTorn allows a run to have succeeded, since the loss of its last APDU, STOP, does no harm.
func (o outcome) wantTorn(t *testing.T) {
	t.Helper()
	must(t, o.err)
	if o.Done == 0 {
		equal(t, fault.KindOf(o.Err()), fault.Torn)
	}
}

func (o outcome) wantClean(t *testing.T) outcome {
	t.Helper()
	if o.err != nil || o.Err() != nil {
		t.Fatalf("got error %v and results %+v", o.err, o.results)
	}
	return o
}

// Another tag comes between the tear and the torn tag's return, and must not get its id.
func TestTornProvision(t *testing.T) {
	for name, ships := range map[string]bool{"kept": false, "shipped": true} {
		t.Run(name, func(t *testing.T) {
			eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
				list, ids := w.newList(2)
				torn, other := kind.New(t), tagtest.Mock.New(t)
				shipment, story := w.shipment(), "shipped: taken installed installed shipped"
				if !ships {
					shipment, story = nil, "owned: taken installed installed"
				}
				w.factory.run(w.provision(list, shipment), tear(torn)).wantTorn(t)
				second := w.factory.run(w.provision(list, shipment), other, torn).wantClean(t)
				equal(t, w.factory.story(t, ids[0]), story)
				equal(t, w.factory.story(t, ids[1]), story)
				if ships {
					w.factory.run(w.claim(w.factory, false), other, torn).want(t, "done done")
				}
				if bytes.Equal(second.results[0].ID, ids[0]) {
					torn, other = other, torn
				}
				w.wantProduct(t, torn, ids[0])
				w.wantProduct(t, other, ids[1])
			})
		})
	}
}

// The tag has room for one of the two objects, so the run takes its id back.
func TestTornUndo(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		list, ids := w.newList(1)
		small, good := kind.New(t, roomForOne), tagtest.Mock.New(t)
		w.factory.run(w.provision(list, nil), tear(small)).want(t, "set-aside")
		o := w.factory.run(w.provision(list, nil), small, good).want(t, "set-aside done")
		wantError(t, o.results[0].Err, "the tag is full")
		w.wantProduct(t, good, ids[0])
		equal(t, w.factory.info(t, small).State, "unowned")
	})
}

var roomForOne = protocol.Capacity{Domains: 8, Objects: 1, ObjectSize: 1024}

// product returns a provisioned tag that the factory still owns.
func (w *world) product(t testing.TB, kind tagtest.Kind) (tagtest.Tag, tagid.ID) {
	t.Helper()
	list, ids := w.newList(1)
	tag := kind.New(t)
	w.factory.run(w.provision(list, nil), tag).want(t, "done")
	return tag, ids[0]
}

func TestTornTransfer(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		tag, id := w.product(t, kind)
		w.factory.run(w.transfer(), tear(tag)).wantTorn(t)
		w.factory.run(w.transfer(), tag).wantClean(t)
		equal(t, w.factory.story(t, id), "shipped: taken installed installed shipped")
		equal(t, w.shop.run(w.claim(w.shop, false), tag).want(t, "done").results[0].ID, id)
	})
}

func TestTornClaim(t *testing.T) {
	for name, newID := range map[string]bool{"same id": false, "new id": true} {
		t.Run(name, func(t *testing.T) {
			eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
				tag, shipped := w.product(t, kind)
				w.factory.run(w.transfer(), tag).want(t, "done")
				w.shop.run(w.claim(w.shop, newID), tear(tag)).wantTorn(t)
				o := w.shop.run(w.claim(w.shop, newID), tag, tag).wantClean(t)
				equal(t, o.results[1].Status, Already)
				id := o.results[0].ID
				equal(t, bytes.Equal(id, shipped), !newID)
				equal(t, w.shop.story(t, id), "owned: claimed")
				equal(t, *w.shop.info(t, tag).Identity, domain.Identity{ID: id.String(), Role: "owner", Epoch: 1})
			})
		})
	}
}

func TestTornReencrypt(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		tag, id := w.product(t, kind)
		shop, err := w.factory.Resolve("shop")
		must(t, err)
		grant, err := w.factory.Granting(w.path("grant"), shop, true)
		must(t, err)
		_, err = w.factory.tap(t, tag).Grant(grant, 0)
		must(t, err)
		invited := func() string {
			access := w.factory.info(t, tag).Access
			return access[len(access)-1].Ciphertext
		}
		before := invited()

		w.factory.run(w.reencrypt(), tear(tag)).wantTorn(t)
		w.factory.run(w.reencrypt(), tag, tag).want(t, "done already")
		equal(t, invited() == before, false)
		invitation, err := w.shop.Incoming(w.path("grant"), true)
		must(t, err)
		accepted, err := w.shop.tap(t, tag).Accept(invitation)
		must(t, err)
		equal(t, accepted.ID, id)
		w.wantProduct(t, tag, id)
		equal(t, w.factory.story(t, id), "owned: taken installed installed")
	})
}
