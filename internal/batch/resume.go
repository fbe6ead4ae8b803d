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
func (t *piece) find(ctx context.Context, id tagid.ID) error {
	t.r.ID = id
	draw, listed, err := t.list.Lookup(ctx, id)
	if err != nil {
		return halt{err}
	}
	if !listed {
		return fault.New(fault.Refused, "the tag is not blank: this domain gave it id %s, which is not in the list", id).Hint(hintHistory, id)
	}
	switch t.drew(draw); draw.State {
	case ledger.Free:
		return t.unrecorded(ctx, id)
	case ledger.Used:
		return fault.New(fault.Refused, "the tag is not blank: it got id %s outside a production run", id).Hint(hintHistory, id)
	}
	t.r.marker = draw.Marker
	return nil
}

// unrecorded keeps an id that turns up on a tag from being drawn for another.
func (t *piece) unrecorded(ctx context.Context, id tagid.ID) error {
	if _, err := t.ledger.Record(ctx, id, ledger.Event{Kind: ledger.Taken, Time: t.plan.d.Now()}); err != nil {
		return halt{err}
	}
	return halt{fault.New(fault.Refused, "the tag carries id %s, which ledger %s had as free; it is now recorded as used", id, t.ledger).
		Hint("if this list was begun with another ledger, go on with that one, or ids will go on two tags; otherwise run the same command again without this tag")}
}

func (t *piece) resumeOwned(ctx context.Context, id tagid.ID) error {
	if err := t.find(ctx, id); err != nil {
		return err
	}
	if t.draw.State == ledger.Bound {
		return t.complete(ctx, true)
	}
	if t.shipment != nil {
		return fault.New(fault.Refused, "tag %s was provisioned before, and is not in this shipment", id).Hint("`rfidctl batch transfer` ships it")
	}
	for _, c := range t.plan.Classes {
		if has, err := t.tap.Has(c); err != nil {
			return err
		} else if !has {
			return fault.New(fault.Refused, "tag %s was provisioned before, and holds no object of class %s", id, c.Name).Hint("`rfidctl object install` adds one")
		}
	}
	t.r.Status = Already
	return nil
}

func (t *piece) resumeShipped(ctx context.Context) error {
	out, err := t.tap.Shipped(t.shipment.Handover())
	if errors.Is(err, domain.ErrNotOwner) {
		return domain.ErrOwned
	} else if err != nil {
		return err
	}
	if err := t.find(ctx, out.ID); err != nil {
		return err
	}
	if t.draw.State == ledger.Bound {
		return t.finish(ctx)
	}
	t.r.Status = Already
	return nil
}
