package conformance

import (
	"bytes"
	"math/bits"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// noRepeats fails if any run of 6 bytes comes twice in the messages, or their bits are lopsided.
func noRepeats(t testing.TB, messages ...[]byte) {
	t.Helper()
	seen, ones, total := map[[6]byte]bool{}, 0, 0
	for _, m := range messages {
		for i := range len(m) - 5 {
			if seen[[6]byte(m[i:])] {
				t.Fatalf("the bytes %x come twice", m[i:i+6])
			}
			seen[[6]byte(m[i:])] = true
		}
		for _, b := range m {
			ones, total = ones+bits.OnesCount8(b), total+8
		}
	}
	if excess := 2*ones - total; excess*excess > 25*total { // five standard deviations
		t.Fatalf("%d of %d bits are set", ones, total)
	}
}

// another returns a bench with a blank tag whose randomness is its own.
func another(t *testing.T, kind tagtest.Kind, name string) *bench {
	return seeded(t, kind, block(name), protocol.DefaultCapacity())
}

// A trace is all that a listener learns from a tap, besides the bytes.
type trace struct {
	headers  [][]byte // of the commands
	lengths  []int
	statuses [][]byte
	work     []work // on the applet
}

// work is what decides how long the applet takes over one APDU.
type work struct {
	code   javacard.Work // bytecodes, method calls and Util calls
	ops    []javacard.Op
	stores []javacard.Op
}

// A listener notes the trace of what passes, and the data of the tag's answers after SELECT.
type listener struct {
	tagtest.Tag
	trace   trace
	answers [][]byte
}

func (l *listener) Transmit(command []byte) ([]byte, error) {
	answer, err := l.Tag.Transmit(command)
	if err != nil {
		return nil, err
	}
	data, status := answer[:len(answer)-2], answer[len(answer)-2:]
	l.trace.headers = append(l.trace.headers, command[:4])
	l.trace.lengths = append(l.trace.lengths, len(command), len(data))
	l.trace.statuses = append(l.trace.statuses, status)
	if command[1] != protocol.InsSelect {
		l.answers = append(l.answers, data)
	}
	if applet, isApplet := l.Tag.(javacard.Card); isApplet {
		stats := applet.Stats()
		l.trace.work = append(l.trace.work, work{stats.Work, stats.Ops, stats.Stores})
	}
	return answer, nil
}

// listen returns the trace of a tap that begins at power-up, and the data of the tag's answers.
func (b *bench) listen(tap func(b *bench)) (trace, [][]byte) {
	b.tag.Reset()
	b.ok(session.Select(b.tag))
	if applet, isApplet := b.tag.(javacard.Card); isApplet {
		applet.Stats()
	}
	l := &listener{Tag: b.tag}
	tap(b.through(l))
	return l.trace, l.answers
}

func TestAStrangerCannotTellAHeldDomainFromAnAbsentOne(t *testing.T) {
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		owned, inTransit, unowned := another(t, kind, "owned"), another(t, kind, "in transit"), another(t, kind, "unowned")
		for _, b := range []*bench{owned, inTransit} {
			b.ok(b.take(alice))
			b.admit(bob, protocol.RightGrant)
			b.bring(bob, dave, 0)
			b.ok(b.grant(carol, 0))
		}
		inTransit.ok(inTransit.transfer())

		traces := map[byte][]trace{} // by HELLO's P1, which the stranger chooses
		var all [][]byte
		for _, b := range []*bench{owned, inTransit, unowned} {
			for _, p := range slices.Repeat([]party{mallory, alice, bob, carol, dave, invite, sale}, 3) {
				for _, entry := range []byte{protocol.AnyEntry, protocol.OwnerEntry} {
					tr, answers := b.in(form).listen(func(b *bench) {
						talk, _ := b.force(entry, p, protocol.Key(b.noise(16)), protocol.EntryKeys{})
						talk.settling(purse.call(p, "read", lasting), 1)
						b.send(protocol.InsConfirm, 0, talk.confirmation())
						talk.message(protocol.OpGetInfo)
					})
					traces[entry], all = append(traces[entry], tr), append(all, answers...)
					b.equal(tr, traces[entry][0])
				}
			}
		}
		noRepeats(t, all...)
		if kind == tagtest.Applet && traces[protocol.AnyEntry][0].work[atHello].code.Bytecodes == 0 {
			t.Fatal("the interpreter reported no work")
		}
	})
}

func TestSelectIsTheSameOnEveryTag(t *testing.T) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		for _, b := range []*bench{inUse(t, kind, purse), blank(t, kind, protocol.Capacity{Domains: 1, Objects: 1, ObjectSize: 128})} {
			b.equal(must(b.tag.Transmit(selectCommand.Bytes())), []byte{protocol.Version, 0x90, 0})
		}
	})
}

func TestAStolenStationCannotTellAMovedTagFromAForeignOne(t *testing.T) {
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		moved, foreign := inUse(t, kind), another(t, kind, "foreign")
		foreign.ok(foreign.take(carol))
		last := moved.keysOf(protocol.AnyEntry, alice)
		moved.open(alice.ring(protocol.AnyEntry, 1, 2))

		var traces []trace
		var all [][]byte
		for _, b := range slices.Repeat([]*bench{moved, foreign}, 10) {
			tr, answers := b.in(form).listen(func(b *bench) {
				b.shutOut(alice.member())
				b.equal(b.peek(protocol.AnyEntry, alice, 1) == nil, true)
				// The old cloak key does not uncover the new epoch's check block either.
				_, opens := protocol.NewCloak(last.Cloak, 2).ConsumeHello(b.hello(protocol.AnyEntry, alice))
				_, in := b.force(protocol.AnyEntry, alice, last.Access, last)
				b.equal(opens || in, false)
			})
			traces, all = append(traces, tr), append(all, answers...)
			b.equal(tr, traces[0])
		}
		noRepeats(t, all...)
	})
}

func TestAListenerCannotTellWhetherAReaderGotIn(t *testing.T) {
	each(t, func(b *bench) {
		retired := bob.ring(protocol.AnyEntry, 2, 2)
		retired.Retired = bob.member().Live
		want, _ := b.listen(func(b *bench) { b.open(bob.member()) })
		for _, ring := range []session.Keyring{mallory.member(), retired, nobody} {
			got, _ := b.listen(func(b *bench) { b.shutOut(ring) })
			got.work = want.work // a tag that lets a reader in also writes
			b.equal(got, want)
		}
	})
}

func TestAMemberCannotTellAnAbsentObjectFromAWrongToken(t *testing.T) {
	each(t, func(b *bench) {
		ask := func(o object) trace {
			tr, _ := b.listen(func(b *bench) { b.refused(b.present(o.token(bob, "read", lasting)), protocol.Denied) })
			return tr
		}
		b.equal(ask(every), ask(purse.rekeyed("guess")))
	}, purse)
}

func TestReencryptionChangesEveryElementAndKeepsEveryID(t *testing.T) {
	each(t, func(b *bench) {
		before := b.peek(protocol.AnyEntry, bob, 1)
		done, spoiled, err := b.open(alice.owner()).Reencrypt()
		b.ok(err)
		b.equal([]int{done, len(spoiled)}, []int{3, 0})
		noRepeats(b, before, b.peek(protocol.AnyEntry, bob, 1))
		for _, ring := range []session.Keyring{alice.owner(), alice.member()} {
			b.equal(b.open(ring).ID, alice.tagID())
		}
		b.equal(b.open(bob.member()).ID, bob.tagID())
	})
}

func TestNothingRemovedStaysInTheAppletsMemory(t *testing.T) {
	b := inUse(t, tagtest.Applet, purse, large)
	page := bytes.Repeat([]byte("private "), 4)
	b.returns(`{}`, large, "fill", "page="+string(page))
	b.ok(b.manage(large, protocol.Update, large.image(true)))
	b.admit(carol, protocol.RightGrant)
	b.open(bob.member())
	bobs, grantKey := b.keysOf(protocol.AnyEntry, bob), carol.grantKey()
	secrets := [][]byte{grantKey[:], page, purse.keys.Class[:], large.keys.Identify[:], bobs.Access[:], bobs.Cloak[:]}
	for _, held := range []bool{true, false} {
		memory := must(b.tag.(javacard.Card).Memory())
		for _, s := range secrets {
			b.equal(bytes.Contains(memory, s), held)
		}
		if held {
			b.ok(b.open(alice.owner()).Relinquish(true))
		}
	}
}

func TestARevokedSponsorsGuestsLeaveNothingInTheAppletsMemory(t *testing.T) {
	b := withGuests(t, tagtest.Applet)
	var secrets [][]byte
	for _, p := range []party{bob, carol, dave} {
		keys, grantKey := b.keysOf(protocol.AnyEntry, p), p.grantKey()
		secrets = append(secrets, keys.Access[:], keys.Cloak[:], grantKey[:], p.bytes())
	}
	for _, s := range secrets {
		b.equal(bytes.Contains(b.memory(), s), true)
	}
	b.ok(b.open(alice.owner()).Revoke(bob.id()))
	for _, s := range secrets {
		b.equal(bytes.Contains(b.memory(), s), false)
	}
}

func TestAWipeRemovesWhatATornInstallLeft(t *testing.T) {
	for n := 1; ; n++ {
		b := inUse(t, tagtest.Applet)
		s, applet := b.open(alice.owner()), b.tag.(javacard.Card)
		applet.CutAtWrite(n)
		if install(s, alice, purse) == nil {
			return
		}
		b.ok(b.open(alice.owner()).Relinquish(true))
		if bytes.Contains(must(applet.Memory()), purse.keys.Class[:]) {
			t.Errorf("after a power loss at write %d, the class key outlives a wipe", n)
		}
	}
}
