package batch

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

const hintHistory = "`rfidctl ledger show %s` gives its history"

func errTwice(id tagid.ID) error {
	return fault.New(fault.Refused, "the tag is done, but its id %s has arrived twice, so two tags may carry it", id).Hint(hintHistory, id)
}

// recorded is the part of a job that keeps the ledger.
type recorded struct{ ledger *ledger.Ledger }

func (j recorded) ready(ctx context.Context) (bool, error) { return true, j.ledger.Ping(ctx) }

func (j recorded) attach(ctx context.Context, tap *domain.Tap) {
	tap.Record = func(id tagid.ID, event ledger.Event) (bool, error) {
		flagged, err := j.ledger.Record(ctx, id, event)
		return flagged, halting(err)
	}
}

// history is empty for an id that the ledger does not know.
func (j recorded) history(ctx context.Context, id tagid.ID) (ledger.History, error) {
	h, err := j.ledger.History(ctx, id)
	if errors.Is(err, ledger.ErrUnknown) {
		return h, nil
	}
	return h, halting(err)
}

type transfer struct {
	recorded
	markers  *domain.Markers
	shipment *domain.Outgoing
}

// NewTransfer returns the job of adding tags to a shipment, whose hand-over it saves now.
func NewTransfer(d *domain.Domain, l *ledger.Ledger, shipment *domain.Outgoing) (Job, error) {
	markers, err := d.Markers()
	if err == nil {
		_, err = shipment.Save()
	}
	return transfer{recorded{l}, markers, shipment}, err
}

var errUnfinished = fault.New(fault.Refused, "the tag's provisioning was cut short").
	Hint("present it to the `rfidctl batch provision` command that began it")

func (j transfer) serve(ctx context.Context, tap *domain.Tap, r *Result) (err error) {
	j.attach(ctx, tap)
	if r.ID, err = tap.OwnedID(); errors.Is(err, domain.ErrNotOwner) {
		out, err := tap.Shipped(j.shipment.Handover())
		r.ID, r.Status = out.ID, Already
		return err
	} else if err != nil {
		return err
	}
	h, err := j.history(ctx, r.ID)
	if err != nil {
		return err
	}
	if j.markers.Has(r.ID) || h.State == ledger.StateProvisioning {
		return errUnfinished
	}
	_, err = tap.Transfer(j.shipment)
	return err
}

type claim struct {
	recorded
	shipment *domain.Handover
	newID    bool
}

// NewClaim returns the job of claiming a shipment's tags, with newID under fresh random ids.
func NewClaim(l *ledger.Ledger, shipment *domain.Handover, newID bool) Job {
	return claim{recorded{l}, shipment, newID}
}

// serve leaves the tap's intents on: a claimed tag no longer shows which hand-over it came under, so
// after a tear only the intent can tell.
func (j claim) serve(ctx context.Context, tap *domain.Tap, r *Result) error {
	j.attach(ctx, tap)
	out, err := tap.Claim(j.shipment, j.newID)
	r.ID = out.ID
	if errors.Is(err, domain.ErrAlreadyOwned) {
		h, err := j.history(ctx, out.ID)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(h.Events, j.arrival) {
			return fault.New(fault.Refused, "this domain owns tag %s, and the ledger does not show it claimed from this shipment", out.ID).
				Hint("if its claim was cut short on another machine, present it there")
		}
		r.Status, out.Flagged = Already, h.Flagged
	} else if err != nil {
		return err
	}
	if out.Flagged {
		return errTwice(out.ID)
	}
	return nil
}

func (j claim) arrival(e ledger.Event) bool {
	return (e.Kind == ledger.Claimed || e.Kind == ledger.TakenBack) && bytes.Equal(e.Handover, j.shipment.ID[:])
}

// reencrypt remembers its tags only in memory: the ledger is no log of sightings.
type reencrypt struct{ seen sync.Map }

// NewReencrypt returns the job of re-encrypting every identifier on tags that the domain owns.
func NewReencrypt(d *domain.Domain) (Job, error) {
	_, err := d.Markers() // refuses a station, which owns no tag
	return &reencrypt{}, err
}

func (*reencrypt) ready(context.Context) (bool, error) { return true, nil }

func (j *reencrypt) serve(_ context.Context, tap *domain.Tap, r *Result) error {
	out, _, err := tap.Reencrypt()
	if r.ID = out.ID; err != nil {
		return err
	}
	if _, again := j.seen.LoadOrStore(string(out.ID), struct{}{}); again {
		r.Status = Already
	}
	return nil
}
