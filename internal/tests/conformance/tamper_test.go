package conformance

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// The APDUs of a tap with one call.
const (
	atHello = iota + 1
	atAuth
	atCall
)

// A meddler sits between reader and tag, and changes the data of one command or one answer.
type meddler struct {
	tagtest.Tag
	at     int
	toTag  bool
	change func(data []byte) []byte
	sent   int
}

func (m *meddler) Transmit(raw []byte) ([]byte, error) {
	hit := m.sent == m.at
	m.sent++
	if c := must(apdu.Parse(raw)); hit && m.toTag {
		c.Data = m.change(slices.Clone(c.Data))
		raw = c.Bytes()
	}
	answer, err := m.Tag.Transmit(raw)
	if err == nil && hit && !m.toTag {
		answer = apdu.OK.Answer(m.change(answer[:len(answer)-2]))
	}
	return answer, err
}

// faults returns changes to data of n bytes: a flipped bit in each byte, each truncation, an extension.
func faults(n int) (all []func([]byte) []byte) {
	for i := n - 1; i >= 0; i -= stride(9) {
		all = append(all,
			func(b []byte) []byte { b[i] ^= 1 << (i % 8); return b },
			func(b []byte) []byte { return b[:i] })
	}
	return append(all, func(b []byte) []byte { return append(b, 0) })
}

func TestDamagedOrReplayedDataNeverPasses(t *testing.T) {
	t.Parallel()
	rich := purse
	rich.values = []string{"balance=1000"}
	pay := rich.call(bob, "pay", lasting, "amount=1")
	each(t, func(b *bench) {
		earlier, paid := tagtest.Record(b.tag), 1
		b.ok(errOf(b.through(earlier).run(bob.member(), pay)))
		for at := atHello; at <= atCall; at++ {
			command, answer := must(apdu.Parse(earlier.Log[at].Command)).Data, bytes.TrimSuffix(earlier.Log[at].Answer, []byte{0x90, 0})
			for _, toTag := range []bool{true, false} {
				old := map[bool][]byte{true: command, false: answer}[toTag]
				changes := faults(len(old))
				if at != atHello || !toTag { // a HELLO is the same every time
					changes = append(changes, func([]byte) []byte { return old })
				}
				for i, change := range changes {
					_, err := b.through(&meddler{Tag: b.tag, at: at, toTag: toTag, change: change}).run(bob.member(), pay)
					// Only a damaged answer to the call itself comes too late to stop it.
					if at == atCall && !toTag {
						paid++
					}
					if err == nil || (fault.KindOf(err) == fault.Torn) != (at == atCall) {
						b.Fatalf("APDU %d, towards the tag %v, fault %d: got error %v", at, toTag, i, err)
					}
				}
			}
		}
		b.returns(fmt.Sprintf(`{"balance":%d}`, 1000-paid), rich, "read")
	}, rich)
}

func TestARecordedTapCannotBePlayedAgain(t *testing.T) {
	each(t, func(b *bench) {
		// The entry is written back unchanged, so that only the tag's challenge tells the taps apart.
		recorder, keys := tagtest.Record(b.tag), b.keysOf(protocol.AnyEntry, bob)
		talk, _ := b.through(recorder).force(protocol.AnyEntry, bob, keys.Access, keys)
		b.equal(talk.invoke(purse.call(bob, "pay", lasting, "amount=1")), protocol.OK)
		for _, from := range []int{len(recorder.Log) - 1, atAuth, 0} {
			for _, e := range recorder.Log[from:] {
				must(b.tag.Transmit(e.Command))
			}
		}
		b.returns(`{"balance":99}`, purse, "read")
	}, purse)
}

func TestASessionTakesMessagesOnlyInOrder(t *testing.T) {
	each(t, func(b *bench) {
		for name, interrupt := range map[string]func(c *conversation){
			"a skipped message":  func(c *conversation) { c.counter++ },
			"a repeated message": func(c *conversation) { c.counter-- },
			"swapped messages":   func(c *conversation) { c.counter++; c.message(protocol.OpGetInfo); c.counter -= 2 },
			"a reflected seal": func(c *conversation) {
				b.send(protocol.InsMessage, 0, c.channel.Seal(protocol.FromTag, c.counter+1, []byte{byte(protocol.OpGetInfo)}))
			},
			"a second AUTH": func(c *conversation) {
				b.send(b.form.Shape().InsAuth, 0, c.channel.CreateAuth(noon, protocol.EntryKeys{}))
			},
			"EXPRESS HELLO": func(*conversation) { b.send(protocol.InsExpressHello, 0, make([]byte, 16)) },
			"EXPRESS CALL":  func(*conversation) { b.send(protocol.InsExpressCall, 0, make([]byte, 32)) },
			"CONFIRM":       func(c *conversation) { b.send(protocol.InsConfirm, 0, c.confirmation()) },
			"STOP":          func(*conversation) { b.send(protocol.InsStop, 0, nil) },
			"SELECT":        func(*conversation) { b.ok(session.Select(b.tag)) },
			"HELLO":         func(*conversation) { b.send(protocol.InsHello, 0, make([]byte, 16)) },
			"a bad APDU":    func(*conversation) { must(b.tag.Transmit([]byte{protocol.CLA, 0x50, 0, 0})) },
			"a power loss":  func(*conversation) { b.tag.Reset(); b.ok(session.Select(b.tag)) },
		} {
			talk := b.resume(protocol.OwnerEntry, alice)
			b.equal(talk.status(protocol.OpGetInfo), protocol.OK)
			interrupt(talk)
			for range 2 { // whichever counter the tag would expect
				if talk.status(protocol.OpGetInfo) != noAnswer {
					b.Errorf("the session outlived %s", name)
				}
			}
		}
	})
}

func TestTheReaderTakesAnswersOnlyInOrder(t *testing.T) {
	each(t, func(b *bench) {
		recorder := tagtest.Record(b.tag)
		for _, stale := range []func() []byte{
			func() []byte { return bytes.TrimSuffix(recorder.Log[atCall].Answer, []byte{0x90, 0}) }, // the answer before
			func() []byte { return must(apdu.Parse(recorder.Log[atCall+1].Command)).Data },          // its own message
		} {
			recorder.Log = nil
			s := b.through(&meddler{Tag: recorder, at: atCall + 1, change: func([]byte) []byte { return stale() }}).open(alice.owner())
			b.ok(errOf(s.Send(protocol.OpGetInfo)))
			b.is(errOf(s.Send(protocol.OpGetInfo)), session.ErrGarbled)
			b.equal(errOf(s.Send(protocol.OpGetInfo)) != nil, true)
			b.equal(len(recorder.Log), atCall+2) // nothing was sent after the garbled answer
		}
	})
}

func TestOneHelloAllowsOneAuth(t *testing.T) {
	each(t, func(b *bench) {
		keys, talk := b.keysOf(protocol.AnyEntry, bob), &conversation{send: b.send}
		h := protocol.Handshake{Form: b.form, Domain: bob.id(), R: [16]byte(b.hello(protocol.AnyEntry, bob))}
		b.equal(talk.authenticate(h, block("guess"), noon, keys), false)
		b.equal(talk.authenticate(h, keys.Access, noon, keys), false)
	})
}

// Someone who has the session's keys but not the token cannot rearrange a call's chunks.
func TestChunksCannotBeMovedUnderAGoodSessionSeal(t *testing.T) {
	pay := purse.call(bob, "pay", lasting, "amount=1")
	each(t, func(b *bench) {
		talk := b.resume(protocol.AnyEntry, bob)
		first := talk.begin(pay.Token, 0, protocol.Request{}, pay.Arguments)
		b.equal(talk.status(protocol.OpCall, first), protocol.OK)
		b.equal(talk.status(protocol.OpCall, first), protocol.Denied)

		b.equal(talk.status(protocol.OpCall, talk.begin(pay.Token, 1, protocol.Request{}, nil)), protocol.OK)
		chunk := talk.more(1, pay.Arguments)
		b.equal(talk.status(protocol.OpMore, chunk), protocol.OK)
		b.equal(talk.status(protocol.OpMore, chunk), protocol.Denied)
		b.equal(talk.status(protocol.OpMore, talk.more(0, nil)), protocol.OutOfOrder)
		b.returns(`{"balance":99}`, purse, "read")
	}, purse)
}

func TestASessionEndsBeforeItsCounterWraps(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends 32,766 messages")
	}
	t.Parallel()
	eachNew(t, func(b *bench) {
		talk := b.resume(protocol.OwnerEntry, alice)
		for talk.counter < protocol.LastCounter {
			if status := talk.status(protocol.OpNext); status != protocol.OutOfOrder {
				b.Fatalf("message %d: %v", talk.counter, status)
			}
		}
		b.equal(talk.status(protocol.OpNext), noAnswer)
	})
}

func TestInvalidAndIdentityElementsAreNotPassedOn(t *testing.T) {
	each(t, func(b *bench) {
		good := b.keysOf(protocol.AnyEntry, bob)
		for element := range 4 {
			for _, fill := range []byte{0x00, 0xFF} {
				bad := good
				copy(bad.Ciphertext[32*element:], bytes.Repeat([]byte{fill}, 32))
				_, in := b.force(protocol.AnyEntry, bob, good.Access, bad)
				b.equal(in, true)

				// The express form does not see y and z: it replaces them.
				if element < 2 || b.form == protocol.FirstForm {
					b.shutOut(bob.member())
				}
				done, spoiled, err := b.open(alice.owner()).Reencrypt()
				b.ok(err)
				b.equal([]int{done, len(spoiled)}, []int{2, 1})
				b.equal(spoiled[0].Domain, bob.id())
				b.equal(b.peek(protocol.AnyEntry, bob, 1), bad.Ciphertext)
			}
		}
	})
}
