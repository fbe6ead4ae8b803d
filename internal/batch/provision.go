package batch

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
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
func NewProvision(ctx context.Context, plan *Plan, l *ledger.Ledger, shipment *domain.Outgoing) (*Provision, error) {
	list, err := l.Load(ctx, plan.IDs())
	if err != nil {
		return nil, err
	}
	p := &Provision{plan: plan, ledger: l, list: list, shipment: shipment}
	if p.Start, err = list.Summary(ctx); err != nil {
		return nil, err
	}
	if shipment != nil && p.Start.Free+p.Start.Bound > 0 {
		_, err = shipment.Save()
	}
	return p, err
}

// End returns the list as it is now, and the ids that were unfinished at the start and still are. Other
// unfinished ids belong to tags that this run set aside, or that another line has in hand.
func (p *Provision) End(ctx context.Context) (sum ledger.Summary, stale []ledger.Draw, err error) {
	sum, err = p.list.Summary(ctx)
	for _, draw := range sum.Unfinished {
		if slices.ContainsFunc(p.Start.Unfinished, func(was ledger.Draw) bool { return bytes.Equal(was.Marker, draw.Marker) }) {
			stale = append(stale, draw)
		}
	}
	return sum, stale, err
}

func (p *Provision) ready(ctx context.Context) (bool, error) {
	if err := p.ledger.Ping(ctx); err != nil {
		return false, err
	}
	return p.list.Left(ctx)
}

func (p *Provision) serve(ctx context.Context, tap *domain.Tap, r *Result) error {
	tap.Untracked = true
	marker, err := p.plan.markers.New()
	if err != nil {
		return halt{err}
	}
	t := &piece{Provision: p, tap: tap, r: r}
	out, err := tap.Take(marker)
	if p.plan.markers.Has(out.ID) {
		r.marker = out.ID
	}
	switch {
	case errors.Is(err, domain.ErrOwned) && p.shipment != nil:
		return t.resumeShipped(ctx)
	case err != nil && !errors.Is(err, domain.ErrAlreadyOwned):
		return err
	case r.marker == nil:
		return t.resumeOwned(ctx, out.ID)
	}
	return t.begin(ctx)
}

// A piece is one tag on its way through a Provision.
type piece struct {
	*Provision
	tap  *domain.Tap
	r    *Result
	draw ledger.Draw
}

func (t *piece) drew(draw ledger.Draw) {
	t.draw, t.r.ID, t.r.Line = draw, draw.ID, t.plan.Rows[draw.Position].Line
}

// begin starts on a tag that carries a marker.
func (t *piece) begin(ctx context.Context) error {
	// Once the tag has its id, an object left by a former owner could not be told from this run's.
	for _, c := range t.plan.Classes {
		if has, err := t.tap.Has(c); err != nil {
			return err
		} else if has {
			return t.letGo(fault.New(fault.Refused, "the tag is unowned but not blank: it holds an object of class %s", c.Name).
				Hint("to reuse it, run `rfidctl tag take` and then `rfidctl tag relinquish --wipe`"))
		}
	}
	draw, err := t.list.Bind(ctx, t.r.marker)
	switch {
	case errors.Is(err, ledger.ErrExhausted):
		t.r.Status = Spare
		return t.letGo(nil)
	case errors.Is(err, ledger.ErrOtherList):
		return err
	case err != nil:
		return halt{err}
	case draw.State != ledger.Bound:
		return fault.New(fault.Refused, "the tag is a copy of the one that has since become %s", draw.ID).Hint("keep it out of the shipment")
	}
	t.drew(draw)
	if err := t.tap.Rename(draw.ID); err != nil {
		return err
	}
	return t.complete(ctx, false)
}

// letGo leaves the tag unowned again, and returns why.
func (t *piece) letGo(why error) error {
	if _, err := t.tap.Relinquish(false); err != nil {
		return err
	}
	return why
}

// complete does what is left to a tag that carries its id.
func (t *piece) complete(ctx context.Context, resumed bool) error {
	for i, c := range t.plan.Classes {
		if resumed {
			if has, err := t.tap.Has(c); err != nil {
				return err
			} else if has {
				continue
			}
		}
		image, err := t.plan.image(t.plan.Rows[t.draw.Position], c)
		if err != nil {
			return halt{err}
		}
		if _, err := t.tap.Install(image); fault.KindOf(err) == fault.Refused {
			return t.undo(ctx, t.plan.Classes[:i], err)
		} else if err != nil {
			return err
		}
	}
	if t.shipment != nil {
		if _, err := t.tap.Transfer(t.shipment); err != nil {
			return err
		}
	}
	return t.finish(ctx)
}

// undo takes the id back from a tag that refuses an object, so that the next tag gets it. The steps
// are begin's and complete's in reverse, so a tear leaves a state that those know.
func (t *piece) undo(ctx context.Context, installed []*domain.Class, why error) error {
	for _, c := range installed {
		if _, err := t.tap.Delete(c.ID, c); err != nil {
			return err
		}
	}
	if err := t.tap.Rename(t.draw.Marker); err != nil {
		return err
	}
	if err := t.ledger.Release(ctx, t.draw.ID); err != nil {
		return halt{err}
	}
	t.r.ID, t.r.Line, t.r.marker = nil, 0, t.draw.Marker
	return t.letGo(why)
}

func (t *piece) finish(ctx context.Context) error {
	now := t.plan.d.Now()
	events := []ledger.Event{{Kind: ledger.Taken, Time: now, Key: t.draw.Marker}}
	for _, c := range t.plan.Classes {
		events = append(events, ledger.Event{Kind: ledger.Installed, Time: now, Class: t.plan.d.Label(c)})
	}
	if t.shipment != nil {
		h := t.shipment.Handover()
		events = append(events, ledger.Event{Kind: ledger.Shipped, Time: now, PeerID: h.Peer.ID[:], PeerName: h.Peer.Name, Handover: h.ID[:]})
	}
	flagged, err := t.ledger.Finish(ctx, t.draw.ID, events...)
	switch {
	case errors.Is(err, ledger.ErrNotBound): // released while the tag was on the reader
		return t.unrecorded(ctx, t.draw.ID)
	case err != nil:
		return halt{err}
	case flagged:
		return errTwice(t.draw.ID)
	}
	return nil
}
