package batch

import (
	"fmt"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// purseClass makes the factory's class purse, unless it has it.
func (w *world) purseClass() *domain.Class {
	if c, err := w.factory.Class("purse"); err == nil {
		return c
	}
	definition, err := class.Load(w.write("purse.yaml", `name: purse
fields:
  balance: {type: uint, size: 4}
methods:
  balance:
    - return: [balance]
  top-up:
    - add: {balance: $amount}
`))
	must(w.t, err)
	_, err = w.factory.CreateClass(definition)
	must(w.t, err)
	return w.purseClass()
}

// purse returns a tag with an empty purse.
func (w *world) purse(t testing.TB, kind tagtest.Kind) tagtest.Tag {
	tag := kind.New(t)
	tap := w.factory.tap(t, tag)
	_, err := tap.Take(nil)
	must(t, err)
	image, err := w.factory.NewObject(w.purseClass(), nil)
	must(t, err)
	_, err = tap.Install(image)
	must(t, err)
	return tag
}

func (w *world) call(requestID, method string, arguments ...string) (Job, error) {
	request, err := gate.NewRequest(w.factory.Domain, w.purseClass(), method, arguments, requestID)
	must(w.t, err)
	return NewCall(ctx, gate.Till{Domain: w.factory.Domain}, request, Once{requestID, w.factory.ledger})
}

func (w *world) topUp(requestID, amount string) Job {
	job, err := w.call(requestID, "top-up", "amount="+amount)
	must(w.t, err)
	return job
}

func (w *world) balance(t testing.TB, tag apdu.Transport) string {
	job, err := w.call("", "balance")
	must(t, err)
	return fmt.Sprint(w.factory.run(job, tag, tag).want(t, "done already").results[0].Answer.Result[0].Value)
}

func TestTornCallCountsOnce(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		tag := w.purse(t, kind)
		w.factory.run(w.topUp("credit", "5"), tear(tag)).wantTorn(t)
		o := w.factory.run(w.topUp("credit", "5"), tag, tag).wantClean(t)
		equal(t, o.results[1].Status, Already)
		equal(t, w.balance(t, tag), "5")
	})
}

func TestARerunCountsOnceAfterTheObjectHasForgotten(t *testing.T) {
	w := newWorld(t)
	early, late := w.purse(t, tagtest.Mock), w.purse(t, tagtest.Mock)
	w.factory.run(w.topUp("credit", "100"), early).want(t, "done")
	for i := range 20 {
		w.factory.run(w.topUp(fmt.Sprint("sale ", i), "1"), early).want(t, "done")
	}
	w.factory.run(w.topUp("credit", "100"), early, late).want(t, "already done")
	o := w.factory.run(w.topUp("credit", "200"), early).want(t, "set-aside")
	equal(t, fault.ReasonOf(o.results[0].Err), ReasonRequestIDTaken)
	equal(t, w.balance(t, early)+" "+w.balance(t, late), "120 100")

	_, err := w.call("", "top-up", "amount=1")
	equal(t, fault.ReasonOf(err), ReasonNeedsRequestID)
}

func TestTornUpdate(t *testing.T) {
	eachTear(t, func(t *testing.T, w *world, kind tagtest.Kind, tear func(tagtest.Tag) tagtest.Tag) {
		tag, values := w.purse(t, kind), []class.Assignment{{Name: "balance", Value: "7"}}
		update := func() Job {
			image, err := w.factory.NewUpdate(w.purseClass(), values)
			must(t, err)
			job, err := NewUpdate(ctx, image, values, Once{"reset", w.factory.ledger})
			must(t, err)
			return job
		}
		w.factory.run(update(), tear(tag)).wantTorn(t)
		w.factory.run(update(), tag).wantClean(t)
		w.factory.run(w.topUp("credit", "1"), tag).want(t, "done")
		w.factory.run(update(), tag).want(t, "already")
		equal(t, w.balance(t, tag), "8")
	})
}
