package gate

import (
	"crypto/rand"
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// A Request is a checked call, with the id under which an object applies it at most once.
type Request struct {
	*domain.Call
	// ID is the request id.
	ID string
	// Arguments are the call's NAME=VALUE words, as they were given.
	Arguments []string
}

// NewRequest checks a call. An empty id draws one.
func NewRequest(d *domain.Domain, c *domain.Class, method string, arguments []string, id string) (Request, error) {
	values, err := class.ParseAssignments(arguments)
	if err != nil {
		return Request{}, err
	}
	call, err := d.NewCall(c, method, values)
	if err != nil {
		return Request{}, err
	}
	if id == "" {
		id = strings.ToLower(rand.Text()[:16])
	}
	return Request{Call: call, ID: id, Arguments: arguments}, nil
}

// A TornError reports a call that the object may or may not have applied. Sending the same request
// to the same tag settles it.
type TornError struct {
	Request Request
	cause   error
}

func (e *TornError) Error() string { return e.cause.Error() }

func (e *TornError) Unwrap() error { return e.cause }

// Send makes the call. If the tag leaves during it, the error is a *TornError.
func (r Request) Send(tap *domain.Tap) (domain.Answer, error) {
	answer, err := tap.Call(r.Call, r.ID)
	// NoTag counts too: a method that this key store takes for read-only may write on a tag with a
	// newer definition.
	kind := fault.KindOf(err)
	if kind == fault.Torn || kind == fault.NoTag {
		return answer, &TornError{Request: r, cause: err}
	}
	return answer, err
}
