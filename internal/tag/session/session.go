package session

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Session is an authenticated conversation with a tag.
type Session struct {
	protocol.Welcome
	ID    []byte // the tag id that this entry holds; none for the default domain
	Epoch uint32 // the epoch that this entry now has

	link    *Link
	channel *protocol.Channel
	counter uint16 // of the last message
	lost    error  // why a CONFIRM ended the session, of which the caller has not been told
}

// Send sends one message and returns the body of an OK answer. Any other status is a *Refusal.
func (s *Session) Send(op protocol.Op, body ...[]byte) ([]byte, error) {
	if err := s.count(); err != nil {
		return nil, err
	}
	plain := append([]byte{byte(op)}, slices.Concat(body...)...)
	answer, err := s.link.exchange(protocol.InsMessage, 0, s.channel.Seal(protocol.ToTag, s.counter, plain))
	if err != nil {
		return nil, err
	}
	return s.open(answer)
}

// count takes the counter of the next message, if the session can have one.
func (s *Session) count() error {
	if s.lost != nil {
		return s.lost
	}
	if s.link.current != s || s.counter == protocol.LastCounter {
		return errEnded
	}
	s.counter++
	return nil
}

// open opens the answer to the last message.
func (s *Session) open(answer []byte) ([]byte, error) {
	plain, ok := s.channel.Open(protocol.FromTag, s.counter, answer)
	if !ok || len(plain) == 0 {
		return nil, s.garbled()
	}
	status, body := protocol.Status(plain[0]), plain[1:]
	if status != protocol.OK {
		return nil, &Refusal{Status: status, Body: body}
	}
	return body, nil
}

// garbled gives up the session.
func (s *Session) garbled() error {
	s.link.current = nil
	return ErrGarbled
}

// ask sends a message whose OK answer has a fixed size.
func (s *Session) ask(size int, op protocol.Op, body ...[]byte) (*protocol.Cursor, error) {
	answer, err := s.Send(op, body...)
	if err != nil {
		return nil, err
	}
	if len(answer) != size {
		return nil, s.garbled()
	}
	return protocol.NewCursor(answer), nil
}

// change sends a message that changes the tag.
func (s *Session) change(op protocol.Op, body ...[]byte) error {
	if s.lost != nil {
		return s.lost // nothing is sent, so nothing is in doubt
	}
	_, err := s.Send(op, body...)
	return torn(err)
}

// last sends a change after which the tag ends the session.
func (s *Session) last(op protocol.Op, body ...[]byte) error {
	if err := s.change(op, body...); err != nil {
		return err
	}
	s.link.current = nil
	return nil
}
