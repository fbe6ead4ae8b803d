package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// ReasonNotForAnyone is for a call that an unowned tag does not offer to anyone.
const ReasonNotForAnyone fault.Reason = "not-for-anyone"

// Unowned reports whether the class lets anyone make the call while a tag has no owner.
func (c *Call) Unowned() bool {
	method, declared := c.Class.Method(c.Method)
	return declared && method.Unowned
}

// CallUnowned calls a method of a tag that has no owner. No key is involved, so nobody vouches for the answer.
func (t *Tap) CallUnowned(c *Call, requestID string) (Answer, error) {
	s, err := t.link.OpenDefault()
	if err != nil {
		return Answer{}, t.explainStranger(err)
	}
	call := session.Call{Token: session.UnownedToken(c.Class.ID, protocol.NewMethodID(c.Method)), Arguments: c.arguments, Changes: c.writes}
	if requestID != "" {
		call.Request = protocol.NewRequest(requestID, c.asked)
	}
	result, err := s.Call(call)
	if err != nil {
		return Answer{}, reword(err, c.Class, map[protocol.Status]wording{
			protocol.Forbidden: {ReasonNotForAnyone, "this unowned tag has no such object, or its object does not offer that method to anyone"},
		})
	}
	answer := Answer{Repeat: result.Repeat}
	answer.Result, err = c.Class.Result(c.Method, result.Data)
	return answer, err
}
