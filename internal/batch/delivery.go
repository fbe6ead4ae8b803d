package batch

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// A Delivery is the job of claiming a shipment's tags and ticking them off its packing list.
//
// It wants more tags even when none is missing, since only then can it find one too many.
type Delivery struct {
	claim
	list   *idlist.List
	lineOf map[string]int // by id

	mu        sync.Mutex
	came      map[string]bool     // the listed ids that this run has seen
	extra     []tagid.ID          // in the shipment, but not in the list
	shippedAs map[string]tagid.ID // by new id
}

// NewDelivery is NewClaim with a packing list.
func NewDelivery(book *ledger.Ledger, shipment *domain.Handover, newID bool, list *idlist.List) *Delivery {
	d := &Delivery{
		claim: claim{recorded{book}, shipment, newID}, list: list,
		lineOf: map[string]int{}, came: map[string]bool{}, shippedAs: map[string]tagid.ID{},
	}
	for _, row := range list.Rows {
		d.lineOf[string(row.ID)] = row.Line
	}
	return d
}

func (d *Delivery) serve(ctx context.Context, tap *domain.Tap, result *Result) error {
	sendersID, err := d.peek(tap)
	if err != nil {
		return err
	}
	err = d.claim.serve(ctx, tap, result)

	d.mu.Lock()
	defer d.mu.Unlock()
	if sendersID != nil && result.ID != nil {
		d.shippedAs[string(result.ID)] = sendersID // also after a tear, for when the tag comes back
	}
	if err != nil {
		return err
	}
	id := result.ID
	if d.newID {
		id = d.shippedAs[string(result.ID)]
	}
	if id == nil { // an earlier run gave it a new id, and nothing says which it had
		return nil
	}
	return d.tickOff(id, result)
}

// peek returns the id under which a tag was shipped, if the claim is going to replace it.
func (d *Delivery) peek(tap *domain.Tap) (tagid.ID, error) {
	if !d.newID {
		return nil, nil
	}
	shipped, err := tap.Shipped(d.shipment) // records nothing, since the ledger is not attached yet
	if errors.Is(err, domain.ErrNotOwner) {
		return nil, nil
	}
	return shipped.ID, err
}

func (d *Delivery) tickOff(id tagid.ID, result *Result) error {
	line, listed := d.lineOf[string(id)]
	if listed {
		result.Line = line
		d.came[string(id)] = true
		return nil
	}
	if !slices.ContainsFunc(d.extra, func(known tagid.ID) bool { return slices.Equal(known, id) }) {
		d.extra = append(d.extra, id)
	}
	return fault.New(fault.Refused, "tag %s is claimed, but is not on the packing list", id).
		Because(ReasonNotOnList).Hint("ask the sender about it")
}

// A Shortfall is how a delivery differs from its packing list.
type Shortfall struct {
	Missing []idlist.Row
	Extra   []tagid.ID
}

// Check compares the list with all that has been claimed from the shipment, also by earlier runs and
// other lines that share the ledger.
func (d *Delivery) Check(ctx context.Context) (Shortfall, error) {
	claimed, err := d.ledger.ArrivedUnder(ctx, d.shipment.ID[:])
	if err != nil {
		return Shortfall{}, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()

	var shortfall Shortfall
	inLedger := map[string]bool{}
	for _, id := range claimed {
		inLedger[string(id)] = true
		if _, listed := d.lineOf[string(id)]; !listed {
			shortfall.Extra = append(shortfall.Extra, id)
		}
	}
	if d.newID { // the ledger's new ids are on no list
		shortfall.Extra = slices.Clone(d.extra)
	}
	for _, row := range d.list.Rows {
		if !inLedger[string(row.ID)] && !d.came[string(row.ID)] {
			shortfall.Missing = append(shortfall.Missing, row)
		}
	}
	return shortfall, nil
}
