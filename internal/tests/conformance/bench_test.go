package conformance

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// noon is the readers' time unless a test moves it.
const noon protocol.Time = 1_900_000_000

// secret gives every key in these tests a name.
func secret(name ...any) protocol.Secret {
	return protocol.Secret(protocol.Hash("test", fmt.Appendln(nil, name...)))
}

func block(name ...any) [16]byte {
	s := secret(name...)
	return [16]byte(s[:])
}

// A party is a domain, whose id and seeds follow from its name.
type party string

const (
	alice   party = "alice" // the tag's owner
	bob     party = "bob"   // a member
	carol   party = "carol"
	dave    party = "dave"
	mallory party = "mallory"
	invite  party = "invitation" // one-off domains
	sale    party = "sale"
)

func (p party) id() protocol.DomainID { return block(p) }

func (p party) seed(entry byte, epoch uint32) protocol.Secret { return secret(p, entry, epoch) }

// ring returns the keys of epochs first to last, the last being current.
func (p party) ring(entry byte, first, last uint32) session.Keyring {
	ring := session.Keyring{Domain: p.id(), Entry: entry}
	for epoch := first; epoch <= last; epoch++ {
		ring.Current = session.NewKeys(epoch, p.seed(entry, epoch))
		ring.Live = append(ring.Live, ring.Current)
	}
	return ring
}

func (p party) owner() session.Keyring { return p.ring(protocol.OwnerEntry, 1, 1) }

func (p party) member() session.Keyring { return session.OneOff(p.id(), p.seed(protocol.AnyEntry, 1)) }

// bytes returns p's id, for a message's body.
func (p party) bytes() []byte {
	id := p.id()
	return id[:]
}

// tagID is the id under which p knows the tag.
func (p party) tagID() []byte { return []byte(p) }

// salt and grantKey are those of p's member entry, if it has the right to grant.
func (p party) salt() protocol.Salt { return block("salt", p) }

func (p party) grantKey() protocol.Key { return p.seed(protocol.OwnerEntry, 1).GrantKey(p.salt()) }

// A bench is a reader with a tag on it. Its randomness, like the tag's, is the same in every run.
type bench struct {
	testing.TB
	tag    tagtest.Tag
	random *javacard.Keystream
	now    protocol.Time
	form   protocol.Form // with the first form it is a version 1 reader

	mockRandom *javacard.Keystream // what a mock tag draws from
}

func newBench(t testing.TB, tag tagtest.Tag) *bench {
	return &bench{TB: t, tag: tag, random: javacard.NewKeystream(block("reader")), now: noon, form: protocol.ExpressForm}
}

// through returns the same reader with something else on it.
func (b *bench) through(tag tagtest.Tag) *bench {
	changed := *b
	changed.tag = tag
	return &changed
}

// at returns the same reader with its clock set.
func (b *bench) at(now protocol.Time) *bench {
	changed := *b
	changed.now = now
	return &changed
}

// in returns the same reader, speaking that form.
func (b *bench) in(form protocol.Form) *bench {
	changed := *b
	changed.form = form
	return &changed
}

func (b *bench) ok(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) is(err, want error) {
	b.Helper()
	if !errors.Is(err, want) {
		b.Fatalf("got error %v, want %v", err, want)
	}
}

// refused returns the body of the tag's refusal, which must have that status.
func (b *bench) refused(err error, want protocol.Status) []byte {
	b.Helper()
	r, ok := errors.AsType[*session.Refusal](err)
	if !ok || r.Status != want {
		b.Fatalf("got error %v, want the refusal %v", err, want)
	}
	return r.Body
}

// equal compares two values as they print.
func (b *bench) equal(got, want any) {
	b.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		b.Fatalf("got %v, want %v", got, want)
	}
}

// errOf drops a call's result.
func errOf[T any](_ T, err error) error { return err }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// nobody is the keyring of the default domain.
var nobody session.Keyring

func (b *bench) link() *session.Link {
	return &session.Link{Transport: b.tag, Random: b.random, Now: b.now, OnlyVersion1: b.form == protocol.FirstForm}
}

// try selects the applet and authenticates.
func (b *bench) try(ring session.Keyring) (*session.Session, error) {
	if err := session.Select(b.tag); err != nil {
		return nil, err
	}
	link := b.link()
	if ring.Current == nil {
		return link.OpenDefault()
	}
	return link.Open(ring)
}

func (b *bench) open(ring session.Keyring) *session.Session {
	b.Helper()
	s, err := b.try(ring)
	b.ok(err)
	return s
}

// as runs do in a new session.
func (b *bench) as(ring session.Keyring, do func(s *session.Session) error) error {
	s, err := b.try(ring)
	if err != nil {
		return err
	}
	return do(s)
}

func (b *bench) shutOut(ring session.Keyring) {
	b.Helper()
	b.is(errOf(b.try(ring)), session.ErrStranger)
}

func (b *bench) entry(ring session.Keyring, id []byte) protocol.EntryKeys {
	return must(ring.Current.NewEntry(b.random, id))
}

// own makes p the owner, from a session of the default domain or of an heir.
func (b *bench) own(from session.Keyring, p party) error {
	return b.as(from, func(s *session.Session) error {
		return s.Own(p.id(), b.entry(p.owner(), p.tagID()), b.entry(p.member(), p.tagID()))
	})
}

func (b *bench) take(p party) error { return b.own(nobody, p) }

func (b *bench) transfer() error {
	return b.as(alice.owner(), func(s *session.Session) error {
		return s.Transfer(sale.id(), b.entry(sale.member(), s.ID))
	})
}

func (b *bench) grant(p party, rights protocol.Rights) error {
	return b.as(alice.owner(), func(s *session.Session) error {
		return s.Grant(invite.id(), p.id(), rights, b.entry(invite.member(), invite.tagID()))
	})
}

func (b *bench) accept(p party) error {
	return b.as(invite.member(), func(s *session.Session) error {
		keys := b.entry(p.member(), p.tagID())
		if s.Rights.Include(protocol.RightGrant) {
			return s.AcceptAsSponsor(p.id(), keys, p.salt(), p.grantKey())
		}
		return s.Accept(p.id(), keys)
	})
}

func (b *bench) admit(p party, rights protocol.Rights) {
	b.Helper()
	b.ok(b.grant(p, rights))
	b.ok(b.accept(p))
}

// passOn has a member invite a guest.
func (b *bench) passOn(sponsor, guest party, rights protocol.Rights) error {
	return b.as(sponsor.member(), func(s *session.Session) error {
		return s.PassOn(sponsor.grantKey(), invite.id(), guest.id(), rights, b.entry(invite.member(), invite.tagID()))
	})
}

// bring is admit, by a member.
func (b *bench) bring(sponsor, guest party, rights protocol.Rights) {
	b.Helper()
	b.ok(b.passOn(sponsor, guest, rights))
	b.ok(b.accept(guest))
}

func (b *bench) withdraw(sponsor, guest party) error {
	return b.as(sponsor.member(), func(s *session.Session) error { return s.Withdraw(sponsor.grantKey(), guest.id()) })
}

// send sends one APDU of the applet's class, which must be answered with 9000.
func (b *bench) send(ins, p1 byte, data []byte) []byte {
	b.Helper()
	answer, err := apdu.Exchange(b.tag, apdu.Command{CLA: protocol.CLA, INS: ins, P1: p1, Data: data})
	b.ok(err)
	return answer
}

// hello selects the applet and returns its answer to HELLO.
func (b *bench) hello(entry byte, p party) []byte {
	b.Helper()
	b.ok(session.Select(b.tag))
	id := p.id()
	return b.send(b.form.Shape().InsHello, entry, id[:])
}

// peek returns the encrypted identifier in p's entry of that epoch, or nil, and changes nothing.
func (b *bench) peek(entry byte, p party, epoch uint32) []byte {
	ciphertext, _ := protocol.NewCloak(p.seed(entry, epoch).CloakKey(), epoch).ConsumeHello(b.in(protocol.FirstForm).hello(entry, p))
	return ciphertext
}

func (b *bench) noise(n int) []byte {
	noise := make([]byte, n)
	must(io.ReadFull(b.random, noise))
	return noise
}
