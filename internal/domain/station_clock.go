package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/stopwatch"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// A tag's clock follows the latest time that any reader tells it, and only its owner can set it back.
// A station cannot know that its own clock is right, so it tells tags a time that has surely passed:
// see package stopwatch. It tells its own only for a call that depends on the time.
//
// A tag may then be told an earlier time than the station's, so the station itself stops using a token
// once its own clock has passed the expiry.

// ReasonClockInDoubt is for a station whose clock is at odds with its keys.
const ReasonClockInDoubt fault.Reason = "clock-in-doubt"

func (d *Domain) stopwatch() stopwatch.Watch {
	return stopwatch.Watch{KeyStore: d.store.Path(), Uptime: d.Uptime}
}

// readClock returns the time to tell a tag. A domain's own clock is taken for right.
func (d *Domain) readClock(now keystore.Time) stopwatch.Reading {
	if !d.card.IsStation {
		return stopwatch.Reading{Proven: now, Believable: true}
	}
	return d.stopwatch().Read(now)
}

// clockSlack is how far, in seconds, a station's clock may be behind its domain's without a warning.
const clockSlack = 10 * 60

// setStopwatch starts a station's count from the keys that it has imported, and warns if its clock cannot be right.
func (d *Domain) setStopwatch(issued keystore.Time) {
	now := d.now()
	if err := d.stopwatch().Set(issued, now); err != nil {
		d.warn(err)
	}
	if issued != 0 && (now+clockSlack < issued || now > issued+stopwatch.MaxLeap) {
		d.warn(fault.New(fault.Other, "this machine's time is %s, but these keys were exported at %s", now, issued).Because(ReasonClockInDoubt))
	}
}

// dependsOnTime reports whether the tag's answer to a call depends on the time that it is told.
func (c *Call) dependsOnTime() bool {
	method, declared := c.Class.Method(c.Method)
	return (declared && method.UsesClock) || (c.Counts && c.SettleWithin > 0)
}

// Expect says which call is to come, before the tag is identified. It saves a station a second
// authentication for a call that depends on the time.
func (t *Tap) Expect(c *Call) {
	_ = t.tellOwnTime(c) // the call reports it
}

// tellOwnTime makes a station's next session carry its machine's time, if the call depends on that.
func (t *Tap) tellOwnTime(c *Call) error {
	if t.link.Now == t.now || !c.dependsOnTime() {
		return nil
	}
	v := t.d.view()
	usable := func(token *keystore.Token) bool { return !t.hasLapsed(token) }
	if !slices.ContainsFunc(v.wallet().pocket(c.Class.ID, c.Method).all, usable) {
		return nil // the call will be refused, so the tag need not hear a time that may be far ahead
	}
	if !t.clockBelievable {
		return fault.New(fault.Refused, "%s.%s depends on the time, and this machine's clock has leapt to %s, though this station can account only for %s",
			c.Class.Name, c.Method, t.now, t.link.Now).Because(ReasonClockInDoubt)
	}
	t.link.Stop()
	t.link.Now = t.now
	return nil
}

// hasLapsed reports whether this is a station whose own clock has passed the token's expiry.
func (t *Tap) hasLapsed(token *keystore.Token) bool {
	return t.d.card.IsStation && token.Until() != protocol.Never && token.Until() <= t.now
}

// Lapsed is the details of a station's own refusal of a token that has expired.
type Lapsed struct{}

func errLapsed(token *keystore.Token, now keystore.Time) error {
	return fault.New(fault.Refused, "the token has expired: it was good until %s; this machine's time is %s", token.Until(), now).
		Because(ReasonTokenExpired).With(Lapsed{})
}
