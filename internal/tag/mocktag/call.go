package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// A call is one that is under way. The steps are those under "Calls" in docs/protocol.md.
type call struct {
	protocol.Opening
	object    *object
	terms     protocol.Terms
	sealer    protocol.Sealer
	arguments []byte
	recorded  bool // it made or repeated the object's newest record
}

// A result is what is left to send of a call's answer.
type result struct {
	call    *call
	outcome byte
	rest    []byte
}

func (s *session) beginCall(in *protocol.Cursor) answer {
	return s.begin(in, func(token protocol.Key) protocol.Key { return s.channel.CallKey(token, s.counter) })
}

func (s *session) beginExpressCall(in *protocol.Cursor) answer {
	return s.begin(in, s.channel.ExpressCallKey)
}

func (s *session) begin(in *protocol.Cursor, callKey func(token protocol.Key) protocol.Key) answer {
	c, chunk, status := s.openCall(in, callKey)
	if s.entry.role == protocol.RoleDefault {
		// One refusal for everything, so that a stranger learns nothing of the other objects and methods.
		if status != protocol.OK || !c.isUnowned() {
			return say(protocol.Forbidden)
		}
		return s.proceed(c, say(protocol.OK), chunk)
	}
	switch {
	case status != protocol.OK:
		return say(status)
	case !coherent(c.terms):
		return say(protocol.Denied)
	case !s.mayCall(c):
		return say(protocol.Forbidden)
	}
	return s.proceed(c, s.judge(c), chunk)
}

// openCall takes steps 1 and 2, and returns the call with its first chunk of arguments.
func (s *session) openCall(in *protocol.Cursor, callKey func(protocol.Key) protocol.Key) (*call, []byte, protocol.Status) {
	terms, ok := in.Terms()
	if !ok || in.Len() < protocol.MinOpening+protocol.SealSize {
		return nil, nil, protocol.Malformed
	}
	c := &call{object: s.object(terms.Class), terms: terms}
	c.sealer = protocol.NewSealer(callKey(s.token(c)))
	plain, ok := c.sealer.Open(protocol.ToTag, s.counter, in.Rest())
	if c.object == nil && s.entry.role == protocol.RoleOwner {
		return nil, nil, protocol.NotFound
	}
	if c.object == nil || !ok {
		return nil, nil, protocol.Denied
	}
	sealed := protocol.NewCursor(plain)
	c.Opening, ok = sealed.Opening(terms.Method)
	if !ok {
		return nil, nil, protocol.Malformed
	}
	return c, sealed.Rest(), protocol.OK
}

// proceed goes on from step 6, with the verdict on the token.
func (s *session) proceed(c *call, verdict answer, chunk []byte) answer {
	age := s.recordAge(c)
	switch {
	case age != nowhere && c.object.records[age].sameCall(s.record(c)):
		return s.repeat(c, age, verdict.status == protocol.OK)
	case verdict.status != protocol.OK:
		return verdict
	case age != nowhere:
		return say(protocol.RequestReused)
	case !c.terms.Method.BuiltIn() && c.object.image.Method(c.terms.Method) == nil:
		return say(protocol.NoMethod)
	case s.maySettle(c):
		return s.settle(c)
	}
	return s.gather(c, c.Options.Has(protocol.OptionMore), chunk)
}

func (s *session) moreArguments(in *protocol.Cursor) answer {
	c, inTurn := s.previous.(*call)
	switch {
	case !inTurn && s.entry.role == protocol.RoleDefault:
		return say(protocol.Forbidden)
	case in.Len() < 1+protocol.SealSize:
		return say(protocol.Malformed)
	case !inTurn:
		return say(protocol.OutOfOrder)
	}
	plain, ok := c.sealer.Open(protocol.ToTag, s.counter, in.Rest())
	if !ok {
		return say(protocol.Denied)
	}
	more, chunk := plain[0], plain[1:]
	if more > 1 {
		return say(protocol.Malformed)
	}
	return s.gather(c, more == 1, chunk)
}

// gather is step 8.
func (s *session) gather(c *call, more bool, chunk []byte) answer {
	c.arguments = append(c.arguments, chunk...)
	if len(c.arguments) > s.argumentLimit(c.terms.Method) {
		return say(protocol.TooLarge)
	}
	if more {
		s.next = c
		return s.reply(c, 0, nil)
	}
	return s.finish(c)
}

func (t *Tag) argumentLimit(method protocol.MethodID) int {
	switch method {
	case protocol.MethodInstall:
		return protocol.InstallPrefix + t.capacity.ObjectSize
	case protocol.MethodUpdate:
		return t.capacity.ObjectSize
	}
	return protocol.MaxArguments
}

// finish is step 9.
func (s *session) finish(c *call) answer {
	var a answer
	id := c.terms.Method
	if id.BuiltIn() {
		a = s.runBuiltIn(c)
	} else {
		a = s.runMethod(c.object, c.object.image.Method(id), c.arguments)
	}
	if a.status != protocol.OK {
		return a
	}
	if id != protocol.MethodIdentify && id != protocol.MethodRekey && id != protocol.MethodDelete {
		s.account(c)
	}
	return s.send(&result{call: c, rest: a.body})
}

// account does a successful call's bookkeeping: the clock, the spent token and the request.
func (s *session) account(c *call) {
	o := c.object
	switch {
	case c.terms.Flags == protocol.ClassOwner:
		o.clock = s.now
	case c.terms.Until() != protocol.Never:
		o.clock = max(o.clock, s.now)
	}
	once := c.terms.Flags&protocol.Once != 0
	if once {
		o.keys.Tables.Spent.Add(c.terms.Serial)
	}
	if !once && !c.writes() {
		return
	}
	r := s.record(c)
	if c.Options.Has(protocol.OptionSettle) {
		r.unconfirmed = s.now
	}
	c.remember(r)
}

func (c *call) writes() bool {
	id := c.terms.Method
	if id.BuiltIn() {
		return id == protocol.MethodInstall || id == protocol.MethodUpdate
	}
	return c.object.image.Writes(c.object.image.Method(id)) > 0
}

func (s *session) nextResult(in *protocol.Cursor) answer {
	r, inTurn := s.previous.(*result)
	switch {
	case !inTurn && s.entry.role == protocol.RoleDefault:
		return say(protocol.Forbidden)
	case in.Len() != 0:
		return say(protocol.Malformed)
	case !inTurn:
		return say(protocol.OutOfOrder)
	}
	return s.send(r)
}

// send answers with the next chunk of a result.
func (s *session) send(r *result) answer {
	if len(r.rest) > protocol.ResultChunk {
		chunk := r.rest[:protocol.ResultChunk]
		r.rest = r.rest[protocol.ResultChunk:]
		s.next = r
		return s.reply(r.call, r.outcome|protocol.OutcomeMore, chunk)
	}
	if r.call.Options.Has(protocol.OptionSettle) {
		s.next = &receipt{r.call}
	}
	return s.reply(r.call, r.outcome, r.rest)
}

func (s *session) reply(c *call, outcome byte, chunk []byte) answer {
	return say(protocol.OK, c.sealer.Seal(protocol.FromTag, s.counter, append([]byte{outcome}, chunk...)))
}
