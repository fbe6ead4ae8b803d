package domain

import (
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A wording is a tag's refusal as a reason and in words.
type wording struct {
	reason fault.Reason
	what   string
}

var refusals = map[protocol.Status]wording{
	protocol.Forbidden:     {ReasonForbidden, "this domain's role on the tag does not allow that"},
	protocol.Denied:        {ReasonTokenDenied, "the tag has no such object, or it takes none of this key store's tokens"},
	protocol.NotFound:      {ReasonNoObject, "the tag has no such object"},
	protocol.Exists:        {ReasonObjectExists, "the tag has an object of this class already"},
	protocol.Full:          {ReasonObjectsFull, "the tag is full: it has no room for another object"},
	protocol.TooLarge:      {ReasonObjectTooLarge, "the object is larger than this tag's objects may be"},
	protocol.Revoked:       {ReasonTokenRevoked, "the token has been revoked"},
	protocol.Spent:         {ReasonTokenSpent, "the one-time token is spent on this object, or was revoked"},
	protocol.RequestReused: {ReasonRequestReused, "this request id was used for another method or other arguments"},
	protocol.NoMethod:      {ReasonNoMethod, "the object on the tag has no such method"},
	protocol.BadArguments:  {ReasonBadArguments, "the object on the tag takes other arguments"},
}

// fieldRefusals are the refusals whose body names a field. Their words have a %s for it.
var fieldRefusals = map[protocol.Status]wording{
	protocol.Incompatible:  {ReasonValueDoesNotFit, "the value of field %s does not fit its new type or size"},
	protocol.RequireFailed: {ReasonRequireFailed, "field %s does not have the value that the method requires"},
	protocol.Overflow:      {ReasonOverflow, "field %s would overflow"},
	protocol.Underflow:     {ReasonUnderflow, "field %s would go below zero"},
	protocol.LogFull:       {ReasonLogFull, "the log %s is full"},
}

// explain gives a tag's refusal a reason and words, and leaves other errors alone. c may be nil.
func explain(err error, c *Class) error {
	r, ok := errors.AsType[*session.Refusal](err)
	if !ok {
		return err
	}
	if w, ok := refusals[r.Status]; ok {
		return w.of(r)
	}
	body := protocol.NewCursor(r.Body)
	if w, ok := fieldRefusals[r.Status]; ok {
		w.what = "the tag refused: " + fmt.Sprintf(w.what, fieldName(c, protocol.FieldID(body.Bytes(4))))
		return w.of(r)
	}
	if e, ok := errors.AsType[expiredError](err); ok && r.Status == protocol.Expired {
		what := fmt.Sprintf("the token has expired: it was good until %s; this machine's time is %s, the tag's clock %s and the object's %s",
			e.expiry, e.now, body.Time(), body.Time())
		return wording{ReasonTokenExpired, what}.of(r)
	}
	return wording{ReasonUnknownRefusal, r.Error()}.of(r)
}

// reword is explain with other reasons and words for some statuses.
func reword(err error, c *Class, special map[protocol.Status]wording) error {
	if r, ok := errors.AsType[*session.Refusal](err); ok {
		if w, ok := special[r.Status]; ok {
			return w.of(r)
		}
	}
	return explain(err, c)
}

func fieldName(c *Class, field protocol.FieldID) string {
	if c == nil {
		return field.String()
	}
	return c.FieldName(field)
}

func (w wording) of(r *session.Refusal) *fault.Error {
	return fault.New(fault.Refused, "%w", wordedRefusal{w.what, r}).Because(w.reason)
}

// A wordedRefusal keeps the tag's status within reach of errors.As.
type wordedRefusal struct {
	words string
	cause *session.Refusal
}

func (w wordedRefusal) Error() string { return w.words }
func (w wordedRefusal) Unwrap() error { return w.cause }
