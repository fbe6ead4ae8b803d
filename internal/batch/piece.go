package batch

import (
	"context"
	"errors"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// A piece is one tag on its way through a Provision.
type piece struct {
	*Provision
	tap    *domain.Tap
	result *Result
	draw   ledger.Draw
}

// drew notes which id of the list is this tag's.
func (p *piece) drew(draw ledger.Draw) {
	p.draw = draw
	p.result.ID = draw.ID
	p.result.Line = p.plan.Rows[draw.Position].Line
}

// begin starts on a tag that carries a marker.
func (p *piece) begin(ctx context.Context) error {
	// Once the tag has its id, an object left by a former owner could not be told from this run's.
	for _, c := range p.plan.Classes {
		has, err := p.tap.Has(c)
		if err != nil {
			return err
		}
		if has {
			return p.letGo(fault.New(fault.Refused, "the tag is unowned but not blank: it holds an object of class %s", c.Name).
				Because(ReasonLeftoverObject))
		}
	}

	draw, err := p.list.Bind(ctx, p.result.marker)
	switch {
	case errors.Is(err, ledger.ErrExhausted):
		p.result.Status = Spare
		return p.letGo(nil)
	case errors.Is(err, ledger.ErrOtherList):
		return err
	case err != nil:
		return halt{err}
	case draw.State != ledger.Bound:
		return fault.New(fault.Refused, "the tag is a copy of the one that has since become %s", draw.ID).Hint("keep it out of the shipment")
	}
	p.drew(draw)

	if err := p.tap.Rename(draw.ID); err != nil {
		return err
	}
	return p.complete(ctx, false)
}

// letGo leaves the tag unowned again, and returns why.
func (p *piece) letGo(why error) error {
	if _, err := p.tap.Relinquish(false); err != nil {
		return err
	}
	return why
}

// complete does what is left to a tag that carries its id. A resumed tag may have some objects already.
func (p *piece) complete(ctx context.Context, resumed bool) error {
	for i, c := range p.plan.Classes {
		if resumed {
			has, err := p.tap.Has(c)
			if err != nil {
				return err
			}
			if has {
				continue
			}
		}
		image, err := p.plan.image(p.plan.Rows[p.draw.Position], c)
		if err != nil {
			return halt{err}
		}
		_, err = p.tap.Install(image)
		if fault.KindOf(err) == fault.Refused {
			return p.undo(ctx, p.plan.Classes[:i], err)
		}
		if err != nil {
			return err
		}
	}
	if p.shipment != nil {
		if _, err := p.tap.Transfer(p.shipment); err != nil {
			return err
		}
	}
	return p.finish(ctx)
}

// undo takes the id back from a tag that refuses an object, so that the next tag gets it. The steps
// are begin's and complete's in reverse, so a tear leaves a state that those know.
func (p *piece) undo(ctx context.Context, installed []*domain.Class, why error) error {
	for _, c := range installed {
		if _, err := p.tap.Delete(c.ID, c); err != nil {
			return err
		}
	}
	if err := p.tap.Rename(p.draw.Marker); err != nil {
		return err
	}
	if err := p.ledger.Release(ctx, p.draw.ID); err != nil {
		return halt{err}
	}
	p.result.ID, p.result.Line = nil, 0
	p.result.marker = p.draw.Marker
	return p.letGo(why)
}

// finish records all that was done to the tag, in one transaction.
func (p *piece) finish(ctx context.Context) error {
	flagged, err := p.ledger.Finish(ctx, p.draw.ID, p.events()...)
	switch {
	case errors.Is(err, ledger.ErrNotBound): // released while the tag was on the reader
		return p.haltOnFreeID(ctx, p.draw.ID)
	case err != nil:
		return halt{err}
	case flagged:
		return errTwice(p.draw.ID)
	}
	return nil
}

func (p *piece) events() []ledger.Event {
	now := p.plan.d.Now()
	events := []ledger.Event{{Kind: ledger.Taken, Time: now, Key: p.draw.Marker}}
	for _, c := range p.plan.Classes {
		events = append(events, ledger.Event{Kind: ledger.Installed, Time: now, Class: p.plan.d.Label(c)})
	}
	if p.shipment == nil {
		return events
	}
	handover := p.shipment.Handover()
	return append(events, ledger.Event{
		Kind: ledger.Shipped, Time: now, PeerID: handover.Peer.ID[:], PeerName: handover.Peer.Name, Handover: handover.ID[:],
	})
}
