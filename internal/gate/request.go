package gate

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"math/big"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Request is a checked call, with the id under which an object applies it at most once.
type Request struct {
	*domain.Call
	// ID is the request id.
	ID string
	// Receipt is the station's own number from which ID was made, if there is one.
	Receipt string
	// Arguments are the call's NAME=VALUE words, as they were given.
	Arguments []string

	// drawn says that nobody chose the id, so that the journal may replace it with that of a torn call.
	drawn bool
	// recorded is Arguments as the journal has them.
	recorded json.RawMessage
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
	recorded, err := recordArguments(c, method, values, d.Now())
	if err != nil {
		return Request{}, err
	}
	r := Request{Call: call, ID: id, Arguments: arguments, recorded: recorded}
	if id == "" {
		r.ID, r.drawn = drawID(), true
	}
	return r, nil
}

func drawID() string { return strings.ToLower(rand.Text()[:16]) }

// UnderReceipt returns r with a request id that is d's key store's alone. A tag sees all the stations
// of a domain as one caller, so without that, two tills that number alike would pass for one sale.
func (r Request) UnderReceipt(d *domain.Domain, receipt string) Request {
	r.Receipt = text.Trim(receipt)
	r.ID = "receipt:" + selfOf(d).ID.String() + ":" + r.Receipt
	r.drawn = false
	return r
}

// selfOf describes d's own key store, which for a station is not the domain that it acts for.
func selfOf(d *domain.Domain) domain.Peer { return d.Peers()[0] }

// recordArguments returns the arguments as a JSON object. A uint is a number however it was typed, so
// that it can be added up. The others stay as they were given, so that the call can be made again.
func recordArguments(c *domain.Class, method string, values []class.Assignment, now time.Time) (json.RawMessage, error) {
	recorded := map[string]any{}
	m, isOwn := c.Method(method)
	if !isOwn {
		return json.Marshal(recorded) // a built-in method takes none
	}
	for _, value := range values {
		recorded[value.Name] = value.Value
	}
	encoded, err := c.Arguments(method, values, now)
	if err != nil {
		return nil, err
	}
	items, _ := protocol.ParseItems(encoded) // one for each of the method's arguments, in their order
	for i, item := range items {
		if item.Kind == protocol.Uint {
			recorded[m.Arguments[i].Name] = new(big.Int).SetBytes(item.Value)
		}
	}
	return json.Marshal(recorded)
}

// requestOf returns the request that an entry of the journal stands for.
func requestOf(d *domain.Domain, entry journal.Entry) (Request, error) {
	c, err := d.Class(entry.ClassID)
	if err != nil {
		return Request{}, err
	}
	arguments, err := journal.Words(entry.Arguments)
	if err != nil {
		return Request{}, err
	}
	return NewRequest(d, c, entry.Method, arguments, entry.RequestID)
}

// isCallOf reports whether an entry is for the same method as r, with the same arguments.
func (r Request) isCallOf(entry journal.Entry) bool {
	return entry.ClassID == r.Class.ID.String() && entry.Method == r.Method && bytes.Equal(entry.Arguments, r.recorded)
}

// A TornError reports a call that the object may or may not have applied. Sending the same request
// to the same tag settles it.
type TornError struct {
	Request Request
	// Tag is the id of the tag that left, or "" if it has no owner.
	Tag   string
	cause error
}

func (e *TornError) Error() string { return e.cause.Error() }

func (e *TornError) Unwrap() error { return e.cause }

// send makes the call. If the tag leaves during it, the error is a *TornError.
func (r Request) send(tap *domain.Tap, tag string) (domain.Answer, error) {
	answer, err := tap.Call(r.Call, r.ID)
	return answer, r.tornOr(err, tag)
}

// tornOr returns a *TornError if err leaves the call in doubt, and otherwise err.
func (r Request) tornOr(err error, tag string) error {
	// NoTag counts too: a method that this key store takes for read-only may write on a tag with a
	// newer definition.
	kind := fault.KindOf(err)
	if kind == fault.Torn || kind == fault.NoTag {
		return &TornError{Request: r, Tag: tag, cause: err}
	}
	return err
}
