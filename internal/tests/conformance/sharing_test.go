package conformance

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// What domains that share a tag cannot do to one another.

// A retimer knows bob's access key but no token. It seals his AUTH again with another time.
type retimer struct {
	tagtest.Tag
	form      protocol.Form
	access    protocol.Key
	time      protocol.Time
	challenge []byte
}

func (m *retimer) Transmit(raw []byte) ([]byte, error) {
	c := must(apdu.Parse(raw))
	if c.INS == m.form.Shape().InsAuth {
		channel := protocol.Handshake{Form: m.form, Domain: bob.id(), R: [16]byte(m.challenge), Q: [16]byte(c.Data)}.Channel(m.access)
		_, keys, _ := channel.ConsumeAuth(c.Data[16:])
		c.Data = channel.CreateAuth(m.time, keys)
	}
	answer, err := m.Tag.Transmit(c.Bytes())
	m.challenge = answer
	return answer, err
}

func TestTheTagsOwnerCannotRetimeAClassOwnersCall(t *testing.T) {
	each(t, func(b *bench) {
		retimed := func(time protocol.Time) error {
			meddler := &retimer{Tag: b.tag, form: b.form, access: b.keysOf(protocol.AnyEntry, bob).Access, time: time}
			return b.at(noon + 500).through(meddler).read(classOwner)
		}
		b.ok(retimed(noon + 500))
		b.refused(retimed(1), protocol.Denied)
		b.ok(b.open(alice.owner()).ResetClock())
		b.refused(b.read(until(noon+100)), protocol.Expired)
	}, purse)
}

func TestTheManagementObjectDoesNotMarkATag(t *testing.T) {
	each(t, func(b *bench) {
		b.admit(bob, protocol.RightInstall)
		marked := protocol.ObjectKeys{ID: block("mark")}
		b.equal(must(b.run(alice.owner(), manager.builtIn(alice, protocol.Rekey, marked.Bytes()))).Data, make([]byte, 16))

		// With no lock anyone can make these tokens. A refusal for expiry would show the object's clock.
		b.refused(b.manage(manager, protocol.Identify, nil), protocol.Forbidden)
		b.refused(b.present(manager.token(bob, protocol.Identify, until(1))), protocol.Forbidden)
		for _, terms := range []protocol.Terms{lasting, until(1), once(1)} {
			b.refused(b.present(manager.token(bob, protocol.Install, terms)), protocol.Forbidden)
		}
		b.ok(b.lock())
		b.equal(must(b.run(bob.member(), issuer.builtIn(bob, protocol.Identify, nil))).Data, make([]byte, 16))
	}, purse)
}

func TestAuthHidesTheSecondOfAnotherDomainsTap(t *testing.T) {
	const coarse, exact = protocol.Time(0x7200_0000), protocol.Time(0x7200_FFFF)
	each(t, func(b *bench) {
		b.ok(b.grant(carol, 0))
		b.at(exact).open(alice.member())
		clock := func(ring session.Keyring) protocol.Time { return b.at(0).open(ring).Clock }
		b.equal([]protocol.Time{clock(alice.owner()), clock(alice.member())}, []protocol.Time{exact, exact})
		b.equal([]protocol.Time{clock(bob.member()), clock(invite.member())}, []protocol.Time{coarse, coarse})
		b.ok(b.transfer())
		b.equal(clock(sale.member()), coarse)
	})
}
