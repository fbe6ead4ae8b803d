package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// farAhead is how much later than ours a tag's clock must be to deserve a warning, in seconds.
const farAhead = 24 * 60 * 60

// checkClock warns, once in a tap, of a tag that takes tokens for expired too soon.
func (t *Tap) checkClock(s *session.Session) {
	if t.warnedOfClock || s.Clock <= t.now+farAhead {
		return
	}
	t.warnedOfClock = true
	t.d.warn(fault.New(fault.Other, "the tag's clock (%s or later) is far ahead of this machine's (%s), so it takes tokens for expired early",
		s.Clock, t.now).Because(ReasonClockAhead))
}

// ResetClock sets the tag's clock to this machine's, and returns that time.
func (t *Tap) ResetClock() (keystore.Time, error) {
	t.warnedOfClock = true // this is the cure
	s, err := t.owner()
	if err != nil {
		return 0, err
	}
	return t.now, explain(s.ResetClock(), nil)
}
