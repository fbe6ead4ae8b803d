package conformance

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// instructions returns the instruction bytes of what was recorded, in hex.
func instructions(recorder *tagtest.Recorder) string {
	var all []byte
	for _, e := range recorder.Log {
		all = append(all, e.Command[1])
	}
	return fmt.Sprintf("% X", all)
}

func TestAStationsTapIsExpressUnasked(t *testing.T) {
	eachNew(t, func(b *bench) {
		tap := tagtest.Record(b.tag)
		b.ok(session.Select(tap))
		link := b.through(tap).link()
		b.equal(link.Version(), 0)
		s := must(link.Open(bob.member()))
		for range 2 {
			b.ok(errOf(s.Call(purse.call(bob, "pay", lasting, "amount=1"))))
		}
		link.Stop()
		b.equal([]any{instructions(tap), link.Version()}, []any{"A4 12 22 32 30 40", 2})
	}, purse)
}

func TestAnExpressCallCarriesEveryLength(t *testing.T) {
	eachNew(t, func(b *bench) {
		// These have every padding, and pass the end of the first APDU.
		for n := 130; n <= 165; n++ {
			page := strings.Repeat("p", n)
			b.returns(`{}`, large, "fill", "page="+page)
			b.returns(fmt.Sprintf(`{"page":%q,"lines":[]}`, page), large, "read")
		}
		// And these pass the end of the first answer.
		for n := 205; n <= 209; n++ {
			page := strings.Repeat("p", n)
			b.returns(`{}`, large, "fill", "page="+page)
			b.returns(fmt.Sprintf(`{"page":%q,"lines":[]}`, page), large, "read")
		}
	}, large)
}

func TestAnExpressTapReplacesTheWholeEntry(t *testing.T) {
	eachNew(t, func(b *bench) {
		old := b.keysOf(protocol.AnyEntry, bob)
		spoiled := old
		clear(spoiled.Ciphertext[64:])
		b.force(protocol.AnyEntry, bob, old.Access, spoiled)
		b.open(bob.member())
		fresh := b.keysOf(protocol.AnyEntry, bob) // which checks y and z
		noRepeats(b, old.Ciphertext[:], old.Access[:], fresh.Ciphertext[:], fresh.Access[:])
	})
}

func TestAHelloIsGoodOnlyForAnAuthOfItsForm(t *testing.T) {
	each(t, func(b *bench) {
		keys, before := b.keysOf(protocol.AnyEntry, bob), b.memory()
		h := protocol.Handshake{Form: protocol.ExpressForm, Domain: bob.id(), R: [16]byte(b.hello(protocol.AnyEntry, bob))}
		if b.form == protocol.ExpressForm {
			h.Form = protocol.FirstForm
		}
		talk := &conversation{send: b.send}
		b.equal(talk.authenticate(h, keys.Access, noon+1, protocol.EntryKeys{}), false)
		b.equal(bytes.Equal(b.memory(), before), true)
	})
}

func TestTheFormsShareNoSessionKeyAndNoCallKey(t *testing.T) {
	read := purse.call(bob, "read", lasting)
	each(t, func(b *bench) {
		keys := b.keysOf(protocol.AnyEntry, bob)
		talk, _ := b.force(protocol.AnyEntry, bob, keys.Access, keys)
		other := talk.channel.Handshake
		other.Form = protocol.ExpressForm
		if b.form == protocol.ExpressForm {
			other.Form = protocol.FirstForm
		}
		talk.channel = other.Channel(keys.Access)
		talk.channel.CreateAuth(noon, keys)
		b.equal(talk.invoke(read), noAnswer)
	}, purse)
	eachNew(t, func(b *bench) {
		for _, asMessage := range []bool{false, true} {
			talk := b.resume(protocol.AnyEntry, bob)
			talk.onlyMessages = !asMessage
			body := talk.begin(read.Token, 0, protocol.Request{}, nil)
			talk.onlyMessages = asMessage
			b.equal(talk.status(protocol.OpCall, body), protocol.Denied)
		}
		talk := b.resume(protocol.AnyEntry, bob)
		talk.onlyMessages = true
		b.equal(talk.invoke(read), protocol.OK)
	}, purse)
}

func TestAnExpressCallIsGoodOnceAndOnlyFirst(t *testing.T) {
	pay := purse.call(bob, "pay", lasting, "amount=1")
	eachNew(t, func(b *bench) {
		// attempt prepares an EXPRESS CALL in a new session, and lets meddle send what it likes.
		attempt := func(meddle func(talk *conversation, padding byte, data []byte) []byte) {
			b.Helper()
			talk := b.resume(protocol.AnyEntry, bob)
			padding, data := talk.channel.CreateExpressCall(talk.begin(pay.Token, 0, protocol.Request{}, pay.Arguments))
			b.equal(len(meddle(talk, padding, data)), 1+protocol.SealSize)
			b.equal(talk.status(protocol.OpNext), noAnswer)
		}
		attempt(func(talk *conversation, padding byte, data []byte) []byte {
			talk.message(protocol.OpNext)
			return b.send(protocol.InsExpressCall, padding, data)
		})
		attempt(func(_ *conversation, padding byte, data []byte) []byte {
			return b.send(protocol.InsExpressCall, padding^1, data)
		})
		attempt(func(_ *conversation, padding byte, data []byte) []byte {
			b.resume(protocol.AnyEntry, bob) // under the same access key
			return b.send(protocol.InsExpressCall, padding, data)
		})
		b.returns(`{"balance":100}`, purse, "read")
		attempt(func(talk *conversation, padding byte, data []byte) []byte {
			b.send(protocol.InsExpressCall, padding, data)
			talk.counter++
			return b.send(protocol.InsExpressCall, padding, data)
		})
		b.returns(`{"balance":99}`, purse, "read")
	}, purse)
}

func TestReadingACallTakesTheAccessKeyAndTheToken(t *testing.T) {
	private := named("request", every.call(bob, "note", lasting, "text=private!"))
	each(t, func(b *bench) {
		access, tap := b.keysOf(protocol.AnyEntry, bob).Access, tagtest.Record(b.tag)
		b.ok(errOf(b.through(tap).run(bob.member(), private)))
		auth, call := must(apdu.Parse(tap.Log[atAuth].Command)), must(apdu.Parse(tap.Log[atCall].Command))
		answer := bytes.TrimSuffix(tap.Log[atCall].Answer, apdu.OK.Answer(nil))

		// overhear returns all that these keys show of the call, with what went over the air.
		overhear := func(access, token protocol.Key) []byte {
			h := protocol.Handshake{Form: b.form, Domain: bob.id(), R: [16]byte(tap.Log[atHello].Answer), Q: [16]byte(auth.Data)}
			channel := h.Channel(access)
			channel.CreateAuth(noon, protocol.EntryKeys{}) // anyone can guess the time
			body, _ := channel.ConsumeExpressCall(call.P1, call.Data)
			callKey, result := channel.ExpressCallKey(token), answer
			if b.form == protocol.FirstForm {
				body, _ = channel.Open(protocol.ToTag, 1, call.Data)
				result, _ = channel.Open(protocol.FromTag, 1, answer)
				body, result = body[min(1, len(body)):], result[min(1, len(result)):]
				callKey = channel.CallKey(token, 1)
			}
			sealer := protocol.NewSealer(callKey)
			arguments, _ := sealer.Open(protocol.ToTag, 1, body[min(len(private.Token.Bytes()), len(body)):])
			returned, _ := sealer.Open(protocol.FromTag, 1, result)
			return slices.Concat(call.Data, answer, body, result, arguments, returned)
		}
		shows := func(heard []byte) []int {
			return []int{bytes.Count(heard, every.id[:]), bytes.Count(heard, []byte("private!"))}
		}
		b.equal(shows(overhear(access, private.Token.Key)), []int{1, 2})
		b.equal(shows(overhear(access, block("guess"))), []int{1, 0})
		b.equal(shows(overhear(block("guess"), private.Token.Key)), []int{0, 0})
	}, every)
}

func TestTwoTapsShareNoBytesOnTheAir(t *testing.T) {
	each(t, func(b *bench) {
		tap := tagtest.Record(b.tag)
		for range 5 {
			b.ok(b.through(tap).read(lasting))
		}
		var sent [][]byte
		for _, e := range tap.Log {
			c := must(apdu.Parse(e.Command))
			if c.INS != protocol.InsSelect && !protocol.IsHello(c.INS) {
				sent = append(sent, c.Data)
			}
			sent = append(sent, bytes.TrimSuffix(e.Answer, apdu.OK.Answer(nil)))
		}
		noRepeats(b, sent...)
	}, purse)
}

func TestTheShapesOfTheNewAPDUs(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.ok(session.Select(b.tag))
		for _, c := range []struct {
			ins, p1, p2 byte
			length      int
			want        apdu.Status
			answer      int
		}{
			{protocol.InsExpressHello, 1, 0, 16, apdu.OK, 96},
			{protocol.InsExpressHello, 2, 0, 15, apdu.WrongP1P2, 0},
			{protocol.InsExpressHello, 0, 0, 17, apdu.WrongLength, 0},
			{protocol.InsExpressAuth, 0, 0, 208, apdu.OK, 27},
			{protocol.InsExpressAuth, 1, 0, 208, apdu.WrongP1P2, 0},
			{protocol.InsExpressAuth, 0, 0, 201, apdu.WrongLength, 0},
			{protocol.InsExpressCall, 15, 0, 32, apdu.OK, 17},
			{protocol.InsExpressCall, 0, 0, 240, apdu.OK, 17},
			{protocol.InsExpressCall, 16, 0, 32, apdu.WrongP1P2, 0},
			{protocol.InsExpressCall, 0x80, 0, 32, apdu.WrongP1P2, 0},
			{protocol.InsExpressCall, 0, 1, 32, apdu.WrongP1P2, 0},
			{protocol.InsExpressCall, 0, 0, 16, apdu.WrongLength, 0},
			{protocol.InsExpressCall, 0, 0, 40, apdu.WrongLength, 0},
			{protocol.InsConfirm, 0, 0, 16, apdu.OK, 0},
			{protocol.InsConfirm, 1, 0, 16, apdu.WrongP1P2, 0},
			{protocol.InsConfirm, 0, 0, 0, apdu.WrongLength, 0},
		} {
			answer := must(b.tag.Transmit(apdu.Command{CLA: protocol.CLA, INS: c.ins, P1: c.p1, P2: c.p2, Data: make([]byte, c.length)}.Bytes()))
			if len(answer) != c.answer+2 || !bytes.HasSuffix(answer, c.want.Answer(nil)) {
				b.Errorf("%+v: got %x", c, answer)
			}
		}
	})
}
