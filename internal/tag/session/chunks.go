package session

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// maxResult bounds what a hostile tag can make a reader collect.
const maxResult = 2 * protocol.MaxObjectSize

// A calling is a call under way: its arguments go out in chunks, and its result comes back in chunks.
type calling struct {
	session *Session
	sealer  protocol.Sealer // under the call key
	header  []byte
	opening protocol.Opening
	express bool // it begins with an EXPRESS CALL

	begun    bool
	sentLast bool // the last chunk of the arguments has gone out
}

// A reply is what the call key opens.
type reply struct {
	outcome byte
	data    []byte
}

func (r reply) has(bit byte) bool { return r.outcome&bit != 0 }

func (s *Session) begin(token Token, opening protocol.Opening) *calling {
	c := &calling{session: s, header: token.Bytes(), opening: opening}
	c.express = s.channel.Form == protocol.ExpressForm && s.counter == 0
	if c.express {
		c.sealer = protocol.NewSealer(s.channel.ExpressCallKey(token.Key))
	} else {
		c.sealer = protocol.NewSealer(s.channel.CallKey(token.Key, s.counter+1))
	}
	return c
}

// run sends the arguments and collects the result.
func (c *calling) run(arguments []byte) (Result, error) {
	for {
		size := min(len(arguments), c.room())
		more := size < len(arguments)
		answer, err := c.put(arguments[:size], more)
		if err != nil {
			return Result{}, err
		}
		// A repeat needs none of the arguments that are left.
		if !more || answer.has(protocol.OutcomeRepeat) {
			return c.collect(answer)
		}
		arguments = arguments[size:]
	}
}

// room returns how many bytes of arguments fit the next message.
func (c *calling) room() int {
	const messageBody = protocol.MaxMessage - 1 // after the operation
	if c.begun {
		return messageBody - protocol.SealSize - 1
	}
	overhead := len(c.header) + protocol.SealSize + len(c.opening.Bytes())
	if c.express {
		return protocol.MaxExpressCall - overhead
	}
	return messageBody - overhead
}

// put sends one chunk of the arguments.
func (c *calling) put(chunk []byte, more bool) (reply, error) {
	var options protocol.Options
	if more {
		options = protocol.OptionMore
	}
	c.sentLast = !more
	if c.begun {
		return c.send(protocol.OpMore, c.seal([]byte{byte(options)}, chunk))
	}
	c.begun = true
	c.opening.Options |= options
	body := slices.Concat(c.header, c.seal(c.opening.Bytes(), chunk))
	if c.express {
		return c.sendExpress(body)
	}
	return c.send(protocol.OpCall, body)
}

// seal seals a part of the next message under the call key.
func (c *calling) seal(prefix, chunk []byte) []byte {
	return c.sealer.Seal(protocol.ToTag, c.session.counter+1, slices.Concat(prefix, chunk))
}

func (c *calling) open(sealed []byte) (reply, bool) {
	plain, ok := c.sealer.Open(protocol.FromTag, c.session.counter, sealed)
	if !ok || len(plain) == 0 {
		return reply{}, false
	}
	return reply{outcome: plain[0], data: plain[1:]}, true
}

func (c *calling) send(op protocol.Op, body []byte) (reply, error) {
	sealed, err := c.session.Send(op, body)
	if err != nil {
		return reply{}, err
	}
	answer, ok := c.open(sealed)
	if !ok {
		return reply{}, c.session.garbled()
	}
	return answer, nil
}

func (c *calling) sendExpress(body []byte) (reply, error) {
	s := c.session
	if err := s.count(); err != nil {
		return reply{}, err
	}
	padding, data := s.channel.CreateExpressCall(body)
	sealed, err := s.link.exchange(protocol.InsExpressCall, padding, data)
	if err != nil {
		return reply{}, err
	}
	answer, ok := c.open(sealed)
	if ok {
		return answer, nil
	}
	// The session key can only refuse: an OK must come from whoever has the call key.
	if _, err := s.open(sealed); err != nil {
		return reply{}, err
	}
	return reply{}, s.garbled()
}

// collect fetches the rest of a result.
func (c *calling) collect(answer reply) (Result, error) {
	result := Result{
		Data:     answer.data,
		Repeat:   answer.has(protocol.OutcomeRepeat),
		Withheld: answer.has(protocol.OutcomeWithheld),
		Settles:  answer.has(protocol.OutcomeSettles),
		Settled:  answer.has(protocol.OutcomeSettled),
	}
	for answer.has(protocol.OutcomeMore) {
		if len(answer.data) != protocol.ResultChunk || len(result.Data) > maxResult {
			return Result{}, c.session.garbled()
		}
		next, err := c.send(protocol.OpNext, nil)
		if isRefusal(err) {
			// The call has run, so this must not pass for a refusal of it.
			return Result{}, c.session.garbled()
		}
		if err != nil {
			return Result{}, err
		}
		answer = next
		result.Data = append(result.Data, answer.data...)
	}
	return result, nil
}

// confirm tells the tag that the answer arrived. The call stands whether or not the tag hears it, so a
// failure is kept for whoever uses the session next.
func (c *calling) confirm() {
	s := c.session
	_, s.lost = s.link.exchange(protocol.InsConfirm, 0, c.sealer.Seal(protocol.Confirming, s.counter, nil))
}
