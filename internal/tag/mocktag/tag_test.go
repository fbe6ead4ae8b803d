package mocktag

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// What the tag does with a session is tested beside the applet, in package conformance.

var selectCommand = apdu.Command{INS: protocol.InsSelect, P1: 4, Data: []byte(protocol.AID)}.Bytes()

func command(ins, p1 byte, data []byte) apdu.Command {
	return apdu.Command{CLA: protocol.CLA, INS: ins, P1: p1, Data: data}
}

// enter authenticates with an entry's keys, and writes them back.
func enter(tag apdu.Transport, e entry, now protocol.Time) (*protocol.Channel, error) {
	h := protocol.Handshake{Domain: e.handle}
	if e.role == protocol.RoleOwner {
		h.Entry = protocol.OwnerEntry
	}
	_, selecting := tag.Transmit(selectCommand)
	r, greeting := apdu.Exchange(tag, command(protocol.InsHello, h.Entry, h.Domain[:]))
	copy(h.R[:], r)
	channel := h.Channel(e.keys.Access)
	_, err := apdu.Exchange(tag, command(protocol.InsAuth, 0, channel.CreateAuth(now, e.keys)))
	return channel, errors.Join(selecting, greeting, err)
}

func TestWhatTheCardAnswersInTheAppletsPlace(t *testing.T) {
	tag, stop := decode(t, fixture(t)), command(protocol.InsStop, 0, nil).Bytes()
	for _, step := range []struct {
		command []byte
		want    apdu.Status
	}{
		{stop, apdu.NothingChosen},
		{apdu.Command{INS: protocol.InsSelect, P1: 4, Data: []byte("another")}.Bytes(), apdu.NotFound},
		{selectCommand, apdu.OK},
		{stop[:3], apdu.WrongLength},
		{stop, apdu.OK},
	} {
		if got, err := tag.Transmit(step.command); err != nil || !bytes.HasSuffix(got, step.want.Answer(nil)) {
			t.Errorf("%x: got %x, %v", step.command, got, err)
		}
	}
	check(t, tag.Close())
	if _, err := apdu.Exchange(tag, command(protocol.InsStop, 0, nil)); !errors.Is(err, apdu.NothingChosen) {
		t.Errorf("after Close: %v", err)
	}
}

func TestWithoutRandomnessTheTagSaysNothing(t *testing.T) {
	if _, err := New(protocol.DefaultCapacity(), bytes.NewReader(nil)); !errors.Is(err, io.EOF) {
		t.Errorf("New: %v", err)
	}
	tag, err := New(protocol.DefaultCapacity(), bytes.NewReader(make([]byte, 32)))
	check(t, err)
	if _, err := enter(tag, entry{}, 0); !errors.Is(err, io.EOF) {
		t.Errorf("HELLO: %v", err)
	}
}

// FuzzTransmit checks that no APDU without a key changes the tag.
func FuzzTransmit(f *testing.F) {
	tag := decode(f, fixture(f))
	f.Add(command(protocol.InsHello, 1, tag.access[ownerAt].handle[:]).Bytes(), command(protocol.InsAuth, 0, make([]byte, protocol.AuthSize)).Bytes())
	f.Add(selectCommand, command(protocol.InsMessage, 0, make([]byte, 17)).Bytes())
	f.Add(command(protocol.InsExpressHello, 0, tag.access[memberAt].handle[:]).Bytes(), command(protocol.InsExpressAuth, 0, make([]byte, protocol.ExpressAuthSize)).Bytes())
	f.Add(command(protocol.InsExpressCall, 3, make([]byte, 32)).Bytes(), command(protocol.InsConfirm, 0, make([]byte, 16)).Bytes())
	before := tag.Encode()
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, raw := range [][]byte{selectCommand, first, second} {
			if answer, err := tag.Transmit(raw); err != nil || len(answer) < 2 || len(answer) > apdu.MaxData+2 {
				t.Fatalf("got %x, %v", answer, err)
			}
		}
		if !bytes.Equal(tag.Encode(), before) {
			t.Fatal("the tag changed")
		}
	})
}

// A sealer puts good seals on whatever messages it is given.
type sealer struct {
	*Tag
	channel *protocol.Channel
	caller  protocol.DomainID
	counter uint16
	call    protocol.Sealer
}

func (s *sealer) seal(plain []byte) []byte {
	s.counter++
	op, in := protocol.Op(plain[0]), protocol.NewCursor(plain[1:])
	if terms, ok := in.Terms(); op == protocol.OpCall && ok && s.object(terms.Class) != nil {
		token := (&session{Tag: s.Tag, entry: &entry{domain: s.caller}}).token(&call{object: s.object(terms.Class), terms: terms})
		s.call = protocol.NewSealer(s.channel.CallKey(token, s.counter))
		plain = slices.Concat(plain[:1], terms.Bytes(), s.call.Seal(protocol.ToTag, s.counter, in.Rest()))
	} else if op == protocol.OpMore {
		plain = slices.Concat(plain[:1], s.call.Seal(protocol.ToTag, s.counter, plain[1:]))
	}
	return s.channel.Seal(protocol.ToTag, s.counter, plain[:min(len(plain), protocol.MaxMessage)])
}

// FuzzSealedMessages plays a caller who holds every key. A refusal must change nothing, and whatever
// else happens must leave a tag that can be saved and read again.
func FuzzSealedMessages(f *testing.F) {
	file := fixture(f)
	seed := decode(f, file)
	purse, every, keys := seed.objects[0], seed.objects[1], make([]byte, keysSize)
	calling := func(o *object, method protocol.MethodID, more byte, arguments []byte) []byte {
		return slices.Concat([]byte{byte(protocol.OpCall)}, protocol.OwnerTerms(o.class, method).Bytes(), []byte{more}, []byte("request+hash"), arguments)
	}
	message := func(op protocol.Op, body ...[]byte) []byte {
		return append([]byte{byte(op)}, slices.Concat(body...)...)
	}
	amount := protocol.EncodeItems([]protocol.Item{{ID: protocol.NewFieldID("amount"), Kind: protocol.Uint, Value: []byte{5}}})
	other := bytes.Repeat([]byte{1}, idSize)
	f.Add(byte(0), calling(seed.manager, protocol.MethodInstall, 1, other), message(protocol.OpMore, []byte{1}, purse.keys.Bytes()), message(protocol.OpMore, []byte{0}, purse.image.Bytes()))
	f.Add(byte(1), calling(purse, protocol.MethodUpdate, 0, purse.image.Bytes()), calling(purse, protocol.MethodRevoke, 0, purse.keys.Tables.Bytes()), message(protocol.OpNext))
	f.Add(byte(2), calling(purse, protocol.NewMethodID("pay"), 0, amount), calling(every, protocol.NewMethodID("stamp"), 0, nil), calling(every, protocol.MethodDelete, 0, nil))
	f.Add(byte(0), message(protocol.OpGetEntry, []byte{2}), message(protocol.OpPutID, []byte{2}, keys[:protocol.CiphertextSize]), message(protocol.OpTransfer, other, keys))
	f.Add(byte(0), message(protocol.OpGrant, other, other, []byte{1}, keys), message(protocol.OpRevoke, other), message(protocol.OpRelinquish, []byte{1}))
	f.Add(byte(3), message(protocol.OpStage, keys), message(protocol.OpAccept, seed.access[3].domain[:], keys), message(protocol.OpGetInfo))
	f.Fuzz(func(t *testing.T, position byte, first, second, third []byte) {
		tag, before := decode(t, file), file
		e := tag.access[int(position)%len(tag.access)]
		channel, err := enter(tag, e, tag.clock)
		check(t, err)
		s := &sealer{Tag: tag, channel: channel, caller: e.domain, call: channel.Sealer}
		for _, plain := range [][]byte{first, second, third} {
			if len(plain) == 0 || len(plain) > protocol.MaxMessage {
				continue
			}
			sealed, err := apdu.Exchange(tag, command(protocol.InsMessage, 0, s.seal(plain)))
			check(t, err)
			answer, ok := channel.Open(protocol.FromTag, s.counter, sealed)
			after := tag.Encode()
			if len(sealed) > apdu.MaxData || (!ok || protocol.Status(answer[0]) != protocol.OK) && !bytes.Equal(after, before) {
				t.Fatalf("the answer %x is too long, or a refusal that changed the tag", answer)
			}
			before = after
		}
		if !bytes.Equal(before, file) && !bytes.Equal(decode(t, before).Encode(), before) {
			t.Fatal("the tag does not come back from its file as it was")
		}
	})
}
