package batch

import (
	"context"
	"errors"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// find looks up the id that a tag shows. It refuses one that no run over this list gave out.
func (p *piece) find(ctx context.Context, id tagid.ID) error {
	p.result.ID = id
	draw, listed, err := p.list.Lookup(ctx, id)
	if err != nil {
		return halt{err}
	}
	if !listed {
		return fault.New(fault.Refused, "the tag is not blank: this domain gave it id %s, which is not in the list", id).
			Because(ReasonNotBlank).With(id)
	}
	p.drew(draw)
	switch draw.State {
	case ledger.Free:
		return p.haltOnFreeID(ctx, id)
	case ledger.Used:
		return fault.New(fault.Refused, "the tag is not blank: it got id %s outside a production run", id).
			Because(ReasonNotBlank).With(id)
	}
	p.result.marker = draw.Marker
	return nil
}

// haltOnFreeID keeps an id that turns up on a tag from being drawn for another. It stops the line,
// since more ids that the ledger has as free may be on tags.
func (p *piece) haltOnFreeID(ctx context.Context, id tagid.ID) error {
	taken := ledger.Event{Kind: ledger.Taken, Time: p.plan.d.Now()}
	if _, err := p.ledger.Record(ctx, id, taken); err != nil {
		return halt{err}
	}
	return halt{fault.New(fault.Refused, "the tag carries id %s, which ledger %s had as free; it is now recorded as used", id, p.ledger).
		Hint("if this list was begun with another ledger, go on with that one, or ids will go on two tags; otherwise run the same command again without this tag")}
}

// resumeOwned goes on with a tag that this domain owns under an id.
func (p *piece) resumeOwned(ctx context.Context, id tagid.ID) error {
	if err := p.find(ctx, id); err != nil {
		return err
	}
	if p.draw.State == ledger.Bound {
		return p.complete(ctx, true)
	}
	if p.shipment != nil {
		return fault.New(fault.Refused, "tag %s was provisioned before, and is not in this shipment", id).Because(ReasonNotShipped)
	}
	for _, c := range p.plan.Classes {
		has, err := p.tap.Has(c)
		if err != nil {
			return err
		}
		if !has {
			return fault.New(fault.Refused, "tag %s was provisioned before, and holds no object of class %s", id, c.Name).
				Because(ReasonObjectNotAdded)
		}
	}
	p.result.Status = Already
	return nil
}

// resumeShipped goes on with a tag that is not free and not ours, which may be in this run's shipment.
func (p *piece) resumeShipped(ctx context.Context) error {
	shipped, err := p.tap.Shipped(p.shipment.Handover())
	if errors.Is(err, domain.ErrNotOwner) {
		return domain.ErrOwned
	}
	if err != nil {
		return err
	}
	if err := p.find(ctx, shipped.ID); err != nil {
		return err
	}
	if p.draw.State == ledger.Bound {
		return p.finish(ctx)
	}
	p.result.Status = Already
	return nil
}
