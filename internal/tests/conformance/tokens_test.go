package conformance

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// present has bob call a method without arguments under a token.
func (b *bench) present(token session.Token) error {
	return errOf(b.run(bob.member(), session.Call{Token: token}))
}

// read has bob read the purse under a token of these terms.
func (b *bench) read(terms protocol.Terms) error { return b.present(purse.token(bob, "read", terms)) }

func TestATokenBindsEveryTerm(t *testing.T) {
	terms := protocol.Terms{Serial: 5, Expiry: noon + 10, Flags: protocol.Once}
	each(t, func(b *bench) {
		for _, change := range []func(*session.Token){
			func(k *session.Token) { k.Class = every.id },
			func(k *session.Token) { k.Method = protocol.MethodDelete },
			func(k *session.Token) { k.Expiry++ },
			func(k *session.Token) { k.Serial++ },
			func(k *session.Token) { k.Flags = 0 },
			func(k *session.Token) { k.Flags = protocol.ClassOwner },
			func(k *session.Token) { *k = purse.token(carol, "read", terms) },
		} {
			token := purse.token(bob, "read", terms)
			change(&token)
			b.refused(b.present(token), protocol.Denied)
		}
		b.ok(b.read(terms))
	}, purse, every.rekeyed("purse"))
}

func TestDelegation(t *testing.T) {
	delegable := purse.token(alice, "read", protocol.Terms{Serial: 7, Expiry: noon + 100, Flags: protocol.Delegable})
	carols := delegate(delegable, alice, carol, noon+50)
	each(t, func(b *bench) {
		b.ok(b.present(delegate(delegable, alice, bob, noon+100)))
		b.ok(b.present(delegate(carols, carol, bob, noon+50)))

		b.refused(b.present(carols), protocol.Denied)
		b.refused(b.present(delegate(delegable, alice, bob, noon+101)), protocol.Denied)
		b.refused(b.present(delegate(carols, carol, bob, noon+51)), protocol.Denied)
		b.refused(b.present(delegate(purse.token(alice, "read", lasting), alice, bob, noon+1)), protocol.Denied)
		b.refused(b.present(delegate(purse.token(alice, "read", classOwner), alice, bob, noon+1)), protocol.Denied)
		b.refused(b.present(delegate(delegate(carols, carol, mallory, noon+50), mallory, bob, noon+50)), protocol.Malformed)
		b.refused(b.present(delegate(carols, carol, bob, noon)), protocol.Expired)

		b.ok(b.manage(purse, protocol.Revoke, revoked(7)))
		b.refused(b.present(delegate(carols, carol, bob, noon+50)), protocol.Revoked)
	}, purse)
}

func TestDeadTokensStayDeadWhateverFills(t *testing.T) {
	const last = 3 * protocol.TableSerials
	each(t, func(b *bench) {
		// A refused call spends nothing.
		b.refused(errOf(b.run(bob.member(), purse.call(bob, "pay", once(2), "amount=101"))), protocol.Underflow)
		for serial := uint32(2); serial <= last; serial++ {
			b.ok(b.read(once(serial)))
		}
		for serial := uint32(1); serial <= last; serial++ {
			b.equal(binary.BigEndian.Uint32(b.refused(b.read(once(serial)), protocol.Spent)), last-protocol.TableSerials)
		}
		b.ok(b.read(lasting)) // one-time tokens pushed no lasting one out

		for serial := uint32(2); serial <= last; serial += 2 {
			b.ok(b.manage(purse, protocol.Revoke, revoked(serial)))
		}
		b.ok(b.manage(purse, protocol.Revoke, revoked())) // a stale list revives nothing
		for serial := uint32(1); serial <= last; serial++ {
			if err := b.read(protocol.Terms{Serial: serial}); serial%2 == 0 || serial <= last-2*protocol.TableSerials {
				b.refused(err, protocol.Revoked)
			} else {
				b.ok(err)
			}
		}
		b.ok(b.read(classOwner))
	}, purse)
}

func TestRekeyHandsTheObjectOver(t *testing.T) {
	each(t, func(b *bench) {
		b.ok(b.at(noon + 1000).read(until(noon + 2000)))
		b.ok(b.open(alice.owner()).ResetClock())
		keys := bought.keys
		keys.Tables.Spent.Floor = 9
		b.ok(b.manage(purse, protocol.Rekey, keys.Bytes()))

		b.refused(b.read(classOwner), protocol.Denied)
		b.refused(b.manage(purse, protocol.Identify, nil), protocol.Denied)
		b.returns(`{"balance":100}`, bought, "read")
		b.ok(b.present(bought.token(bob, "read", until(noon+1))))
		b.refused(b.present(bought.token(bob, "read", once(9))), protocol.Spent)
		b.ok(b.present(bought.token(bob, "read", once(10))))
	}, purse)
}

func TestAnIssuerLockOutlastsTheOwner(t *testing.T) {
	each(t, func(b *bench) {
		b.ok(b.lock())
		b.ok(b.open(alice.owner()).Relinquish(true))
		b.ok(b.take(carol))
		s := b.open(carol.owner())
		_, locked, err := s.Info()
		b.ok(err)
		b.equal(locked, true)
		b.equal(len(must(s.Objects())), 0)
		b.refused(install(s, carol, purse), protocol.Denied)
		b.ok(errOf(s.Call(issuer.builtIn(carol, protocol.Install, purse.installation()))))
	}, purse)
}

func TestClocksAndExpiry(t *testing.T) {
	token := until(noon + 100)
	each(t, func(b *bench) {
		expired := func(tagClock, objectClock protocol.Time) {
			b.Helper()
			b.equal(b.refused(b.read(token), protocol.Expired), objectClock.Append(tagClock.Append(nil)))
		}
		b.ok(b.at(noon + 99).read(token))
		b.refused(b.at(noon+100).read(token), protocol.Expired)
		expired(noon+100, noon+99) // turning the reader's clock back does not help

		b.ok(b.open(alice.owner()).ResetClock())
		b.ok(b.at(noon + 500).read(lasting)) // this moves the tag's clock only
		b.ok(b.open(alice.owner()).ResetClock())
		b.ok(b.read(token))

		b.ok(b.at(noon + 500).read(until(noon + 501)))
		b.ok(b.open(alice.owner()).ResetClock())
		expired(noon, noon+500) // the tag's owner cannot turn an object's clock back
		b.ok(b.read(classOwner))
		b.ok(b.read(token))

		// Neither an invitee nor an heir moves the tag's clock, and a take sets it.
		b.ok(b.grant(carol, 0))
		b.at(noon + 900).open(invite.member())
		b.equal(b.open(alice.member()).Clock, noon)
		b.ok(b.transfer())
		b.ok(b.at(noon+900).own(sale.member(), carol))
		b.equal(b.open(carol.owner()).Clock, noon)
		b.ok(b.open(carol.owner()).Relinquish(false))
		b.ok(b.at(5).take(alice))
		b.equal(b.at(0).open(alice.member()).Clock, protocol.Time(5))
	}, purse)
}

func TestARequestIsAppliedOnce(t *testing.T) {
	pay := func(id string, terms protocol.Terms, amount int) session.Call {
		return named(id, purse.call(bob, "pay", terms, fmt.Sprint("amount=", amount)))
	}
	each(t, func(b *bench) {
		expect := func(call session.Call, want string) {
			b.Helper()
			r, err := b.run(bob.member(), call)
			b.ok(err)
			b.equal(fmt.Sprintf("%s repeat=%v withheld=%v", purse.show("pay", r), r.Repeat, r.Withheld), want)
		}
		expect(pay("first", once(1), 10), `{"balance":90} repeat=false withheld=false`)
		expect(pay("first", once(1), 10), `{"balance":90} repeat=true withheld=false`)
		b.refused(errOf(b.run(bob.member(), pay("first", lasting, 11))), protocol.RequestReused)

		// Another caller's id is its own, and its payment hides the balance from a spent token.
		b.equal(must(b.run(alice.member(), named("first", purse.call(alice, "pay", lasting, "amount=10")))).Repeat, false)
		expect(pay("first", once(1), 10), `{} repeat=true withheld=true`)

		for i := range protocol.RequestRecords - 2 {
			b.ok(errOf(b.run(bob.member(), pay(requests[i], lasting, 1))))
			b.ok(b.read(lasting)) // reads take no record
		}
		expect(pay("first", lasting, 10), `{"balance":74} repeat=true withheld=false`)
		expect(pay("ninth", lasting, 1), `{"balance":73} repeat=false withheld=false`)
		expect(pay("first", lasting, 10), `{"balance":63} repeat=false withheld=false`)
	}, purse)
}

func TestKeysReadOutOfOneTagOpenNoOther(t *testing.T) {
	perObject := func(name string) object {
		o := purse
		o.keys.ID = block(name)
		o.keys.Class = secret("purse").ObjectKey(o.keys.ID)
		return o
	}
	opened, other := inUse(t, tagtest.Mock, perObject("opened")), perObject("other")
	loot := purse
	loot.keys = readOut(opened.tag.(*mocktag.Tag)).Objects[0].keys()
	opened.returns(`{"balance":100}`, loot, "read")

	each(t, func(b *bench) {
		// The identify key is class-wide, and tells the other object's id. That does not help.
		loot := loot
		loot.keys.ID = protocol.ObjectID(must(b.run(bob.member(), loot.builtIn(bob, protocol.Identify, nil))).Data)
		b.equal(loot.keys.ID, other.keys.ID)
		for _, loot.keys.Class = range []protocol.Key{loot.keys.Class, loot.keys.Identify} {
			for _, method := range []string{"read", "pay", protocol.Update, protocol.Rekey, protocol.Delete, protocol.Revoke} {
				for _, terms := range []protocol.Terms{classOwner, lasting, {Serial: 1, Flags: protocol.Bound}} {
					b.refused(b.present(loot.token(bob, method, terms)), protocol.Denied)
				}
			}
		}
		// Nor can identify move the object's clock, or spend a serial.
		b.ok(b.at(noon + 500).present(loot.token(bob, protocol.Identify, classOwner)))
		b.refused(b.present(loot.token(bob, protocol.Identify, once(1))), protocol.Denied)
		b.ok(b.open(alice.owner()).ResetClock())
		b.ok(b.present(other.token(bob, "read", protocol.Terms{Serial: 1, Expiry: noon + 1, Flags: protocol.Once})))
	}, other)
}

func TestABoundTokenFitsOneObject(t *testing.T) {
	bound, sibling := protocol.Terms{Serial: 1, Flags: protocol.Bound}, purse
	sibling.keys.ID = block("sibling")
	each(t, func(b *bench) {
		b.ok(b.read(bound))
		b.refused(b.present(sibling.token(bob, "read", bound)), protocol.Denied)
		b.ok(b.present(sibling.token(bob, "read", lasting)))
	}, purse)
}

func TestAnOrdinaryCallIsOneAPDU(t *testing.T) {
	everything := protocol.Terms{Serial: 2, Expiry: noon + 9, Flags: protocol.Delegable | protocol.Once | protocol.Bound}
	tokens := []session.Token{delegate(delegate(purse.token(alice, "pay", everything), alice, carol, noon+8), carol, bob, noon+7)}
	for _, terms := range []protocol.Terms{classOwner, lasting, until(noon + 1), once(1), {Serial: 1, Flags: protocol.Bound}} {
		tokens = append(tokens, purse.token(bob, "pay", terms))
	}
	each(t, func(b *bench) {
		for i, token := range tokens {
			call := named(requests[i], purse.call(bob, "pay", lasting, "amount=1"))
			call.Token = token
			tap := tagtest.Record(b.tag)
			b.ok(errOf(b.through(tap).run(bob.member(), call)))
			b.equal(len(tap.Log), len([]string{"SELECT", "HELLO", "AUTH", "CALL"}))
		}
	}, purse)
}
