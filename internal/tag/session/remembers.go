package session

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// Remembers asks whether an object has a record of a request, without applying it. It begins the call
// and leaves it unfinished: the tag answers a repeat at once, and otherwise waits for the arguments.
// The result is a Repeat if there is a record, and has no data.
func (s *Session) Remembers(token Token, request protocol.Request) (Result, error) {
	if err := s.admit(Call{Token: token}); err != nil {
		return Result{}, err
	}
	answer, err := s.begin(token, protocol.Opening{Request: request}).put(nil, true)
	return Result{
		Repeat:  answer.has(protocol.OutcomeRepeat),
		Settles: answer.has(protocol.OutcomeSettles),
		Settled: answer.has(protocol.OutcomeSettled),
	}, err
}
