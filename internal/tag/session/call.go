package session

import (
	"math"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Token lets its holder call one method. Only the terms are sent.
type Token struct {
	protocol.Terms
	Key protocol.Key
}

// UnownedToken returns the token for a method of an unowned tag, in a session of the default domain.
// Anyone can make it, so the answer proves nothing about the object.
func UnownedToken(class protocol.ClassID, method protocol.MethodID) Token {
	terms := protocol.UnownedTerms(class, method)
	return Token{Terms: terms, Key: terms.Token(protocol.Key{}, protocol.DomainID{}, protocol.ObjectID{})}
}

// A Call is one method call.
type Call struct {
	Token     Token
	Request   protocol.Request
	Arguments []byte
	// Changes says that the call may change the tag, so that a tear leaves the outcome unknown.
	Changes bool

	// SettleWithin, if positive, lets the call stand for the same call of the same domain, if that one
	// was the object's last, is at most this old, and no reader saw its answer. It counts in whole
	// seconds, rounded up. Built-in methods ignore it.
	SettleWithin time.Duration

	// Revision is the revision of the class that the image of an install or an update was made from, or
	// 0 if that is unknown. Other methods ignore it, and it is not sent to a version 1 tag.
	Revision uint32
	// FieldsMayGo lets an update drop fields that the revisions alone would not let it drop. A
	// version 1 tag always lets them go.
	FieldsMayGo bool
}

// A Result is the answer to a call, from an object that proved it holds the class key.
type Result struct {
	Data     []byte
	Repeat   bool // an earlier call was applied, and this one was not
	Withheld bool // a repeat whose token may no longer read the result
	Settles  bool // a repeat: this request stands for another, whose answer no reader saw
	Settled  bool // a repeat: this request was applied, and another request has since stood for it
}

// Call calls a method, in as many messages as its arguments and result need.
func (s *Session) Call(call Call) (Result, error) {
	if err := s.admit(call); err != nil {
		return Result{}, err
	}
	opening := s.opening(call)
	c := s.begin(call.Token, opening)
	result, err := c.run(call.Arguments)
	if err != nil {
		// Before the last chunk only a settlement changes what a caller could see.
		applied := c.sentLast || opening.Options.Has(protocol.OptionSettle)
		if applied && (call.Changes || call.Token.Flags&protocol.Once != 0) {
			return Result{}, torn(err)
		}
		return Result{}, err
	}
	if opening.Options.Has(protocol.OptionSettle) {
		c.confirm()
	}
	return result, nil
}

// Try asks whether the tag would take the token, by beginning a call and leaving it unfinished.
func (s *Session) Try(token Token) error {
	if err := s.admit(Call{Token: token}); err != nil {
		return err
	}
	_, err := s.begin(token, protocol.Opening{}).put(nil, true)
	return err
}

func (c Call) settles() bool { return c.SettleWithin > 0 && !c.Token.Method.BuiltIn() }

// admit refuses, before anything is sent, a call that cannot be made.
func (s *Session) admit(call Call) error {
	method := call.Token.Method
	switch {
	case s.lost != nil:
		return s.lost
	case s.Role == protocol.RoleDefault:
		return s.Require(UnownedCalls)
	case call.settles():
		return s.Require(Settling)
	case method == protocol.MethodUpdate:
		return s.RequireImage(call.Arguments)
	case method == protocol.MethodInstall && len(call.Arguments) > protocol.InstallPrefix:
		return s.RequireImage(call.Arguments[protocol.InstallPrefix:])
	}
	return nil
}

// opening chooses the call's options.
func (s *Session) opening(call Call) protocol.Opening {
	opening := protocol.Opening{Request: call.Request}
	method := call.Token.Method
	switch {
	case s.Version() < 2:
	case call.settles():
		opening.Options, opening.Parameter = protocol.OptionSettle, wholeSeconds(call.SettleWithin)
		// The tag knows the same call by its digest, so a call without a request needs one too.
		if call.Request == (protocol.Request{}) {
			opening.Request.Digest = protocol.Digest(call.Arguments)
		}
	case method == protocol.MethodUpdate && call.FieldsMayGo:
		opening.Options, opening.Parameter = protocol.OptionRevision|protocol.OptionFieldsMayGo, call.Revision
	case (method == protocol.MethodUpdate || method == protocol.MethodInstall) && call.Revision != 0:
		opening.Options, opening.Parameter = protocol.OptionRevision, call.Revision
	}
	return opening
}

// wholeSeconds rounds a positive duration up, to at most what a window can be.
func wholeSeconds(d time.Duration) uint32 {
	return uint32(min((d-1)/time.Second+1, math.MaxUint32))
}
