// Package gate serves taps, as a gate, a till or a re-encryption pad does. It keeps the rule that a
// payment counts once, however often its tag leaves and comes back.
package gate

import (
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// settleWithin is how long a torn call waits for its tag. Later, the tag has come for another.
const settleWithin = 10 * time.Minute

// Options say what a gate does to each tag.
type Options struct {
	// Call is the CLASS.METHOD to call, or "" for none.
	Call string
	// Arguments are the call's NAME=VALUE words.
	Arguments []string
	// Reencrypt re-encrypts every identifier on a tag that the domain owns.
	Reencrypt bool
}

// A Gate serves tags, from several readers at once.
type Gate struct {
	domain  *domain.Domain
	options Options

	mu   sync.Mutex
	torn map[string]tornRequest // by tag id
}

type tornRequest struct {
	Request
	at time.Time
}

// New checks the options against the key store as it is now. A station that lacks a permit for the
// call gets only a warning, since new keys may reach it while it runs.
func New(d *domain.Domain, options Options) (*Gate, error) {
	g := &Gate{domain: d, options: options, torn: map[string]tornRequest{}}
	if options.Call == "" {
		return g, nil
	}
	request, err := g.NewRequest()
	if fault.KindOf(err) == fault.Refused && d.Store().Contents().IsStation {
		d.Warn(fmt.Sprintf("%v; tags are refused until this station imports keys that permit %s", err, options.Call))
		return g, nil
	}
	if err != nil {
		return nil, err
	}
	// From now on the class goes by its id, so that a namesake imported later changes nothing.
	g.options.Call = request.Class.ID.String() + "." + request.Method
	return g, nil
}

// NewRequest returns the gate's call under a new request id.
func (g *Gate) NewRequest() (Request, error) {
	c, method, err := g.domain.SplitMethod(g.options.Call)
	if err != nil {
		return Request{}, err
	}
	return NewRequest(g.domain, c, method, g.options.Arguments, "")
}

// A Visit is what became of one tap. It tells as much as was done before Err.
type Visit struct {
	// Identity is nil if the tag was not identified.
	Identity *domain.Identity
	// Reencrypted counts the identifiers that were re-encrypted.
	Reencrypted int
	// Request and Answer are the call, if one was answered.
	Request Request
	Answer  *domain.Answer
	Err     error
}

// Serve works with a tag whose applet is selected, using any keys that were imported since the last.
func (g *Gate) Serve(tag apdu.Transport) Visit {
	if err := g.domain.Store().Reload(); err != nil {
		g.domain.Warn(fmt.Sprintf("going on with the keys in memory, since the key store cannot be read again: %v", err))
	}
	tap := g.domain.Tap(tag)
	defer tap.Stop()
	var visit Visit
	visit.Err = g.work(tap, &visit)
	return visit
}

func (g *Gate) work(tap *domain.Tap, visit *Visit) error {
	identity, err := tap.Identify()
	if err != nil {
		return err
	}
	visit.Identity = &identity
	if g.options.Reencrypt {
		// On a tag that is not ours, the tap has re-encrypted all that it can.
		visit.Reencrypted = 1
		if identity.Role == "owner" {
			_, visit.Reencrypted, err = tap.Reencrypt()
			if err != nil {
				return err
			}
		}
	}
	// The call goes last, so that a visit with an error never hides one that was applied.
	if g.options.Call == "" {
		return nil
	}
	return g.callOnce(tap, visit)
}

// callOnce makes the call, or repeats the one that this tag left in the middle of.
func (g *Gate) callOnce(tap *domain.Tap, visit *Visit) error {
	tagID := visit.Identity.ID
	request, err := g.requestFor(tagID)
	if err != nil {
		return err
	}
	answer, err := request.Send(tap)

	g.mu.Lock()
	defer g.mu.Unlock()
	if _, left := errors.AsType[*TornError](err); left {
		g.torn[tagID] = tornRequest{request, time.Now()}
	}
	if err != nil {
		return err
	}
	delete(g.torn, tagID)
	visit.Request, visit.Answer = request, &answer
	return nil
}

func (g *Gate) requestFor(tagID string) (Request, error) {
	g.mu.Lock()
	maps.DeleteFunc(g.torn, func(_ string, r tornRequest) bool { return time.Since(r.at) > settleWithin })
	torn, unsettled := g.torn[tagID]
	g.mu.Unlock()
	if unsettled {
		return torn.Request, nil
	}
	return g.NewRequest()
}
