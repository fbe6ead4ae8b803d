package domain

import (
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// wording is a refusal in words: what happened, and what to do. The statuses that name a field have a
// %s for it.
type wording struct{ what, hint string }

var refusals = map[protocol.Status]wording{
	protocol.Forbidden:     {"this domain's role on the tag does not allow that", "ask the tag's owner"},
	protocol.Denied:        {"the tag has no such object, or it takes none of this key store's tokens", "check the tag and `rfidctl token list`; after a rekey, only the new owner's tokens work"},
	protocol.NotFound:      {"the tag has no such object", "`rfidctl tag info` lists its objects"},
	protocol.Exists:        {"the tag has an object of this class already", "change it with `rfidctl object update`, or remove it with `rfidctl object delete`"},
	protocol.Full:          {"the tag is full: it has no room for another object", "its owner removes one with `rfidctl object delete`"},
	protocol.TooLarge:      {"the object is larger than this tag's objects may be", "`rfidctl class show` gives its size and `rfidctl tag info` the tag's limit; make the fields smaller"},
	protocol.Revoked:       {"the token has been revoked", "ask the object's owner for a new one"},
	protocol.Spent:         {"the one-time token is spent on this object, or was revoked", "ask the object's owner for a new one"},
	protocol.RequestReused: {"this request id was used for another method or other arguments", "give each call a request id of its own"},
	protocol.NoMethod:      {"the object on the tag has no such method", "it was made from another revision of the class; its owner runs `rfidctl object update`"},
	protocol.BadArguments:  {"the object on the tag takes other arguments", "it was made from another revision of the class: its owner runs `rfidctl object update`, or sends a new token"},
	protocol.Incompatible:  {"the value of field %s does not fit its new type or size", "give the field a value in this command, as FIELD=VALUE"},
	protocol.RequireFailed: {"field %s does not have the value that the method requires", "nothing was changed"},
	protocol.Overflow:      {"field %s would overflow", "nothing was changed"},
	protocol.Underflow:     {"field %s would go below zero", "nothing was changed"},
	protocol.LogFull:       {"the log %s is full", "nothing was changed; the object's owner can make it longer or rolling with `rfidctl object update`"},
}

// explain puts a tag's refusal into words, and leaves other errors alone. c may be nil.
func explain(err error, c *Class) error {
	r, ok := errors.AsType[*session.Refusal](err)
	if !ok {
		return err
	}
	body := protocol.NewCursor(r.Body)
	if e, ok := errors.AsType[expiredError](err); ok && r.Status == protocol.Expired {
		return refusal(r, "the token has expired: it was good until %s; this machine's time is %s, the tag's clock %s and the object's %s",
			e.expiry, e.now, body.Time(), body.Time()).
			Hint("ask for a new token; if a clock is wrong, the tag's owner runs `rfidctl tag reset-clock`, and any call by the object's owner sets the object's")
	}
	w, known := refusals[r.Status]
	switch {
	case !known:
		return refusal(r, "%v", r).Hint("the tag and this rfidctl may be of different versions; run `rfidctl doctor`")
	case r.Status < protocol.Incompatible:
		return refusal(r, "%s", w.what).Hint("%s", w.hint)
	}
	field := protocol.FieldID(body.Bytes(4))
	name := field.String()
	if c != nil {
		name = c.FieldName(field)
	}
	return refusal(r, "the tag refused: "+w.what, name).Hint("%s", w.hint)
}

// A wordedRefusal keeps the tag's status within reach of errors.As.
type wordedRefusal struct {
	words string
	cause *session.Refusal
}

func (w wordedRefusal) Error() string { return w.words }
func (w wordedRefusal) Unwrap() error { return w.cause }

func refusal(r *session.Refusal, format string, args ...any) *fault.Error {
	return fault.New(fault.Refused, "%w", wordedRefusal{fmt.Sprintf(format, args...), r})
}

// reword is explain with other words for some statuses.
func reword(err error, c *Class, special map[protocol.Status]wording) error {
	if r, ok := errors.AsType[*session.Refusal](err); ok {
		if w, ok := special[r.Status]; ok {
			return refusal(r, "%s", w.what).Hint("%s", w.hint)
		}
	}
	return explain(err, c)
}

func explainInstall(err error, c *Class) error {
	denied := wording{"the tag is under an issuer lock, and takes none of this key store's install tokens",
		"its issuer mints one with `rfidctl token mint --class manager --method install`"}
	if !c.record.Issuer.IsZero() {
		denied = wording{"the tag is not locked to the issuer that class " + c.Name + " names", "use one of that issuer's tags; the class key was not given away"}
	}
	return reword(err, c, map[protocol.Status]wording{
		protocol.Denied:    denied,
		protocol.Forbidden: {"this domain may not install objects on the tag", "its owner allows that with `rfidctl tag grant --allow install`"},
	})
}

func explainRekey(err error, c *Class) error {
	if c != Manager {
		return explain(err, c)
	}
	return reword(err, c, map[protocol.Status]wording{
		protocol.Denied:    {"the tag is under an issuer lock already", "only a token from its issuer changes that: `rfidctl token mint --class manager --method rekey`"},
		protocol.Forbidden: {"only the tag's owner can put it under an issuer lock", "ask the tag's owner"},
	})
}
