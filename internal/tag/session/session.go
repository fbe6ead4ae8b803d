package session

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Session is an authenticated conversation with a tag.
type Session struct {
	protocol.Welcome
	ID    []byte // the tag id that this entry holds; none for the default domain
	Epoch uint32 // the epoch that this entry now has

	link    *Link
	channel *protocol.Channel
	counter uint16
}

// ErrGarbled reports an answer that did not come whole from the tag that was authenticated.
var ErrGarbled = fault.New(fault.NoTag, "the tag's answer was garbled").
	Hint("hold the tag still on the reader and run the command again")

// A Refusal is the tag's sealed no. It changed nothing, and the session is still open.
type Refusal struct {
	Status protocol.Status
	Body   []byte
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("the tag refused with status %v", r.Status)
}

// Refused reports whether err is a refusal with one of the statuses.
func Refused(err error, statuses ...protocol.Status) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && slices.Contains(statuses, r.Status)
}

// Send sends one message and returns the body of an OK answer. Any other status is a *Refusal.
func (s *Session) Send(op protocol.Op, body ...[]byte) ([]byte, error) {
	if s.link.current != s || s.counter == protocol.LastCounter {
		return nil, errors.New("the session has ended")
	}
	s.counter++
	plain := append([]byte{byte(op)}, slices.Concat(body...)...)
	answer, err := s.link.exchange(protocol.InsMessage, 0, s.channel.Seal(protocol.ToTag, s.counter, plain))
	if err != nil {
		return nil, err
	}
	plain, ok := s.channel.Open(protocol.FromTag, s.counter, answer)
	if !ok || len(plain) == 0 {
		return nil, s.garbled()
	}
	if status := protocol.Status(plain[0]); status != protocol.OK {
		return nil, &Refusal{status, plain[1:]}
	}
	return plain[1:], nil
}

func (s *Session) garbled() error {
	s.link.current = nil
	return ErrGarbled
}

// torn marks an error that leaves it unknown whether a change was made.
func torn(err error) error {
	if _, refused := errors.AsType[*Refusal](err); refused || err == nil {
		return err
	}
	return fault.New(fault.Torn, "%w during a change, which may or may not have been made", err).
		Hint("put the same tag back and run the same command again: that finishes the job either way")
}

// change sends a message that changes the tag.
func (s *Session) change(op protocol.Op, body ...[]byte) error {
	_, err := s.Send(op, body...)
	return torn(err)
}

// last sends a change after which the tag ends the session.
func (s *Session) last(op protocol.Op, body ...[]byte) error {
	err := s.change(op, body...)
	if err == nil {
		s.link.current = nil
	}
	return err
}
