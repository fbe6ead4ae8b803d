package conformance

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// update has bob update the purse under a token of these terms.
func (b *bench) update(terms protocol.Terms, revision uint32, fieldsMayGo bool, image []byte) error {
	call := session.Call{Token: purse.token(bob, protocol.Update, terms), Arguments: image, Revision: revision, FieldsMayGo: fieldsMayGo}
	return errOf(b.run(bob.member(), call))
}

// revision returns the purse's revision, which must be over 1.
func (b *bench) revision() uint32 {
	b.Helper()
	return protocol.NewCursor(b.refused(b.update(classOwner, 1, true, purse.image(true)), protocol.Outdated)).Uint32()
}

func TestRevisionsDecideWhetherAFieldMayGo(t *testing.T) {
	const ok, outdated, incompatible = protocol.OK, protocol.Outdated, protocol.Incompatible
	wide := load("purse2", "balance=100", "holder=Bob")
	holder := protocol.NewFieldID("holder")
	for _, c := range []struct {
		held, given uint32
		// For an update that drops a field: by a token's holder, by the class owner, and with "fields may go".
		want [3]protocol.Status
	}{
		{3, 2, [...]protocol.Status{outdated, outdated, outdated}},
		{0x8000_0000, 0x7FFF_FFFF, [...]protocol.Status{outdated, outdated, outdated}},
		{3, 4, [...]protocol.Status{ok, ok, ok}},
		{0xFF, 0x8000_0000, [...]protocol.Status{ok, ok, ok}},
		{3, 3, [...]protocol.Status{incompatible, incompatible, ok}},
		{3, 0, [...]protocol.Status{incompatible, ok, ok}},
		{0, 3, [...]protocol.Status{incompatible, ok, ok}},
		{0, 0, [...]protocol.Status{ok, ok, ok}},
	} {
		for i, terms := range []protocol.Terms{lasting, classOwner, lasting} {
			eachNew(t, func(b *bench) {
				b.ok(errOf(b.run(alice.owner(), revised(c.held, manager.builtIn(alice, protocol.Install, wide.installation())))))
				err := b.update(terms, c.given, i == 2, purse.image(true))
				switch c.want[i] {
				case ok:
					b.ok(err)
					b.returns(`{"balance":100}`, purse, "read")
					if max(c.held, c.given) > 0 {
						b.equal(b.revision(), max(c.held, c.given))
					}
					return
				case outdated:
					b.equal(protocol.NewCursor(b.refused(err, outdated)).Uint32(), c.held)
				default:
					b.equal(b.refused(err, incompatible), holder[:])
					// An update that drops nothing is welcome.
					b.ok(b.update(terms, c.given, false, wide.image(true)))
				}
				b.returns(`{"holder":"Bob","balance":100}`, wide, "read")
			})
		}
	}
}

func TestAnUpdateWithoutARevisionMayHaveMadeTheObjectNewer(t *testing.T) {
	wide := load("purse2")
	marked := func(b *bench) {
		b.ok(b.update(classOwner, 2, false, purse.image(true)))
		b.ok(b.in(protocol.FirstForm).update(classOwner, 4, false, wide.image(true, "holder=Bob")))
		b.refused(b.update(classOwner, 1, false, purse.image(true)), protocol.Outdated)
		for _, revision := range []uint32{0, 2, 3} {
			b.refused(b.update(lasting, revision, false, purse.image(true)), protocol.Incompatible)
		}
		b.returns(`{"holder":"Bob","balance":100}`, wide, "read")
	}
	for name, then := range map[string]func(b *bench){
		"the class owner drops a field": func(b *bench) { b.ok(b.update(classOwner, 2, false, purse.image(true))) },
		"fields may go":                 func(b *bench) { b.ok(b.update(lasting, 3, true, purse.image(true))) },
		"a rekey leaves the mark": func(b *bench) {
			b.ok(b.manage(purse, protocol.Rekey, purse.keys.Bytes()))
			b.refused(b.update(lasting, 3, false, purse.image(true)), protocol.Incompatible)
		},
		"a revision clears it": func(b *bench) {
			b.ok(b.update(lasting, 2, false, wide.image(true)))
			b.refused(b.update(classOwner, 2, false, purse.image(true)), protocol.Incompatible)
			b.ok(b.update(lasting, 3, false, purse.image(true)))
		},
		"the next object does not inherit it": func(b *bench) {
			b.ok(b.manage(purse, protocol.Delete, nil))
			b.ok(errOf(b.run(alice.owner(), revised(2, manager.builtIn(alice, protocol.Install, wide.installation())))))
			b.ok(b.update(lasting, 3, false, purse.image(true)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachNew(t, func(b *bench) {
				marked(b)
				then(b)
			}, purse)
		})
	}
}

func TestARevisionLastsAsLongAsItsObject(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.ok(b.update(classOwner, 5, false, purse.image(true)))
		b.refused(b.update(classOwner, 1, false, []byte{1}), protocol.BadImage)
		b.refused(b.update(classOwner, 6, false, every.image(true)[:20]), protocol.BadImage)
		b.ok(b.manage(purse, protocol.Rekey, purse.keys.Bytes()))
		b.ok(b.in(protocol.FirstForm).update(lasting, 1, false, purse.image(true)))
		b.equal(b.revision(), 5)

		b.ok(b.manage(purse, protocol.Delete, nil))
		b.ok(install(b.open(alice.owner()), alice, purse))
		b.ok(b.update(classOwner, 1, false, purse.image(true)))
	}, purse)
}
