package mocktag

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A record is a request that the object has applied or settled.
type record struct {
	caller      protocol.DomainID
	request     protocol.Request
	method      protocol.MethodID
	unconfirmed protocol.Time // since when no reader is known to have seen the answer, or 0
	outcome     byte          // OutcomeSettles and OutcomeSettled
}

// sameCall reports whether two records differ at most in the request's id.
func (r record) sameCall(other record) bool {
	return r.caller == other.caller && r.request.Digest == other.request.Digest && r.method == other.method
}

func (s *session) record(c *call) record {
	return record{caller: s.entry.domain, request: c.Request, method: c.terms.Method}
}

// remember makes r the newest record of the call's object, which forgets its oldest if it must.
func (c *call) remember(r record) {
	kept := c.object.records[:min(len(c.object.records), protocol.RequestRecords-1)]
	c.object.records = slices.Insert(kept, 0, r)
	c.recorded = true
}

// recordAge returns how many records are newer than the one with this caller and request id.
func (s *session) recordAge(c *call) int {
	if c.terms.Method == protocol.MethodIdentify || c.Request.ID == [8]byte{} {
		return nowhere
	}
	for age, r := range c.object.records {
		if r.caller == s.entry.domain && r.request.ID == c.Request.ID {
			return age
		}
	}
	return nowhere
}

// repeat answers a call that the record of that age has applied already.
func (s *session) repeat(c *call, age int, tokenGood bool) answer {
	r := &c.object.records[age]
	c.recorded = age == 0
	// Such a reader will send no CONFIRM. One that sets `more` only asks whether the request is known.
	if c.recorded && !c.Options.Has(protocol.OptionSettle) && !c.Options.Has(protocol.OptionMore) {
		r.unconfirmed = 0
	}

	outcome := protocol.OutcomeRepeat | r.outcome
	if c.terms.Method.BuiltIn() {
		return s.send(&result{call: c, outcome: outcome})
	}
	method := c.object.image.Method(c.terms.Method)
	if method == nil || (!tokenGood && age > 0) {
		return s.send(&result{call: c, outcome: outcome | protocol.OutcomeWithheld})
	}
	return s.send(&result{call: c, outcome: outcome, rest: c.object.returns(method)})
}

// maySettle reports whether the call stands for the object's last one.
func (s *session) maySettle(c *call) bool {
	if !c.Options.Has(protocol.OptionSettle) || len(c.object.records) == 0 {
		return false
	}
	last := c.object.records[0]
	apart := max(last.unconfirmed, s.now) - min(last.unconfirmed, s.now)
	return last.unconfirmed != 0 && last.sameCall(s.record(c)) && apart <= protocol.Time(c.Parameter)
}

func (s *session) settle(c *call) answer {
	c.object.records[0].outcome |= protocol.OutcomeSettled
	r := s.record(c)
	r.outcome = protocol.OutcomeSettles
	c.remember(r)
	return s.repeat(c, 0, true)
}

// A receipt is a call whose whole answer has gone out, and which waits for its CONFIRM.
type receipt struct{ call *call }

// confirm carries the session on only if the CONFIRM is in turn and well sealed.
func (t *Tag) confirm(s *session, sealed []byte) {
	if s == nil {
		return
	}
	awaited, inTurn := s.next.(*receipt)
	if !inTurn {
		return
	}
	c := awaited.call
	_, ok := c.sealer.Open(protocol.Confirming, s.counter, sealed)
	if !ok {
		return
	}
	if c.recorded {
		c.object.records[0].unconfirmed = 0
	}
	s.next = nil
	t.session = s
}
