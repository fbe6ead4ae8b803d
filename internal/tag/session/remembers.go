package session

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// Remembers asks whether an object has a record of a request, without applying it. It begins the call
// and leaves it unfinished: the tag answers a repeat at once, and otherwise waits for the arguments.
func (s *Session) Remembers(token Token, request protocol.Request) (bool, error) {
	if err := s.admit(Call{Token: token}); err != nil {
		return false, err
	}
	answer, err := s.begin(token, protocol.Opening{Request: request}).put(nil, true)
	return answer.has(protocol.OutcomeRepeat), err
}
