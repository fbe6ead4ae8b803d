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

type claim struct {
	recorded
	shipment *domain.Handover
	newID    bool
}

// NewClaim returns the job of claiming a shipment's tags, with newID under fresh random ids.
func NewClaim(book *ledger.Ledger, shipment *domain.Handover, newID bool) Job {
	return claim{recorded{book}, shipment, newID}
}

// serve leaves the tap's intents on: a claimed tag no longer shows which hand-over it came under, so
// after a tear only the intent can tell.
func (j claim) serve(ctx context.Context, tap *domain.Tap, result *Result) error {
	j.attach(ctx, tap)
	claimed, err := tap.Claim(j.shipment, j.newID)
	result.ID = claimed.ID
	if errors.Is(err, domain.ErrAlreadyOwned) {
		return j.serveOwned(ctx, result)
	}
	if err != nil {
		return err
	}
	if claimed.Flagged {
		return errTwice(claimed.ID)
	}
	return nil
}

// serveOwned tells a tag that is presented twice from one of ours that is no part of the shipment.
func (j claim) serveOwned(ctx context.Context, result *Result) error {
	history, err := j.history(ctx, result.ID)
	if err != nil {
		return err
	}
	if !j.arrived(history) {
		return fault.New(fault.Refused, "this domain owns tag %s, and the ledger does not show it claimed from this shipment", result.ID).
			Hint("if its claim was cut short on another machine, present it there")
	}
	if history.Flagged {
		return errTwice(result.ID)
	}
	result.Status = Already
	return nil
}

// arrived reports whether the ledger shows an id claimed from this shipment.
func (j claim) arrived(history ledger.History) bool {
	return slices.ContainsFunc(history.Events, func(event ledger.Event) bool {
		isClaim := event.Kind == ledger.Claimed || event.Kind == ledger.TakenBack
		return isClaim && bytes.Equal(event.Handover, j.shipment.ID[:])
	})
}
