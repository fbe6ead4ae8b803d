package session

import (
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Token lets its holder call one method. Only the terms are sent.
type Token struct {
	protocol.Terms
	Key protocol.Key
}

// A Call is one method call.
type Call struct {
	Token     Token
	Request   protocol.Request
	Arguments []byte
	// Changes says that the call may change the tag, so that a tear leaves the outcome unknown.
	Changes bool
}

// A Result is the answer to a call, from an object that proved it holds the class key.
type Result struct {
	Data     []byte
	Repeat   bool // an earlier call with this request was applied, and this one was not
	Withheld bool // a repeat whose token may no longer read the result
}

// maxResult bounds what a hostile tag can make a reader collect.
const maxResult = 2 * protocol.MaxObjectSize

// A calling is a call under way.
type calling struct {
	*Session
	sealer  protocol.Sealer
	op      protocol.Op
	header  []byte
	request []byte
}

func (s *Session) begin(token Token, request protocol.Request) *calling {
	sealer := protocol.NewSealer(s.channel.CallKey(token.Key, s.counter+1))
	return &calling{s, sealer, protocol.OpCall, token.Bytes(), request.Bytes()}
}

// room returns how many argument bytes fit the next message.
func (c *calling) room() int {
	return protocol.MaxMessage - 1 - len(c.header) - protocol.SealSize - 1 - len(c.request)
}

func (c *calling) put(more byte, chunk []byte) (outcome byte, data []byte, err error) {
	op, header := c.op, c.header
	sealed := c.sealer.Seal(protocol.ToTag, c.counter+1, slices.Concat([]byte{more}, c.request, chunk))
	c.op, c.header, c.request = protocol.OpMore, nil, nil
	return c.open(c.Send(op, header, sealed))
}

func (c *calling) open(answer []byte, err error) (outcome byte, data []byte, _ error) {
	if err != nil {
		return 0, nil, err
	}
	plain, ok := c.sealer.Open(protocol.FromTag, c.counter, answer)
	if !ok || len(plain) == 0 {
		return 0, nil, c.garbled()
	}
	return plain[0], plain[1:], nil
}

// Try asks whether the tag would take the token, by beginning a call and leaving it unfinished.
func (s *Session) Try(token Token) error {
	_, _, err := s.begin(token, protocol.Request{}).put(1, nil)
	return err
}

// Call calls a method, in as many messages as its arguments and result need.
func (s *Session) Call(call Call) (Result, error) {
	c, rest := s.begin(call.Token, call.Request), call.Arguments
	for len(rest) > c.room() {
		n := c.room()
		outcome, data, err := c.put(1, rest[:n])
		if err != nil || outcome&protocol.OutcomeRepeat != 0 {
			return c.collect(outcome, data, err)
		}
		rest = rest[n:]
	}
	result, err := c.collect(c.put(0, rest))
	if call.Changes || call.Token.Flags&protocol.Once != 0 {
		err = torn(err)
	}
	return result, err
}

func (c *calling) collect(outcome byte, data []byte, err error) (Result, error) {
	if err != nil {
		return Result{}, err
	}
	r := Result{data, outcome&protocol.OutcomeRepeat != 0, outcome&protocol.OutcomeWithheld != 0}
	for outcome&protocol.OutcomeMore != 0 {
		if len(data) != protocol.ResultChunk || len(r.Data) > maxResult {
			return Result{}, c.garbled()
		}
		outcome, data, err = c.open(c.Send(protocol.OpNext))
		if _, refused := errors.AsType[*Refusal](err); refused {
			// The call has run, so this must not pass for a refusal of it.
			err = c.garbled()
		}
		if err != nil {
			return Result{}, err
		}
		r.Data = append(r.Data, data...)
	}
	return r, nil
}
