package mocktag

import (
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A call is an authorised call whose arguments are still arriving.
type call struct {
	object    *object
	terms     protocol.Terms
	sealer    protocol.Sealer
	request   protocol.Request
	arguments []byte
}

// A result is what is left to send of a call's answer.
type result struct {
	sealer  protocol.Sealer
	outcome byte
	rest    []byte
}

// beginCall follows the numbered steps under "Calls" in docs/protocol.md.
func (s *session) beginCall(in *protocol.Cursor) answer {
	terms, ok := in.Terms()
	if !ok || in.Len() < 1+protocol.RequestSize+protocol.SealSize {
		return say(protocol.Malformed)
	}
	c := &call{object: s.object(terms.Class), terms: terms}
	c.sealer = protocol.NewSealer(s.channel.CallKey(s.token(c), s.counter))
	plain, ok := c.sealer.Open(protocol.ToTag, s.counter, in.Rest())
	switch {
	case c.object == nil && s.entry.role == protocol.RoleOwner:
		return say(protocol.NotFound)
	case c.object == nil || !ok:
		return say(protocol.Denied)
	case plain[0] > 1:
		return say(protocol.Malformed)
	case !coherent(terms):
		return say(protocol.Denied)
	case !s.mayCall(c):
		return say(protocol.Forbidden)
	}
	in = protocol.NewCursor(plain[1:])
	c.request = in.Request()

	verdict := s.judge(c)
	age := s.recordAge(c)
	switch {
	case age >= 0 && c.object.records[age] == s.record(c):
		return s.repeat(c, verdict.status == protocol.OK || age == 0)
	case verdict.status != protocol.OK:
		return verdict
	case age >= 0:
		return say(protocol.RequestReused)
	case !terms.Method.BuiltIn() && c.object.image.Method(terms.Method) == nil:
		return say(protocol.NoMethod)
	}
	return s.gather(c, plain[0] == 1, in.Rest())
}

func (s *session) token(c *call) protocol.Key {
	keys := protocol.ObjectKeys{Class: s.decoy.keys.Access, Identify: s.decoy.keys.Access}
	if c.object != nil {
		keys = c.object.keys
	}
	if c.terms.Method == protocol.MethodIdentify {
		keys.Class = keys.Identify
	}
	return c.terms.Token(keys.Class, s.entry.domain, keys.ID)
}

// coherent reports whether a token's terms agree with one another.
func coherent(t protocol.Terms) bool {
	expiry := t.Expiry
	for _, link := range t.Links {
		if t.Flags&protocol.Delegable == 0 || link.Expiry > expiry {
			return false
		}
		expiry = link.Expiry
	}
	if t.Flags&protocol.ClassOwner != 0 {
		return t.Flags == protocol.ClassOwner
	}
	return t.Flags&protocol.Once == 0 || t.Method != protocol.MethodIdentify
}

func (s *session) mayCall(c *call) bool {
	if c.object != s.manager {
		return c.terms.Method != protocol.MethodInstall
	}
	// Without a lock anyone can make tokens, and must learn nothing that marks the tag.
	if !s.issuerLock() && (c.terms.Flags != protocol.ClassOwner || c.terms.Method == protocol.MethodIdentify) {
		return false
	}
	isOwner := s.entry.role == protocol.RoleOwner
	switch c.terms.Method {
	case protocol.MethodInstall:
		return isOwner || s.entry.rights&protocol.RightInstall != 0
	case protocol.MethodRekey:
		return isOwner || s.issuerLock()
	case protocol.MethodRevoke:
		return s.issuerLock()
	}
	return c.terms.Method == protocol.MethodIdentify
}

// judge says whether a genuine token is still good.
func (s *session) judge(c *call) answer {
	t, o := c.terms, c.object
	once := t.Flags&protocol.Once != 0
	table := o.keys.Tables.For(once)
	switch {
	case t.Flags == protocol.ClassOwner:
	case table.Dead(t.Serial) && once:
		return say(protocol.Spent, binary.BigEndian.AppendUint32(nil, table.Floor))
	case table.Dead(t.Serial):
		return say(protocol.Revoked)
	case t.Until() != protocol.Never && max(s.now, s.clock, o.clock) >= t.Until():
		return say(protocol.Expired, s.clock.Append(nil), o.clock.Append(nil))
	}
	return say(protocol.OK)
}

func (s *session) record(c *call) record { return record{s.entry.domain, c.request, c.terms.Method} }

// recordAge returns how many records are newer than the one with this caller and request id, or -1.
func (s *session) recordAge(c *call) int {
	if c.terms.Method == protocol.MethodIdentify || c.request.ID == [8]byte{} {
		return -1
	}
	return slices.IndexFunc(c.object.records, func(r record) bool {
		return r.caller == s.entry.domain && r.request.ID == c.request.ID
	})
}

func (s *session) repeat(c *call, mayRead bool) answer {
	r := &result{sealer: c.sealer, outcome: protocol.OutcomeRepeat}
	switch m := c.object.image.Method(c.terms.Method); {
	case c.terms.Method.BuiltIn():
	case m != nil && mayRead:
		r.rest = c.object.returns(m)
	default:
		r.outcome |= protocol.OutcomeWithheld
	}
	return s.send(r)
}

func (s *session) moreArguments(in *protocol.Cursor) answer {
	if in.Len() < 1+protocol.SealSize {
		return say(protocol.Malformed)
	}
	c, ok := s.previous.(*call)
	if !ok {
		return say(protocol.OutOfOrder)
	}
	plain, ok := c.sealer.Open(protocol.ToTag, s.counter, in.Rest())
	if !ok {
		return say(protocol.Denied)
	}
	if plain[0] > 1 {
		return say(protocol.Malformed)
	}
	return s.gather(c, plain[0] == 1, plain[1:])
}

func (s *session) gather(c *call, more bool, chunk []byte) answer {
	limit := protocol.MaxArguments
	switch c.terms.Method {
	case protocol.MethodInstall:
		limit = protocol.InstallPrefix + s.capacity.ObjectSize
	case protocol.MethodUpdate:
		limit = s.capacity.ObjectSize
	}
	if c.arguments = append(c.arguments, chunk...); len(c.arguments) > limit {
		return say(protocol.TooLarge)
	}
	if more {
		s.next = c
		return s.send(&result{sealer: c.sealer})
	}
	return s.finish(c)
}

func (s *session) finish(c *call) answer {
	var a answer
	o, id := c.object, c.terms.Method
	writes := id == protocol.MethodInstall || id == protocol.MethodUpdate
	if id.BuiltIn() {
		a = s.runBuiltIn(o, id, c.arguments)
	} else {
		m := o.image.Method(id)
		a, writes = s.runMethod(o, m, c.arguments), o.image.Writes(m) > 0
	}
	if a.status != protocol.OK {
		return a
	}
	if id != protocol.MethodIdentify && id != protocol.MethodRekey && id != protocol.MethodDelete {
		s.account(c, writes)
	}
	return s.send(&result{sealer: c.sealer, rest: a.body})
}

// account does a successful call's bookkeeping: the clock, the spent token and the request.
func (s *session) account(c *call, writes bool) {
	o, once := c.object, c.terms.Flags&protocol.Once != 0
	if c.terms.Flags == protocol.ClassOwner {
		o.clock = s.now
	} else if c.terms.Until() != protocol.Never {
		o.clock = max(o.clock, s.now)
	}
	if once {
		o.keys.Tables.Spent.Add(c.terms.Serial)
	}
	if once || writes {
		o.records = slices.Insert(o.records[:min(len(o.records), protocol.RequestRecords-1)], 0, s.record(c))
	}
}

func (s *session) nextResult(*protocol.Cursor) answer {
	r, ok := s.previous.(*result)
	if !ok {
		return say(protocol.OutOfOrder)
	}
	return s.send(r)
}

func (s *session) send(r *result) answer {
	outcome, chunk := r.outcome, r.rest
	if len(chunk) > protocol.ResultChunk {
		outcome, chunk, r.rest = outcome|protocol.OutcomeMore, chunk[:protocol.ResultChunk], chunk[protocol.ResultChunk:]
		s.next = r
	}
	return say(protocol.OK, r.sealer.Seal(protocol.FromTag, s.counter, append([]byte{outcome}, chunk...)))
}
