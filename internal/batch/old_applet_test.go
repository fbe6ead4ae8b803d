package batch

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

const packagingClass = `
name: packaging
fields: {material: {type: text, size: 16}}
methods: {recycle: [{return: material}]}
unowned: [recycle]
`

// Wherever it is torn, such a tag ends blank, its id goes to the next tag, and it serves another list.
func TestAVersion1TagIsSetAsideFromAClassThatItCannotHold(t *testing.T) {
	w := newWorld(t)
	definition, err := class.Load(w.write("packaging.yaml", packagingClass))
	must(t, err)
	_, err = w.factory.CreateClass(definition)
	must(t, err)

	for n, torn := 1, true; torn; n += soak.Pick(3, 1) {
		list, ids := w.newList(1)
		plan, err := NewPlan(w.factory.Domain, idlist.Source{Name: "ids.csv", Content: list}, []string{"retail", "packaging", "service"})
		must(t, err)
		job, err := NewProvision(ctx, plan, w.factory.ledger, w.shipment())
		must(t, err)

		old := tagtest.AppletV1.New(t)
		cut := tagtest.CutAfter(old, n)
		o := w.factory.run(job, cut, old, tagtest.Mock.New(t)).want(t, "set-aside set-aside done")
		torn = cut.Torn()
		equal(t, fault.ReasonOf(o.results[1].Err), session.ReasonOldApplet)
		equal(t, o.results[2].ID, ids[0])
		equal(t, w.factory.info(t, old).State, "unowned")

		list, _ = w.newList(1)
		w.factory.run(w.provision(list, w.shipment()), old).want(t, "done")
	}
}
