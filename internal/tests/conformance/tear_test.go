package conformance

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A change is one tap that changes the tag. Before it, the tag is in use and holds a purse.
type change struct {
	name    string
	prepare func(b *bench)
	tap     func(b *bench) error
}

func byOwner(do func(s *session.Session) error) func(*bench) error {
	return func(b *bench) error { return b.as(alice.owner(), do) }
}

func calling(ring session.Keyring, call session.Call) func(*bench) error {
	return func(b *bench) error { return errOf(b.run(ring, named(requests[9], call))) }
}

// fillTables leaves no room in an object's tables or among its request records.
func fillTables(b *bench, o object, ring session.Keyring, caller party) {
	s := b.open(ring)
	var tables protocol.Tables
	for serial := range uint32(protocol.TableSerials) {
		tables.Revoked.Add(serial + 2)
		tables.Spent.Add(serial + 2)
	}
	for _, id := range requests[:protocol.RequestRecords] {
		b.ok(errOf(s.Call(named(id, o.builtIn(caller, protocol.Revoke, tables.Bytes())))))
	}
}

func changes() []change {
	// A token of these terms makes a call write the most: a clock, a serial, a floor and a record.
	costly := protocol.Terms{Serial: probedSerials, Expiry: noon + 1000, Flags: protocol.Once}
	spend := func(o object, caller party, method string, arguments []byte) session.Call {
		return session.Call{Token: o.token(caller, method, costly), Arguments: arguments, Changes: true}
	}
	crowd := func(b *bench) { fillTables(b, purse, bob.member(), bob) }
	withLarge := func(b *bench) {
		b.ok(install(b.open(alice.owner()), alice, large))
		for range 3 {
			b.returns(`{}`, large, "note", "first=old", "second=older")
		}
		fillTables(b, large, bob.member(), bob)
	}
	var tables protocol.Tables
	tables.Revoked.Floor, tables.Revoked.Serials = 3, []uint32{18, 19}
	long := strings.Repeat("x", 100)
	return []change{
		{"take", func(b *bench) { b.ok(b.open(alice.owner()).Relinquish(false)) }, func(b *bench) error { return b.take(carol) }},
		{"a new epoch", nil, func(b *bench) error { return errOf(b.try(bob.ring(protocol.AnyEntry, 1, 2))) }},
		{"the owner's new epoch", nil, func(b *bench) error {
			return b.as(alice.ring(protocol.OwnerEntry, 1, 2), func(s *session.Session) error {
				return s.PutMember(b.entry(alice.ring(protocol.AnyEntry, 1, 2), s.ID))
			})
		}},
		{"transfer", nil, (*bench).transfer},
		{"claim", func(b *bench) { b.ok(b.transfer()) }, func(b *bench) error { return b.own(sale.member(), carol) }},
		{"relinquish", nil, byOwner(func(s *session.Session) error { return s.Relinquish(false) })},
		{"wipe", withLarge, byOwner(func(s *session.Session) error { return s.Relinquish(true) })},
		{"grant", nil, func(b *bench) error { return b.grant(carol, protocol.RightInstall) }},
		{"grant afresh", nil, func(b *bench) error { return b.grant(bob, protocol.RightInstall) }},
		{"accept", func(b *bench) { b.ok(b.grant(carol, 0)) }, func(b *bench) error { return b.accept(carol) }},
		{"revoke access", nil, byOwner(func(s *session.Session) error { return s.Revoke(bob.id()) })},
		{"re-encrypt", nil, byOwner(func(s *session.Session) error { _, _, err := s.Reencrypt(); return err })},
		{"reset the clock", func(b *bench) { b.at(noon + 9999).open(bob.member()) }, byOwner((*session.Session).ResetClock)},
		{"delete as tag owner", nil, byOwner(func(s *session.Session) error { return s.Delete(purse.id) })},
		{"install", nil, calling(alice.owner(), manager.builtIn(alice, protocol.Install, large.installation()))},
		{"lock", nil, (*bench).lock},
		{"install under a lock", func(b *bench) {
			b.ok(b.lock())
			fillTables(b, issuer, alice.owner(), alice)
		}, calling(alice.owner(), spend(issuer, alice, protocol.Install, every.installation()))},
		{"pay", nil, calling(bob.member(), purse.call(bob, "pay", lasting, "amount=30"))},
		{"pay with full tables", crowd, calling(bob.member(), purse.call(bob, "pay", costly, "amount=30"))},
		{"the largest method", withLarge, calling(bob.member(), large.call(bob, "fill", costly, "page="+strings.Repeat("p", 258)))},
		{"append to a full log", withLarge, calling(bob.member(), large.call(bob, "note", costly, "first="+long, "second="+long))},
		{"several fields", func(b *bench) { b.ok(install(b.open(alice.owner()), alice, every)) },
			calling(bob.member(), every.call(bob, "enter", costly, "text=in"))},
		{"update", crowd, calling(bob.member(), spend(purse, bob, protocol.Update, load("purse2").image(true, "holder=Bob")))},
		{"update a log", withLarge, calling(bob.member(), spend(large, bob, protocol.Update, large.image(true, "page=new")))},
		{"rekey", crowd, calling(bob.member(), spend(purse, bob, protocol.Rekey, bought.keys.Bytes()))},
		{"revoke tokens", crowd, calling(bob.member(), spend(purse, bob, protocol.Revoke, tables.Bytes()))},
		{"delete", nil, calling(bob.member(), spend(purse, bob, protocol.Delete, nil))},
	}
}

// stage returns the tag just before the change, at a reader whose clock has moved on.
func (c change) stage(t *testing.T, kind tagtest.Kind) *bench {
	b := inUse(t, kind, purse)
	if c.prepare != nil {
		c.prepare(b)
	}
	return b.at(noon + 60)
}

// history returns the mock's state before the tap, and after each of its APDUs.
func (c change) history(t *testing.T) []view {
	states := []view{c.stage(t, tagtest.Mock).observe()}
	for n := 1; ; n++ {
		b := c.stage(t, tagtest.Mock)
		cut := tagtest.CutAfter(b.tag, n)
		if err := c.tap(b.through(cut)); !cut.Torn() {
			b.ok(err)
			if states[0] == states[n-1] {
				t.Fatal("the tap changed nothing that observe sees")
			}
			return states
		}
		states = append(states, b.observe())
	}
}

// check tears the tap twice in the same way. The first tag must be in one of the states that allowed
// returns. The second must reach the tap's goal when the tap is made again.
func (c change) check(t *testing.T, kind tagtest.Kind, states []view, tear func(*bench) (allowed []view)) bool {
	t.Helper()
	b := c.stage(t, kind)
	allowed := tear(b)
	if allowed == nil {
		return false
	}
	if got := b.observe(); got != allowed[0] && got != allowed[len(allowed)-1] {
		t.Fatalf("the tag is in neither its old state nor its new one:\n%v\nold:\n%v", got, allowed[0])
	}
	b = c.stage(t, kind)
	tear(b)
	// If the change was made, the old keys may open nothing any more.
	if err := c.tap(b); !errors.Is(err, session.ErrStranger) && !session.Refused(err, protocol.NotFound, protocol.Denied) {
		b.ok(err)
	}
	b.equal(b.observe().facts, states[len(states)-1].facts)
	return true
}

func TestATearAtEachAPDU(t *testing.T) {
	points := 0
	for _, c := range changes() {
		t.Run(c.name, func(t *testing.T) {
			states := c.history(t)
			points += 2 * (len(states) - 1)
			tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
				for n := 1; n < len(states); n++ {
					for _, after := range []bool{false, true} {
						c.check(t, kind, states, func(b *bench) []view {
							b.is(c.tap(b.through(&tagtest.Cut{Tag: b.tag, At: n, After: after})), apdu.ErrRemoved)
							if after {
								return states[n : n+1]
							}
							return states[n-1 : n]
						})
					}
				}
			})
		})
	}
	t.Logf("%d tear points on each tag", points)
}

func TestPowerLossAtEachWrite(t *testing.T) {
	points := 0
	for _, c := range changes() {
		t.Run(c.name, func(t *testing.T) {
			states, n := c.history(t), 1
			for c.check(t, tagtest.Applet, states, func(b *bench) []view {
				b.tag.(javacard.Card).CutAtWrite(n)
				tap := tagtest.Record(b.tag)
				err := c.tap(b.through(tap))
				if err == nil {
					return nil
				}
				b.is(err, apdu.ErrRemoved)
				return states[len(tap.Log)-1 : len(tap.Log)+1]
			}) {
				n++
			}
			if points += n - 1; n == 1 {
				t.Error("the tap wrote nothing")
			}
		})
	}
	t.Logf("%d power-loss points", points)
}

func TestBudgets(t *testing.T) {
	const ram, transaction = javacard.MaxRAM, javacard.MaxTransaction
	largest := 0
	for _, c := range changes() {
		b := c.stage(t, tagtest.Applet)
		b.tag.(javacard.Card).Stats()
		b.ok(c.tap(b))
		largest = max(largest, b.tag.(javacard.Card).Stats().MaxTransaction)
	}
	if largest < protocol.MaxWrite || largest > transaction {
		t.Errorf("the largest transaction has %d bytes, want %d to %d", largest, protocol.MaxWrite, transaction)
	}
	most := protocol.Capacity{Domains: protocol.MaxDomains, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize}
	used := tagtest.Applet.New(t, most).(javacard.Card).Stats().RAM
	if used > ram {
		t.Errorf("the largest tag takes %d bytes of RAM, over %d", used, ram)
	}
	t.Logf("%d bytes in the largest transaction, %d of RAM", largest, used)
}

func TestShortTapsFinishAnInterruptedWipe(t *testing.T) {
	const writesPerTap = 20
	b := blank(t, tagtest.Applet, protocol.Capacity{Domains: 8, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize})
	b.ok(b.take(alice))
	s, applet := b.open(alice.owner()), b.tag.(javacard.Card)
	for i := range protocol.MaxObjects {
		b.ok(install(s, alice, sized(fmt.Sprint("c", i), 64)))
	}
	applet.CutAtWrite(writesPerTap)
	b.is(s.Relinquish(true), apdu.ErrRemoved)
	for taps := 1; ; taps++ {
		applet.CutAtWrite(writesPerTap)
		if err := b.take(carol); !errors.Is(err, apdu.ErrRemoved) {
			break
		} else if taps == protocol.MaxObjects {
			t.Fatalf("the tag cannot be taken in %d short taps", taps)
		}
	}
	applet.CutAtWrite(0)
	b.equal(len(must(b.open(carol.owner()).Objects())), 0)
}
