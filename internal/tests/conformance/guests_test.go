package conformance

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// addGuests makes bob a sponsor. He admits carol, who admits dave. Each may admit others.
func (b *bench) addGuests() {
	b.admit(bob, protocol.AllRights)
	b.bring(bob, carol, protocol.AllRights)
	b.bring(carol, dave, protocol.RightGrant)
}

func withGuests(t testing.TB, kind tagtest.Kind) *bench {
	return staged(t, kind, "with guests", func() *bench {
		b := inUse(t, kind)
		b.addGuests()
		return b
	})
}

func eachWithGuests(t *testing.T, test func(b *bench)) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) { test(withGuests(t, kind)) })
}

const allGuests = "bob by alice, carol by bob, dave by carol"

// guests returns the guests that the holder of a keyring is shown.
func (b *bench) guests(ring session.Keyring) string {
	b.Helper()
	names := map[protocol.DomainID]party{}
	for _, p := range []party{alice, bob, carol, dave, mallory} {
		names[p.id()] = p
	}
	guests, err := b.open(ring).Guests()
	b.ok(err)
	var list []string
	for _, g := range guests {
		list = append(list, fmt.Sprint(names[g.Domain], " by ", names[g.Sponsor]))
	}
	return strings.Join(list, ", ")
}

func TestAMemberSeesOnlyThoseItAdmitted(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.ok(b.passOn(bob, mallory, protocol.RightInstall))
		b.equal(b.guests(alice.owner()), allGuests+", mallory by bob")
		b.equal(must(b.open(bob.member()).Guests()), []session.Guest{
			{Role: protocol.RoleMember, Rights: protocol.AllRights, Domain: carol.id(), Sponsor: bob.id()},
			{Role: protocol.RoleInvitee, Rights: protocol.RightInstall, Domain: mallory.id(), Sponsor: bob.id()},
		})
		b.equal(b.guests(carol.member()), "dave by carol")
		b.equal(b.guests(dave.member()), "")
		b.equal(b.guests(alice.member()), "")
	})
}

func TestAGuestIsAMemberWithItsOwnIDAndSalt(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.ok(install(b.open(carol.member()), carol, purse))
		s := b.open(dave.member())
		b.equal([]any{s.Role, s.Rights, s.ID, must(s.Salt())}, []any{protocol.RoleMember, protocol.RightGrant, dave.tagID(), dave.salt()})
		b.ok(errOf(s.Call(purse.call(dave, "read", lasting))))
		b.refused(install(s, dave, every), protocol.Forbidden)
	})
}

func TestNoRightIsPassedOnThatTheSponsorLacks(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.refused(b.passOn(dave, mallory, protocol.RightInstall), protocol.Forbidden)
		b.refused(b.passOn(dave, mallory, protocol.AllRights), protocol.Forbidden)
		b.refused(b.passOn(bob, mallory, 0x04), protocol.Malformed)
		b.refused(b.passOn(bob, mallory, protocol.RightOwns), protocol.Malformed)
		b.refused(b.grant(mallory, 0x04), protocol.Malformed)
		b.bring(dave, mallory, 0)
		b.refused(b.passOn(mallory, "eve", 0), protocol.Forbidden)
	})
}

func TestAMemberRemovesOnlyThoseItAdmitted(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		// A guest's guest, a sponsor, the owner and a stranger all look alike.
		for _, other := range []party{dave, bob, alice, mallory} {
			b.refused(b.withdraw(bob, other), protocol.NotFound)
		}
		b.refused(b.withdraw(carol, bob), protocol.NotFound)
		b.refused(b.open(bob.member()).Withdraw(bob.grantKey(), protocol.DomainID{}), protocol.NotFound)
		b.equal(b.guests(alice.owner()), allGuests)

		b.ok(b.withdraw(bob, carol))
		b.equal(b.guests(alice.owner()), "bob by alice")
		b.shutOut(carol.member())
		b.shutOut(dave.member())
	})
}

func TestRevokingASponsorTakesItsGuestsAlong(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		// Free the lowest position, so that a guest comes to stand before its sponsor.
		b.admit(carol, protocol.AllRights)
		b.bring(carol, dave, protocol.RightGrant)
		b.ok(b.open(alice.owner()).Revoke(bob.id()))
		b.bring(dave, mallory, protocol.RightGrant)
		b.ok(b.passOn(mallory, bob, 0))
		b.equal(b.guests(alice.owner()), "mallory by dave, carol by alice, dave by carol, bob by mallory")

		b.ok(b.open(alice.owner()).Revoke(carol.id()))
		b.equal(b.guests(alice.owner()), "")
		for _, p := range []party{carol, dave, mallory, invite} {
			b.shutOut(p.member())
		}
	})
}

// The longest chain makes the largest transaction.
func TestAFullChainOfGuestsGoesAtOnce(t *testing.T) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		b := blank(t, kind, protocol.Capacity{Domains: protocol.MaxDomains, Objects: 1, ObjectSize: protocol.MinObjectSize})
		b.ok(b.take(alice))
		b.admit(bob, protocol.RightGrant)
		last := bob
		for i := 2; i < protocol.MaxDomains; i++ {
			next := party(fmt.Sprint("guest ", i))
			b.bring(last, next, protocol.RightGrant)
			last = next
		}
		b.refused(b.passOn(last, mallory, 0), protocol.Full)
		b.equal(len(must(b.open(alice.owner()).Guests())), protocol.MaxDomains-1)

		b.ok(b.grant(bob, 0))
		b.equal(b.guests(alice.owner()), "bob by alice")
		b.shutOut(last.member())
	})
}

func TestTheOwnersMemberKeepsItsGuestsUnlessARightGoes(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.admit(bob, protocol.AllRights)
		b.equal(b.guests(alice.owner()), allGuests)
		b.ok(b.grant(bob, protocol.RightGrant))
		b.equal(b.guests(alice.owner()), "bob by alice")
	})
}

// bob can accept his own invitation for carol, so those who came in under her entry may be his.
func TestAGuestThatIsInvitedAgainLosesItsGuests(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.admit(carol, protocol.AllRights)
		b.equal(b.guests(alice.owner()), "bob by alice, carol by alice")
		b.shutOut(dave.member())
	})
	eachWithGuests(t, func(b *bench) {
		b.bring(bob, carol, protocol.AllRights)
		b.equal(b.guests(alice.owner()), "bob by alice, carol by bob")
		b.equal(b.guests(carol.member()), "")
	})
}

func TestAMemberCannotTimeHowManyOthersThereAre(t *testing.T) {
	b := inUse(t, tagtest.Applet)
	b.admit(bob, protocol.RightGrant)
	b.bring(bob, carol, 0)
	ask := func(b *bench) {
		s := b.open(bob.member())
		b.equal(len(must(s.Guests())), 1)
		for _, other := range []party{dave, mallory, "eve"} {
			b.refused(s.Withdraw(bob.grantKey(), other.id()), protocol.NotFound)
		}
	}
	ask(b) // so that the clock has moved
	want, _ := b.listen(ask)
	for _, join := range []func(){
		func() { b.admit(dave, protocol.RightGrant) },
		func() { b.bring(dave, mallory, 0) },
		func() { b.ok(b.grant("eve", 0)) },
	} {
		join()
		got, _ := b.listen(ask)
		b.equal(got.work[atCall:], want.work[atCall:])
	}
}

func TestAStationsThiefCannotReadAnInvitation(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		access, tap := b.keysOf(protocol.AnyEntry, bob).Access, tagtest.Record(b.tag)
		invitee := b.entry(invite.member(), invite.tagID())
		b.ok(b.through(tap).open(bob.member()).PassOn(bob.grantKey(), invite.id(), mallory.id(), 0, invitee))

		q := must(apdu.Parse(tap.Log[atAuth].Command)).Data
		h := protocol.Handshake{Form: b.form, Domain: bob.id(), R: [16]byte(tap.Log[atHello].Answer), Q: [16]byte(q)}
		heard, opened := h.Channel(access).Open(protocol.ToTag, 1, must(apdu.Parse(tap.Log[atCall].Command)).Data)
		b.equal([]any{opened, protocol.Op(heard[0])}, []any{true, protocol.OpPassOn})
		for _, part := range [][]byte{invite.bytes(), mallory.bytes(), invitee.Access[:], invitee.Cloak[:]} {
			b.equal(bytes.Contains(heard, part), false)
		}
	})
}

func TestASponsorCannotDisplaceOrShadowAnEntry(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.ok(b.grant(mallory, 0))
		s, keys := b.open(bob.member()), b.entry(sale.member(), sale.tagID())
		for _, held := range []protocol.DomainID{{}, alice.id(), bob.id(), dave.id(), mallory.id(), invite.id()} {
			b.refused(s.PassOn(bob.grantKey(), sale.id(), held, 0, keys), protocol.Forbidden)
			b.refused(s.PassOn(bob.grantKey(), held, block("eve"), 0, keys), protocol.Forbidden)
		}
		b.refused(s.PassOn(bob.grantKey(), carol.id(), block("eve"), 0, keys), protocol.Forbidden)
		b.equal(b.guests(alice.owner()), allGuests+", mallory by alice")
	})
}

func TestTheOwnersGrantWinsOverAGuest(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		// bob's invitation has the one-off id that the owner is about to use.
		b.ok(b.passOn(bob, "eve", 0))
		b.admit(mallory, 0)
		b.equal(b.guests(alice.owner()), allGuests+", mallory by alice")

		// carol clashes and goes. dave is written over first, so he does not go with her.
		b.ok(b.open(alice.owner()).Grant(carol.id(), dave.id(), protocol.RightGrant, b.entry(sale.member(), sale.tagID())))
		b.equal(b.guests(alice.owner()), "bob by alice, dave by alice, mallory by alice")
	})
}

func TestOnlyAnInviteeWithTheRightLeavesAGrantKey(t *testing.T) {
	eachNew(t, func(b *bench) {
		keys := b.entry(carol.member(), carol.tagID())
		b.ok(b.grant(carol, protocol.RightInstall))
		b.refused(b.open(invite.member()).AcceptAsSponsor(carol.id(), keys, carol.salt(), carol.grantKey()), protocol.Malformed)

		// A fresh invitation forgets the old key, and an ACCEPT need not bring one.
		b.admit(carol, protocol.RightGrant)
		b.ok(b.grant(carol, protocol.RightGrant))
		b.ok(b.open(invite.member()).Accept(carol.id(), keys))
		s := b.open(carol.member())
		b.refused(errOf(s.Salt()), protocol.Forbidden)
		for _, grantKey := range []protocol.Key{carol.grantKey(), {}} {
			b.refused(s.PassOn(grantKey, invite.id(), dave.id(), 0, keys), protocol.Forbidden)
			b.refused(s.Withdraw(grantKey, dave.id()), protocol.Forbidden)
		}
	})
}

// A station has its domain's member entry, and so may have read one of its sessions.
func TestAStationCannotReuseASponsorsSeal(t *testing.T) {
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		b := withGuests(t, kind).in(form)
		invitee := b.entry(invite.member(), invite.tagID())
		talk := b.resume(protocol.AnyEntry, bob)
		passOn := talk.asSponsor(bob.grantKey(), protocol.OpPassOn, invite.bytes(), mallory.bytes(), []byte{0}, invitee.Bytes())
		b.equal(talk.status(protocol.OpPassOn, passOn), protocol.OK)
		withdraw := talk.asSponsor(bob.grantKey(), protocol.OpWithdraw, mallory.bytes())
		b.equal(talk.status(protocol.OpWithdraw, withdraw), protocol.OK)
		b.equal(talk.status(protocol.OpPassOn, passOn), protocol.Denied)
		b.equal(talk.status(protocol.OpWithdraw, talk.asSponsor(bob.grantKey(), protocol.OpPassOn, carol.bytes())), protocol.Denied)

		talk = b.resume(protocol.AnyEntry, bob)
		b.equal(talk.status(protocol.OpPassOn, passOn), protocol.Denied)
		b.equal(talk.status(protocol.OpWithdraw, withdraw), protocol.Denied)
		b.equal(b.in(protocol.ExpressForm).guests(alice.owner()), allGuests)
	})
}

func TestGuestsDoNotOutlastTheOwner(t *testing.T) {
	eachWithGuests(t, func(b *bench) {
		b.ok(b.transfer())
		b.ok(b.own(sale.member(), alice))
		b.equal(b.guests(alice.owner()), "")

		// Those who get their positions inherit no sponsor and no grant key.
		b.admit(bob, 0)
		b.admit(carol, 0)
		b.equal(b.guests(alice.owner()), "bob by alice, carol by alice")
		b.refused(b.passOn(bob, dave, 0), protocol.Forbidden)
	})
}
