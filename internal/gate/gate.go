// Package gate serves taps, and keeps the rule that one presentation of a tag is charged once.
//
// A Gate makes the same calls to each tag that arrives, and a Till makes one call for each sale. Three
// things keep a charge from counting twice:
//
//   - The object applies a request id at most once, so a torn call is retried under the same id.
//   - A gate remembers which tags have just paid, and holds them off (memory.go).
//   - The journal, if there is one, has each call before the tag acts, and so outlives a killed process
//     (stay.go). A later tap settles what it left torn (settle.go).
package gate

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// DefaultHoldOff outlasts a wobble of the hand, and is over before the same guest can order again.
const DefaultHoldOff = 3 * time.Second

// Options say what a gate does to each tag.
type Options struct {
	// Calls are the CLASS.METHODs to call, in order. The first that fails ends the tap.
	Calls []string
	// Arguments are the calls' NAME=VALUE words.
	Arguments []string
	// Reencrypt re-encrypts every identifier on a tag that the domain owns.
	Reencrypt bool
	// HoldOff is how long a tag that has paid must stay away before it pays again.
	HoldOff time.Duration
	// SettleWithin, if positive, lets a call stand for one that another gate tore at most this long ago.
	SettleWithin time.Duration
	// Journal, if set, records each call.
	Journal *journal.Journal
	// Resume holds off a tag that lies on a reader at the start, if the journal says that it was the
	// last to pay there.
	Resume bool
	// Clock measures the hold-off and the wait for a torn tag. The default is time.Now, which a change
	// of the machine's date does not upset.
	Clock func() time.Time
}

// A Gate serves tags, from several readers at once.
type Gate struct {
	till    Till
	options Options
	plan    []plannedCall
	memory  *memory
}

// New checks the options, and returns a gate. The caller closes it.
func New(d *domain.Domain, options Options) (*Gate, error) {
	if options.Clock == nil {
		options.Clock = time.Now
	}
	slips := slipsOf(d)
	slips.sweep()
	g := &Gate{
		till:    Till{Domain: d, Journal: options.Journal},
		options: options,
		memory:  newMemory(options.HoldOff, options.Clock, slips),
	}
	if err := g.planCalls(); err != nil {
		return nil, err
	}
	return g, nil
}

// Close removes the gate's files. It leaves the journal open.
func (g *Gate) Close() { g.memory.forgetTears() }

// Left tells the gate that the card on a reader has gone.
func (g *Gate) Left(reader string) { g.memory.noteLeft(reader) }

// A Visit is what became of one arrival. It tells as much as was done before Err.
type Visit struct {
	// Identity is nil if the tag was not identified.
	Identity *domain.Identity
	// Reencrypted counts the identifiers that were re-encrypted.
	Reencrypted int
	// Held says that the tag was not called, since this presentation of it has paid already.
	Held bool
	// Sales are the calls that were answered.
	Sales []Sale
	Err   error
}

// Charged reports whether any call of the visit changed the tag, now or in an earlier try.
func (v Visit) Charged() bool {
	return slices.ContainsFunc(v.Sales, func(sale Sale) bool { return sale.Request.Counts })
}

// Serve works with one arrival, using any keys that were imported since the last.
func (g *Gate) Serve(arrival reader.Arrival) Visit {
	if arrival.Err != nil {
		return Visit{Err: arrival.Err}
	}
	d := g.till.Domain
	if err := d.Store().Reload(); err != nil {
		d.Warn(fmt.Sprintf("going on with the keys in memory, since the key store cannot be read again: %v", err))
	}
	tap := d.Tap(arrival.Tag)
	defer tap.Stop()
	var visit Visit
	visit.Err = g.work(tap, arrival, &visit)
	return visit
}

func (g *Gate) work(tap *domain.Tap, arrival reader.Arrival, visit *Visit) error {
	// A call that cannot be made is reported later, with the tag's id.
	requests, planErr := g.Requests()
	for _, request := range requests {
		tap.Expect(request.Call)
	}
	identity, err := tap.Identify()
	if err != nil {
		return g.serveStranger(tap, err, visit)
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

	// With calls, it is they that are refused, so that the journal has the attempt.
	if identity.Blocked && len(requests) == 0 {
		return identity.Refusal()
	}

	// The calls go last, so that no other failure can follow a charge.
	defer g.memory.claim(identity.ID)()
	stay, err := g.till.begin(tap, arrival.Reader, identity.ID)
	if err != nil {
		return err
	}
	err = planErr
	if len(requests) > 0 {
		err = g.callOnce(stay, arrival, requests, visit)
	}
	stay.settleOthers(err)
	return err
}

// callOnce makes the gate's calls, unless this presentation of the tag has had them.
func (g *Gate) callOnce(stay *stay, arrival reader.Arrival, requests []Request, visit *Visit) error {
	paid, err := g.hasPaid(stay.tag, arrival, requests)
	if err != nil {
		return err
	}
	tapID, isRetry := g.tapID(stay, requests)
	if paid && !isRetry {
		visit.Held = true
		g.memory.notePaid(stay.tag, arrival.Reader)
		return nil
	}

	err = callEach(stay, tapID, requests, visit)
	if errors.Is(err, errSettledElsewhere) {
		// Another gate has let the guest through on the torn tap, so this is a new one after all.
		g.memory.noteSettled(stay.tag)
		tapID, visit.Sales = drawID(), nil
		err = callEach(stay, tapID, requests, visit)
	}
	if torn, left := errors.AsType[*TornError](err); left {
		if err := g.memory.noteTorn(stay.tag, tapID, torn.Request.ID); err != nil {
			g.till.Domain.Warn(fmt.Sprintf("if request %s is settled by hand, this gate will not know: %v", torn.Request.ID, err))
		}
		return err
	}
	if err == nil || rulesOutRepeat(err) {
		g.memory.noteSettled(stay.tag)
	}
	if visit.Charged() {
		g.memory.notePaid(stay.tag, arrival.Reader)
	}
	return err
}

var errSettledElsewhere = errors.New("another gate has settled this call")

func callEach(stay *stay, tapID string, requests []Request, visit *Visit) error {
	for i, request := range requests {
		request.ID = requestIDIn(tapID, i)
		answer, err := stay.call(request)
		if err != nil {
			return err
		}
		if answer.Settled {
			return errSettledElsewhere
		}
		visit.Sales = append(visit.Sales, Sale{Tag: stay.tag, Request: request, Answer: answer})
	}
	return nil
}

// hasPaid asks the gate's memory and, for a tag that may have lain through a restart, the journal.
func (g *Gate) hasPaid(tag string, arrival reader.Arrival, requests []Request) (bool, error) {
	if !slices.ContainsFunc(requests, func(r Request) bool { return r.Counts }) {
		return false, nil // reading twice does no harm
	}
	if g.memory.hasPaid(tag, arrival) {
		return true, nil
	}
	if !g.options.Resume || g.till.Journal == nil || !g.memory.isFirstFind(arrival) {
		return false, nil
	}
	last, found, err := g.till.Journal.LastOn(arrival.Reader)
	return found && last.Tag == tag && last.Status == journal.OK, err
}

// tapID returns the id of the torn tap that the tag has come back to finish, or else a new one.
func (g *Gate) tapID(stay *stay, requests []Request) (id string, isRetry bool) {
	if torn, found := g.memory.tornTapOf(stay.tag); found {
		return torn.tapID, true
	}
	for _, request := range requests {
		if entry, found := stay.retryOf(request); found {
			return tapIDOf(entry.RequestID), true
		}
	}
	return requests[0].ID, false
}
