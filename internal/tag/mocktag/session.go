package mocktag

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A session is one authenticated caller's conversation with the tag.
type session struct {
	*Tag
	channel *protocol.Channel
	entry   *entry
	now     protocol.Time // as the caller asserts it
	counter uint16

	// What the last message left for this one, and what this one leaves: a staged, a listed, a *call
	// whose arguments go on, a *result to fetch or a *receipt to confirm.
	previous, next any
}

type (
	staged protocol.EntryKeys
	listed int
)

// An answer is a status and its body.
type answer struct {
	status protocol.Status
	body   []byte
}

func say(status protocol.Status, body ...[]byte) answer {
	return answer{status: status, body: slices.Concat(body...)}
}

// noiseSize is the length of the answer to a message that the tag cannot open: that of a refusal.
const noiseSize = 1 + protocol.SealSize

func (t *Tag) message(s *session, sealed []byte) ([]byte, error) {
	if s == nil {
		return t.draw(noiseSize)
	}
	s.advance()
	plain, ok := s.channel.Open(protocol.ToTag, s.counter, sealed)
	if !ok {
		return t.draw(noiseSize)
	}
	op := operations[protocol.Op(plain[0])]
	a := s.dispatch(op, plain[1:])
	if !op.ends || a.status != protocol.OK {
		s.carryOn()
	}
	return s.seal(a), nil
}

func (t *Tag) expressCall(s *session, padding byte, data []byte) ([]byte, error) {
	if s == nil || s.counter != 0 {
		return t.draw(noiseSize)
	}
	body, ok := s.channel.ConsumeExpressCall(padding, data)
	if !ok {
		return t.draw(noiseSize)
	}
	s.advance()
	a := s.dispatch(expressCall, body)
	s.carryOn()
	if a.status != protocol.OK {
		return s.seal(a), nil
	}
	return a.body, nil // which is sealed under the call key
}

// advance begins the next message.
func (s *session) advance() {
	s.counter++
	s.previous, s.next = s.next, nil
}

// carryOn keeps the session for the next APDU, unless its counter has run out.
func (s *session) carryOn() {
	if s.counter < protocol.LastCounter {
		s.session = s
	}
}

func (s *session) seal(a answer) []byte {
	return s.channel.Seal(protocol.FromTag, s.counter, append([]byte{byte(a.status)}, a.body...))
}
