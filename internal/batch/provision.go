package batch

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// Provision gives each blank tag the list's next id and its objects, and may ship it.
//
// Blank tags look alike, so one is first taken under a marker, and the ledger binds an id to that
// marker. From then on the tag itself says where it stands: it shows the marker or the id, to its owner
// or under the hand-over, and each leads to the same row.
type Provision struct {
	// Start is the list as the run found it.
	Start ledger.Summary

	plan     *Plan
	ledger   *ledger.Ledger
	list     *ledger.List
	shipment *domain.Outgoing // nil if the tags stay
}

// NewProvision puts the plan's list in the ledger and, if there is work left, saves the shipment's
// hand-over, so that no tag waits for either.
func NewProvision(ctx context.Context, plan *Plan, book *ledger.Ledger, shipment *domain.Outgoing) (*Provision, error) {
	list, err := book.Load(ctx, plan.IDs())
	if err != nil {
		return nil, err
	}
	start, err := list.Summary(ctx)
	if err != nil {
		return nil, err
	}
	if shipment != nil && start.Free+start.Bound > 0 {
		if _, err := shipment.Save(); err != nil {
			return nil, err
		}
	}
	return &Provision{Start: start, plan: plan, ledger: book, list: list, shipment: shipment}, nil
}

// End returns the list as it is now, and the ids that were unfinished at the start and still are. Other
// unfinished ids belong to tags that this run set aside, or that another line has in hand.
func (p *Provision) End(ctx context.Context) (summary ledger.Summary, stale []ledger.Draw, err error) {
	summary, err = p.list.Summary(ctx)
	if err != nil {
		return ledger.Summary{}, nil, err
	}
	for _, draw := range summary.Unfinished {
		sameTag := func(was ledger.Draw) bool { return bytes.Equal(was.Marker, draw.Marker) }
		if slices.ContainsFunc(p.Start.Unfinished, sameTag) {
			stale = append(stale, draw)
		}
	}
	return summary, stale, nil
}

func (p *Provision) ready(ctx context.Context) (bool, error) {
	if err := p.ledger.Ping(ctx); err != nil {
		return false, err
	}
	return p.list.Left(ctx)
}

func (p *Provision) serve(ctx context.Context, tap *domain.Tap, result *Result) error {
	tap.Untracked = true // the ledger keeps the account of unfinished work
	marker, err := p.plan.markers.New()
	if err != nil {
		return halt{err}
	}
	tag := &piece{Provision: p, tap: tap, result: result}

	// A take that is refused tells how far an earlier run got with this tag.
	taken, err := tap.Take(marker)
	if p.plan.markers.Has(taken.ID) {
		result.marker = taken.ID
	}
	switch {
	case errors.Is(err, domain.ErrOwned) && p.shipment != nil:
		return tag.resumeShipped(ctx)
	case err != nil && !errors.Is(err, domain.ErrAlreadyOwned):
		return err
	case result.marker == nil:
		return tag.resumeOwned(ctx, taken.ID)
	}
	return tag.begin(ctx)
}
