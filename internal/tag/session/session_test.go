package session

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Honest tags are met in package conformance. These are the other kind.

// A card answers each APDU as a function says.
type card func(command []byte) []byte

func (c card) Transmit(command []byte) ([]byte, error) { return c(command), nil }
func (card) Close() error                              { return nil }

// hostile returns a session with a tag that holds the session key and the token of zeros. It gives
// these answers, status first, under good seals, and then the last for ever. sent counts the messages.
func hostile(answers ...[]byte) (s *Session, sent *uint16) {
	channel, sent := protocol.Handshake{}.Channel(protocol.Key{}), new(uint16)
	inner := protocol.NewSealer(channel.CallKey(protocol.Key{}, 1))
	link := &Link{Random: rand.Reader, version: 2, Transport: card(func(raw []byte) []byte {
		*sent++
		answer := answers[min(int(*sent), len(answers))-1]
		command, _ := apdu.Parse(raw)
		plain, _ := channel.Open(protocol.ToTag, *sent, command.Data)
		if len(plain) > 0 && protocol.Op(plain[0]) >= protocol.OpCall && protocol.Op(plain[0]) <= protocol.OpNext && len(answer) > 0 {
			answer = slices.Concat(answer[:1], inner.Seal(protocol.FromTag, *sent, answer[1:]))
		}
		return apdu.OK.Answer(channel.Seal(protocol.FromTag, *sent, answer))
	})}
	link.current = &Session{link: link, channel: channel}
	return link.current, sent
}

func okay(first byte, n int) []byte {
	return append([]byte{byte(protocol.OK), first}, make([]byte, n)...)
}

func TestSelect(t *testing.T) {
	for answer, want := range map[string]string{
		"\x01\x90\x00": "", "\x90\x00": "6A82", "\x00\x90\x00": "6A82", "\x6d\x00": "6D00", "": "left the reader", "\x02\x90\x00": "version 2",
		"\x6f\x05\x84\x03abc\x90\x00": "6A82", // a card that says yes to any SELECT, with its file control information
	} {
		err := Select(card(func([]byte) []byte { return []byte(answer) }))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%x: got %v", answer, err)
		}
	}
}

func TestABrokenLinkIsNotAStranger(t *testing.T) {
	ring := OneOff(protocol.DomainID{1}, protocol.Secret{})
	for _, c := range []struct {
		answer []byte
		want   error
	}{
		{apdu.OK.Answer(make([]byte, protocol.ExpressHelloAnswerSize)), ErrStranger},
		{apdu.OK.Answer(make([]byte, protocol.ExpressHelloAnswerSize-1)), ErrGarbled},
		{apdu.NothingChosen.Answer(nil), ErrGarbled},
		{nil, apdu.ErrRemoved},
	} {
		link := &Link{Transport: card(func([]byte) []byte { return c.answer }), Random: rand.Reader}
		_, opening := link.Open(ring)
		_, taking := link.OpenDefault()
		for _, err := range []error{opening, taking, link.Recognise(ring)} {
			if !errors.Is(err, c.want) || link.Current() != nil {
				t.Errorf("%x: got %v, want %v", c.answer, err, c.want)
			}
		}
	}
}

func TestAReaderNeverWritesALowerEpoch(t *testing.T) {
	ring := Keyring{Live: []*Keys{NewKeys(2, protocol.Secret{2}), NewKeys(1, protocol.Secret{1}), NewKeys(3, protocol.Secret{3})}}
	ring.Current = ring.Live[0]
	for found, want := range map[uint32]uint32{1: 2, 2: 2, 3: 3} {
		if got := ring.AtLeast(found).Epoch; got != want {
			t.Errorf("over epoch %d it writes %d", found, got)
		}
	}
}

func TestStopEndsASessionOnce(t *testing.T) {
	s, sent := hostile(okay(0, 0))
	s.link.Stop()
	s.link.Stop()
	if _, err := s.Send(protocol.OpGetInfo); err == nil || *sent != 1 {
		t.Errorf("got %v after %d APDUs", err, *sent)
	}
}

func TestAHostileTagCannotKeepAReader(t *testing.T) {
	listing := func(s *Session) error { _, err := s.Objects(); return err }
	calling := func(s *Session) error { _, err := s.Call(Call{Changes: true}); return err }
	more := okay(protocol.OutcomeMore, protocol.ResultChunk)
	for name, c := range map[string]struct {
		do      func(*Session) error
		answers [][]byte
		kind    fault.Kind
	}{
		"the same position for ever":   {listing, [][]byte{okay(0, 18)}, fault.NoTag},
		"a position beyond any tag's":  {listing, [][]byte{okay(255, 18)}, fault.NoTag},
		"a short listing":              {listing, [][]byte{okay(0, 17)}, fault.NoTag},
		"no status":                    {listing, [][]byte{{}}, fault.NoTag},
		"short information":            {func(s *Session) error { _, _, err := s.Info(); return err }, [][]byte{okay(8, 3)}, fault.NoTag},
		"guests without end":           {func(s *Session) error { _, err := s.Guests(); return err }, [][]byte{okay(2, guestSize-1)}, fault.NoTag},
		"a short salt":                 {func(s *Session) error { _, err := s.Salt(); return err }, [][]byte{okay(0, 14)}, fault.NoTag},
		"a result without end":         {calling, [][]byte{more}, fault.Torn},
		"empty chunks without end":     {calling, [][]byte{okay(protocol.OutcomeMore, 0)}, fault.Torn},
		"no outcome":                   {calling, [][]byte{{byte(protocol.OK)}}, fault.Torn},
		"a refusal after the call ran": {calling, [][]byte{more, {byte(protocol.Denied)}}, fault.Torn},
	} {
		s, sent := hostile(c.answers...)
		if err := c.do(s); !errors.Is(err, ErrGarbled) || fault.KindOf(err) != c.kind || *sent > 80 || s.link.Current() != nil {
			t.Errorf("%s: got %v after %d messages", name, err, *sent)
		}
	}
}

func TestOnlyTheLastChunkLeavesACallInDoubt(t *testing.T) {
	call := Call{Arguments: make([]byte, 300), Changes: true}
	for lost, want := range []fault.Kind{fault.NoTag, fault.Torn} {
		s, _ := hostile(append(slices.Repeat([][]byte{okay(0, 0)}, lost), nil)...)
		if _, err := s.Call(call); fault.KindOf(err) != want {
			t.Errorf("without answer %d: %v", lost+1, err)
		}
	}
	s, sent := hostile(okay(protocol.OutcomeRepeat, 3))
	if r, err := s.Call(call); err != nil || !r.Repeat || len(r.Data) != 3 || *sent != 1 {
		t.Errorf("a repeat gave %v, %v after %d messages", r, err, *sent)
	}
}

// FuzzAnswers checks that whatever a tag seals, the reader comes to an end, in bounded memory.
func FuzzAnswers(f *testing.F) {
	f.Add(okay(0, 18), okay(1, 18+protocol.CiphertextSize), []byte{byte(protocol.NotFound)})
	f.Add(okay(protocol.OutcomeMore, protocol.ResultChunk), okay(protocol.OutcomeRepeat, 4), okay(0, 0))
	f.Add(okay(0, 18+protocol.CiphertextSize), okay(8, 4), []byte{})
	f.Fuzz(func(t *testing.T, first, second, third []byte) {
		for _, do := range []func(*Session){
			func(s *Session) { _, _ = s.Objects() },
			func(s *Session) { _, _, _ = s.Reencrypt() },
			func(s *Session) { _, _, _ = s.Info() },
			func(s *Session) { _, _ = s.Guests() },
			func(s *Session) { _, _ = s.Call(Call{SettleWithin: 1}) },
			func(s *Session) { _, _ = s.Call(Call{}) },
			func(s *Session) { _, _ = s.Call(Call{Arguments: bytes.Repeat([]byte{1}, 400)}) },
		} {
			s, sent := hostile(first[:min(len(first), 255)], second[:min(len(second), 255)], third[:min(len(third), 255)])
			if do(s); *sent > 80 {
				t.Fatalf("the reader sent %d messages", *sent)
			}
		}
	})
}
