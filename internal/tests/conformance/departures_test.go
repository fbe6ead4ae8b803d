package conformance

import (
	"bytes"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// Each test here makes an attempt that would succeed against the scheme as the paper prints it.

func TestDeparture01AFailedAuthenticationErasesNothing(t *testing.T) {
	each(t, func(b *bench) {
		for range 20 {
			for _, entry := range []byte{protocol.OwnerEntry, protocol.AnyEntry} {
				_, in := b.force(entry, alice, protocol.Key(b.noise(16)), protocol.EntryKeys{})
				b.equal(in, false)
			}
		}
		b.is(b.take(mallory), session.ErrStranger)
		b.equal(b.observe(), inUse(b, tagtest.Mock).observe())
	})
	// What the erasure was for: the owner repairs an entry that a corrupt reader spoiled.
	each(t, func(b *bench) {
		b.force(protocol.AnyEntry, alice, b.keysOf(protocol.AnyEntry, alice).Access, protocol.EntryKeys{})
		b.shutOut(alice.member())
		b.ok(b.open(alice.owner()).PutMember(b.entry(alice.member(), alice.tagID())))
		b.open(alice.member())
	})
}

func TestDeparture02ATagInTransitIsNobodysToTake(t *testing.T) {
	each(t, func(b *bench) {
		b.ok(b.transfer())
		b.tag.Reset()
		b.is(b.take(mallory), session.ErrStranger)
		b.is(b.own(session.OneOff(sale.id(), secret("guess")), mallory), session.ErrStranger)
		b.shutOut(alice.owner())
		b.shutOut(bob.member())
		b.ok(b.own(sale.member(), carol))
		b.shutOut(sale.member())
		b.equal(b.open(carol.owner()).Role, protocol.RoleOwner)
	})
}

func TestDeparture03AStolenMasterKeyEndsWithItsEpoch(t *testing.T) {
	each(t, func(b *bench) {
		// The thief knows k_A of epoch 1, the tag id, and even the very M and k_a of its last tap.
		stolen := b.keysOf(protocol.AnyEntry, alice)
		_, in := b.force(protocol.AnyEntry, alice, stolen.Access, stolen)
		b.equal(in, true)

		b.open(alice.ring(protocol.AnyEntry, 1, 2))
		var bare [32]byte
		copy(bare[1:], alice.tagID())
		for _, access := range []protocol.Key{stolen.Access, protocol.AccessKey(alice.seed(protocol.AnyEntry, 1).MasterKey(), bare)} {
			_, in = b.force(protocol.AnyEntry, alice, access, stolen)
			b.equal(in, false)
		}
		b.shutOut(alice.member())
		b.equal(b.open(alice.ring(protocol.AnyEntry, 2, 2)).ID, alice.tagID())
	})
}

func TestDeparture04AFakeTagWithTheSameIDCollectsNoKey(t *testing.T) {
	each(t, func(b *bench) {
		// alice sells carol the real tag, and then a fake one under the same id.
		fake := b.through(inUse(b, tagtest.Mock).tag)
		for _, sold := range []*bench{b, fake} {
			sold.ok(sold.transfer())
			sold.ok(sold.own(sale.member(), carol))
		}
		for i, entry := range []byte{protocol.OwnerEntry, protocol.AnyEntry} {
			collected := protocol.NewCursor(readOut(fake.tag.(*mocktag.Tag)).Access[i].Keys).EntryKeys()
			_, in := fake.force(entry, carol, collected.Access, collected)
			b.equal(in, true)
			_, in = b.force(entry, carol, collected.Access, collected)
			b.equal(in, false)
		}
	})
}

func TestDeparture05AWrongClockLocksNobodyOut(t *testing.T) {
	each(t, func(b *bench) {
		b.at(protocol.Never).open(bob.member())
		b.equal(b.open(alice.member()).Clock, protocol.Never)
		b.ok(b.read(lasting))
		b.refused(b.read(until(noon+1)), protocol.Expired)
		b.ok(b.open(alice.owner()).ResetClock())
		b.ok(b.read(until(noon + 1)))
	}, purse)
}

// A fakeTag holds a copy of bob's entry, and so reads his sessions, but has no class key. It
// answers a session's first call with a body of its choice.
type fakeTag struct {
	form      protocol.Form
	keys      protocol.EntryKeys
	answer    func(*fakeTag) []byte
	handshake protocol.Handshake
	channel   *protocol.Channel
	heard     []byte // the body of the last CALL
}

func (*fakeTag) Reset()       {}
func (*fakeTag) Close() error { return nil }

func (f *fakeTag) Transmit(command []byte) ([]byte, error) {
	c, shape := must(apdu.Parse(command)), f.form.Shape()
	answer := []byte{protocol.Version}
	switch c.INS {
	case shape.InsHello:
		answer = protocol.NewCloak(f.keys.Cloak, f.keys.Epoch).CreateHello(block("r"), f.keys.Ciphertext)[:shape.HelloAnswerSize]
		f.handshake = protocol.Handshake{Form: f.form, Domain: protocol.DomainID(c.Data), R: [16]byte(answer)}
	case shape.InsAuth:
		f.handshake.Q = [16]byte(c.Data)
		f.channel = f.handshake.Channel(f.keys.Access)
		answer = f.channel.CreateWelcome(protocol.Welcome{Role: protocol.RoleMember})
	case protocol.InsMessage:
		message, _ := f.channel.Open(protocol.ToTag, 1, c.Data)
		f.heard = message[1:]
		answer = f.okay(f.answer(f))
	case protocol.InsExpressCall:
		f.heard, _ = f.channel.ConsumeExpressCall(c.P1, c.Data)
		answer = f.answer(f)
	}
	return apdu.OK.Answer(answer), nil
}

// okay seals an OK under the session key.
func (f *fakeTag) okay(body []byte) []byte {
	return f.channel.Seal(protocol.FromTag, 1, append([]byte{byte(protocol.OK)}, body...))
}

func TestDeparture06AFakeTagCollectsNoTokenAndCannotSayYes(t *testing.T) {
	each(t, func(b *bench) {
		call := purse.call(bob, "pay", lasting, "amount=77")
		fake := &fakeTag{form: b.form, keys: b.keysOf(protocol.AnyEntry, bob)}
		for _, fake.answer = range []func(*fakeTag) []byte{
			func(*fakeTag) []byte { return []byte{0} },
			func(f *fakeTag) []byte { return f.okay(nil) },
			func(f *fakeTag) []byte { return f.okay([]byte{0}) },
			func(f *fakeTag) []byte { return f.heard[len(call.Token.Bytes()):] },
		} {
			b.is(errOf(b.through(fake).run(bob.member(), call)), session.ErrGarbled)
			b.equal(bytes.HasPrefix(fake.heard, call.Token.Bytes()), true)
			if bytes.Contains(fake.heard, call.Token.Key[:]) || bytes.Contains(fake.heard, call.Arguments) {
				b.Fatal("the fake tag heard the token or the arguments")
			}
		}
		// It holds bob's entry, so it can pass what it heard on to the real tag, in a session of its own.
		b.equal(b.resume(protocol.AnyEntry, bob).status(protocol.OpCall, fake.heard), protocol.Denied)
		b.returns(`{"balance":100}`, purse, "read")
	}, purse)
}

func TestDeparture07AskingTwiceShowsNothing(t *testing.T) {
	each(t, func(b *bench) {
		for _, p := range []party{alice, bob, mallory} {
			noRepeats(b, b.hello(protocol.AnyEntry, p), b.hello(protocol.AnyEntry, p))
		}
	})
}

func TestDeparture08DomainsShareNoID(t *testing.T) {
	each(t, func(b *bench) {
		b.admit(carol, 0)
		for _, p := range []party{alice, bob, carol} {
			b.equal(b.open(p.member()).ID, p.tagID())
		}
		// bob cannot list carol's entry, and her ciphertext would tell him, or the owner, nothing.
		b.refused(b.open(bob.member()).EachEntry(nil), protocol.Forbidden)
		for _, p := range []party{alice, bob} {
			key := elgamal.NewPrivateKey(p.seed(protocol.AnyEntry, 1).ElGamalSeed())
			b.is(errOf(key.Decrypt(b.keysOf(protocol.AnyEntry, carol).Ciphertext)), elgamal.ErrWrongKey)
		}
	})
}

func TestDeparture09OnlyTheInvitedDomainCanBeAdded(t *testing.T) {
	each(t, func(b *bench) {
		b.refused(b.open(bob.member()).Accept(mallory.id(), b.entry(mallory.member(), mallory.tagID())), protocol.Forbidden)
		b.ok(b.grant(carol, 0))
		b.refused(b.accept(mallory), protocol.Forbidden)
		b.refused(b.accept(alice), protocol.Forbidden)
		b.shutOut(mallory.member())
		b.ok(b.accept(carol))
		b.is(b.accept(carol), session.ErrStranger) // the invitation is used up
	})
}

func TestDeparture10OnlyTheOwnerRevokesAndNeverItself(t *testing.T) {
	each(t, func(b *bench) {
		for _, ring := range []session.Keyring{bob.member(), alice.member(), alice.owner()} {
			b.refused(b.open(ring).Revoke(alice.id()), protocol.Forbidden)
		}
		b.refused(b.open(alice.member()).Revoke(bob.id()), protocol.Forbidden)
		b.ok(b.open(alice.owner()).Revoke(bob.id()))
		b.shutOut(bob.member())
	})
}
