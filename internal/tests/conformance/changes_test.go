package conformance

import (
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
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

// A token of these terms makes a call write the most: a clock, a serial, a floor and a record.
var costly = protocol.Terms{Serial: probedSerials, Expiry: noon + 1000, Flags: protocol.Once}

func spend(o object, caller party, method string, arguments []byte) session.Call {
	return session.Call{Token: o.token(caller, method, costly), Arguments: arguments, Changes: true}
}

func crowd(b *bench) { fillTables(b, purse, bob.member(), bob) }

func withLarge(b *bench) {
	b.ok(install(b.open(alice.owner()), alice, large))
	for range 3 {
		b.returns(`{}`, large, "note", "first=old", "second=older")
	}
	fillTables(b, large, bob.member(), bob)
}

// oldChanges are those that a version 1 reader can make.
func oldChanges() []change {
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

// newChanges are those that need version 2.
func newChanges() []change {
	settling := func(call session.Call) session.Call {
		call.SettleWithin = time.Hour
		return call
	}
	unanswered := func(id string) func(*bench) {
		return func(b *bench) {
			crowd(b)
			b.unanswered(fare(id))
		}
	}
	sponsor := func(b *bench) { b.admit(bob, protocol.AllRights) }
	unowned := func(b *bench) {
		b.ok(install(b.open(alice.owner()), alice, public))
		b.ok(b.open(alice.owner()).Relinquish(false))
	}
	atRevision2 := func(b *bench) {
		crowd(b)
		b.ok(errOf(b.run(bob.member(), revised(2, purse.builtIn(bob, protocol.Update, purse.image(true))))))
	}
	page := "page=" + strings.Repeat("p", 258)
	return []change{
		{"grant the right to grant", nil, func(b *bench) error { return b.grant(carol, protocol.AllRights) }},
		{"accept as a sponsor", func(b *bench) { b.ok(b.grant(carol, protocol.RightGrant)) }, func(b *bench) error { return b.accept(carol) }},
		{"pass on", sponsor, func(b *bench) error { return b.passOn(bob, carol, protocol.RightInstall) }},
		{"pass on fewer rights", (*bench).addGuests, func(b *bench) error { return b.passOn(bob, carol, 0) }},
		{"withdraw", (*bench).addGuests, func(b *bench) error { return b.withdraw(bob, carol) }},
		{"revoke a sponsor", (*bench).addGuests, byOwner(func(s *session.Session) error { return s.Revoke(bob.id()) })},
		{"grant a sponsor fewer rights", (*bench).addGuests, func(b *bench) error { return b.grant(bob, 0) }},
		{"grant to a guest", (*bench).addGuests, func(b *bench) error { return b.grant(carol, protocol.AllRights) }},
		{"grant over a guest's invitation", func(b *bench) {
			sponsor(b)
			b.ok(b.passOn(bob, carol, 0))
		}, func(b *bench) error { return b.grant(dave, 0) }},
		{"transfer with guests", (*bench).addGuests, (*bench).transfer},
		{"pay and confirm", crowd, calling(bob.member(), settling(purse.call(bob, "pay", costly, "amount=30")))},
		{"the largest method, confirmed", withLarge, calling(bob.member(), settling(large.call(bob, "fill", costly, page)))},
		{"settle", unanswered(requests[8]), calling(bob.member(), fare(""))},
		{"repeat and confirm", unanswered(requests[9]), calling(bob.member(), fare(""))},
		{"repeat without the option", unanswered(requests[9]), calling(bob.member(), purse.call(bob, "pay", lasting, "amount=30"))},
		{"write to an unowned tag", unowned, calling(nobody, public.anyonesCall("fill", page))},
		{"install with a revision", func(b *bench) { b.ok(b.open(alice.owner()).Delete(purse.id)) },
			calling(alice.owner(), revised(3, manager.builtIn(alice, protocol.Install, purse.installation())))},
		{"update without a revision", atRevision2, calling(bob.member(), spend(purse, bob, protocol.Update, load("purse2").image(true)))},
		{"update to a revision", atRevision2, calling(bob.member(), revised(3, spend(purse, bob, protocol.Update, load("purse2").image(true))))},
	}
}
