package domain

import (
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// Remembers reports whether the object has applied a call under this request id, and changes nothing.
// An object remembers only its last protocol.RequestRecords changes.
func (t *Tap) Remembers(c *Call, requestID string) (applied bool, err error) {
	s, err := t.everyday()
	if err != nil {
		return false, err
	}
	request := protocol.NewRequest(requestID, c.asked)
	err = t.authority(s, c.Class, c.Method).with(func(token session.Token) error {
		applied, err = s.Remembers(token, request)
		return err
	})
	// The object has this id for other arguments, so this call is not among its records.
	if session.Refused(err, protocol.RequestReused) {
		return false, nil
	}
	return applied, explain(err, c.Class)
}
