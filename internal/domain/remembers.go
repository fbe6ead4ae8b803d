package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// Remembers answers Repeat if the object has applied a call under this request id. It never applies it.
// An object remembers only its last protocol.RequestRecords changes.
func (t *Tap) Remembers(c *Call, requestID string) (Answer, error) {
	s, err := t.everyday()
	if err != nil {
		return Answer{}, err
	}
	var record session.Result
	request := protocol.NewRequest(requestID, c.asked)
	a := t.authority(s, c.Class, c.Method)
	a.onlyRepeats = true
	err = a.with(func(token session.Token) error {
		record, err = s.Remembers(token, request)
		return err
	})
	// The object has this id for other arguments, so this call is not among its records.
	if session.Refused(err, protocol.RequestReused) {
		return Answer{}, nil
	}
	return Answer{Repeat: record.Repeat, Settles: record.Settles, Settled: record.Settled}, explain(err, c.Class)
}

// isLapsedRepeat reports whether a station has refused its own expired token for a request that the object
// applied in time. That one is still answered, so that a sale which was torn at the last minute is settled.
func (t *Tap) isLapsedRepeat(refusal error, c *Call, requestID string) bool {
	if _, lapsed := fault.DetailsOf[Lapsed](refusal); !lapsed || requestID == "" {
		return false
	}
	record, err := t.Remembers(c, requestID)
	return err == nil && record.Repeat
}
