package domain

import (
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A Call is a method call that has been checked and can be sent to any number of tags.
type Call struct {
	Class  *Class
	Method string
	// Counts says that the call may change the object or spend a token, so that it needs a request id
	// to be applied exactly once.
	Counts bool
	// SettleWithin, if positive, lets the call stand for the same call by any station of the domain, if
	// that was the object's last, is at most this old, and was never confirmed.
	SettleWithin time.Duration

	arguments []byte
	// asked is the arguments with spans such as 90d counted from spanOrigin, so that a later retry is the same request.
	asked  []byte
	writes bool
}

var spanOrigin = time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)

// managing are the built-in methods that change an object. Each has a method of Tap to itself.
var managing = []string{protocol.Install, protocol.Update, protocol.Rekey, protocol.Delete, protocol.Revoke}

// NewCall checks a call's method and arguments, and that this key store has a key or token for it.
func (d *Domain) NewCall(c *Class, method string, values []class.Assignment) (*Call, error) {
	if _, err := c.checkMethods([]string{method}); err != nil {
		return nil, err
	}
	if slices.Contains(managing, method) {
		return nil, fault.New(fault.Input, "%s is a built-in method with a command of its own", method).Because(ReasonBuiltInMethod).With(Method(method))
	}
	call := &Call{Class: c, Method: method}
	if err := call.setArguments(values, d.Now()); err != nil {
		return nil, err
	}
	v := d.view()
	call.Counts = call.writes || v.wallet().pocket(c.ID, method).once
	if call.Unowned() {
		return call, nil // on a tag with no owner it takes no token
	}
	return call, v.checkAuthority(c, method)
}

func (c *Call) setArguments(values []class.Assignment, now time.Time) error {
	method, declared := c.Class.Method(c.Method)
	if !declared {
		if len(values) > 0 {
			return fault.New(fault.Input, "%s takes no arguments", c.Method)
		}
		return nil
	}
	arguments, err := c.Class.Arguments(c.Method, values, now)
	if err != nil {
		return err
	}
	asked, err := c.Class.Arguments(c.Method, values, spanOrigin)
	if err != nil {
		asked = arguments // a span so long that it fits a time only when counted from today
	}
	c.arguments, c.asked, c.writes = arguments, asked, method.Writes
	return nil
}

// An Answer is what a call gave.
type Answer struct {
	Result class.Result
	// Repeat says that an earlier call with this request id was applied, and this one was not.
	Repeat bool
	// Withheld says that a repeat came without its result, because its token is no longer good.
	Withheld bool
	// Settles says that a repeat stands for another request, which was applied but never confirmed.
	Settles bool
	// Settled says that another request has stood for this one since it was applied.
	Settled bool
	// VouchedBy names the domain whose key the object proved to hold: this one, or a token's sender.
	VouchedBy string
}

// Call calls a method. An object applies a request id, unless it is empty, at most once.
func (t *Tap) Call(c *Call, requestID string) (Answer, error) {
	if err := t.tellOwnTime(c); err != nil {
		return Answer{}, err
	}
	s, err := t.everyday()
	if err != nil {
		return Answer{}, err
	}
	if err := t.refuseBlocked(s); err != nil {
		return Answer{}, err
	}
	if err := t.d.view().checkAuthority(c.Class, c.Method); err != nil {
		return Answer{}, err
	}
	call := session.Call{Arguments: c.arguments, Changes: c.writes}
	if c.Counts {
		call.SettleWithin = c.SettleWithin
	}
	if requestID != "" && c.Method != protocol.Identify {
		call.Request = protocol.NewRequest(requestID, c.asked)
	}
	a := t.authority(s, c.Class, c.Method)
	result, err := a.call(call)
	if t.isLapsedRepeat(err, c, requestID) {
		a.onlyRepeats = true
		result, err = a.call(call)
	}
	if err != nil {
		return Answer{}, t.explainCall(err, s, c.Class)
	}
	answer := Answer{Repeat: result.Repeat, Withheld: result.Withheld, Settles: result.Settles, Settled: result.Settled, VouchedBy: a.v.label(a.voucher)}
	if c.Method == protocol.Identify {
		id, err := objectID(result, nil)
		answer.Result = class.Result{{Name: "object", Value: id.String()}}
		return answer, err
	}
	answer.Result, err = c.Class.Result(c.Method, result.Data)
	return answer, err
}

// explainCall is explain, but lets the tag's owner know when the object is not there at all.
func (t *Tap) explainCall(err error, s *session.Session, c *Class) error {
	// A tag answers DENIED for both causes to a member entry, even to its owner's.
	ownerAsMember := s.Rights&protocol.RightOwns != 0 && s.Role != protocol.RoleOwner
	if !session.Refused(err, protocol.Denied) || !ownerAsMember || c == Manager {
		return explain(err, c)
	}
	has, lookErr := t.Has(c)
	if lookErr == nil && !has {
		err = &session.Refusal{Status: protocol.NotFound}
	}
	return explain(err, c)
}

// Has reports whether a tag that this domain owns holds an object of the class.
func (t *Tap) Has(c *Class) (bool, error) {
	s, err := t.owner()
	if err != nil {
		return false, err
	}
	objects, err := s.Objects()
	return slices.ContainsFunc(objects, func(o session.Object) bool { return o.Class == c.ID }), explain(err, c)
}
