package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
)

type batchClaimOptions struct {
	newID bool
	list  listOptions
}

func newBatchClaimCommand(env *environment) *cobra.Command {
	var o batchClaimOptions
	cmd := &cobra.Command{
		Use:   "claim FILE [--ids FILE] [--new-id]",
		Short: "Become the owner of every tag of a shipment",
		Long: `Become the owner of every tag presented that is in transit under the hand-over FILE. Its
sender can do this too, to take tags back. A tag with an id that the ledger already holds
is claimed, flagged and set aside, since one of the two may be a copy.

--ids checks the delivery against its packing list, an id list as for "batch provision".
When the run ends it names each id that is missing or extra, and then exits 5. Tags that
an earlier run claimed count as delivered, unless it gave them new ids.`,
		Example: `rfidctl batch claim shipment --ids packing-list.xlsx
rfidctl batch claim shipment --count 500 --reader ACR122 --reader Identiv`,
	}
	cmd.Flags().BoolVar(&o.newID, "new-id", false, "give each tag a random id instead of the sender's")
	o.list.addFlags(cmd, "the packing list's `FILE`, or - for stdin")
	return onLine(env, cmd, "claimed", func(l *line, args []string) error { return runBatchClaim(l, o, args[0]) })
}

func runBatchClaim(l *line, o batchClaimOptions, path string) error {
	shipment, err := l.domain.Incoming(path, false)
	if err != nil {
		return err
	}
	list, err := l.packingList(o.list)
	if err != nil {
		return err
	}
	book, err := l.openLedger()
	if err != nil {
		return err
	}
	defer book.Close()
	l.readers.Handover = shipment.ID
	if list == nil {
		return l.finish(batch.NewClaim(book, shipment, o.newID), "")
	}
	return l.receive(batch.NewDelivery(book, shipment, o.newID, list), list)
}

// packingList returns nil if none was given.
func (l *line) packingList(o listOptions) (*idlist.List, error) {
	if o.path == "" && o.describesList() {
		return nil, fault.New(fault.Input, "a flag says how to read a packing list, but there is none").Hint("name it with --ids")
	}
	if o.path == "" {
		return nil, nil
	}
	source, err := o.read(l.console)
	if err != nil {
		return nil, err
	}
	list, err := idlist.Parse(source, idlist.Checks{OnlyIDs: true})
	if err != nil {
		return nil, err
	}
	for _, doubt := range list.Doubts {
		warnOf(l.console, doubt)
	}
	return list, nil
}

// receive runs a claim that has a packing list, to its summary.
func (l *line) receive(job *batch.Delivery, list *idlist.List) error {
	tally, stopped := l.serve(job, 0)
	shortfall, err := job.Check(context.WithoutCancel(l.ctx))
	if err != nil {
		l.summarise(tally, runSummary{})
		return cmp.Or(stopped, err)
	}
	state := deliveryOf(list, shortfall)
	l.summarise(tally, runSummary{Delivery: state})
	// A tag that left too soon is missing too, but it needs only to be presented again.
	if fault.KindOf(tally.Err()) == fault.Torn {
		return cmp.Or(stopped, tally.Err())
	}
	return cmp.Or(stopped, state.err(), tally.Err())
}

// deliveryState is how a delivery compares with its packing list.
type deliveryState struct {
	Listed  int        `json:"listed"`
	Arrived int        `json:"arrived"`
	Missing []listedID `json:"missing"`
	Extra   []listedID `json:"extra"`
}

func deliveryOf(list *idlist.List, shortfall batch.Shortfall) *deliveryState {
	s := &deliveryState{Listed: len(list.Rows), Arrived: len(list.Rows) - len(shortfall.Missing), Missing: []listedID{}, Extra: []listedID{}}
	for _, row := range shortfall.Missing {
		s.Missing = append(s.Missing, listed(row.ID, row.Line))
	}
	for _, id := range shortfall.Extra {
		s.Extra = append(s.Extra, listed(id, 0))
	}
	return s
}

func (s *deliveryState) String() string {
	return fmt.Sprintf("Of the packing list's %s, %d arrived and %d missing; %d extra.", ui.Counted(s.Listed, "id"), s.Arrived, len(s.Missing), len(s.Extra))
}

// err names what is missing or extra, if anything is.
func (s *deliveryState) err() error {
	var missing, extra, lines []string
	for _, id := range s.Missing {
		missing = append(missing, fmt.Sprintf("%s on line %d", id.ID, id.Line))
	}
	for _, id := range s.Extra {
		extra = append(extra, id.ID)
	}
	if len(missing) > 0 {
		lines = append(lines, "missing from the delivery: "+abridged(missing))
	}
	if len(extra) > 0 {
		lines = append(lines, "not on the packing list: "+abridged(extra))
	}
	if len(lines) == 0 {
		return nil
	}
	return fault.New(fault.Refused, "%s", strings.Join(lines, "\n")).Because(batch.ReasonDeliveryDiffers)
}
