package batch

import (
	"context"
	"errors"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

type transfer struct {
	recorded
	markers  *domain.Markers
	shipment *domain.Outgoing
}

// NewTransfer returns the job of adding tags to a shipment, whose hand-over it saves now.
func NewTransfer(d *domain.Domain, book *ledger.Ledger, shipment *domain.Outgoing) (Job, error) {
	markers, err := d.Markers()
	if err != nil {
		return nil, err
	}
	if _, err := shipment.Save(); err != nil {
		return nil, err
	}
	return transfer{recorded{book}, markers, shipment}, nil
}

func (j transfer) serve(ctx context.Context, tap *domain.Tap, result *Result) error {
	j.attach(ctx, tap)
	id, err := tap.OwnedID()
	if errors.Is(err, domain.ErrNotOwner) {
		// It may be in this shipment already.
		shipped, err := tap.Shipped(j.shipment.Handover())
		result.ID, result.Status = shipped.ID, Already
		return err
	}
	if err != nil {
		return err
	}
	result.ID = id

	history, err := j.history(ctx, id)
	if err != nil {
		return err
	}
	if j.markers.Has(id) || history.State == ledger.StateProvisioning {
		return errUnfinished
	}
	_, err = tap.Transfer(j.shipment)
	return err
}
