package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

type batchProvisionOptions struct {
	list    listOptions
	install []string
	handoverOptions
	load   batchLoadOptions
	dryRun bool
}

func newBatchProvisionCommand(env *environment) *cobra.Command {
	var o batchProvisionOptions
	cmd := &cobra.Command{
		Use:   "provision --ids FILE [--install CLASS...] [--transfer-to DOMAIN -o FILE] [--load [--lock]] [--dry-run]",
		Short: "Give each blank tag the next id of a list and its objects, and ship it",
		Long: `Take each blank tag presented, give it the next id of a list, install objects and, if asked,
transfer it, all in one tap. With --load, a card that lacks the applet gets it first.

The list is one id a line, or a table in CSV or .xlsx with a column of ids and CLASS.FIELD
columns. An id is hex, a decimal number, an EPC URI or a GS1 barcode. A blank cell leaves its
field empty or zero. All of the list is checked before the first tag, and what could be read
in two ways is named, with the flag that settles it. Try a new list with --dry-run.

The ledger gives each id to one tag. Lines on several machines draw from one list by sharing
a PostgreSQL ledger; keep its password in PGPASSFILE or PGPASSWORD, not in the URL.`,
		Example: `rfidctl batch provision --ids ids.csv --install retail --transfer-to shop -o shipment
rfidctl batch provision --ids ids.csv --install retail,service --dry-run
rfidctl batch provision --ids stock.xlsx --sheet March --id-column Badge --id-format decimal`,
		// Words after --install are more classes.
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("install") {
				return nil
			}
			return checkArguments(cmd, args)
		},
	}
	o.list.addFlags(cmd, "the id list's `FILE`, or - for stdin")
	cmd.Flags().StringSliceVar(&o.install, "install", nil, "install an object of each `CLASS`")
	cmd.Flags().StringVar(&o.to, "transfer-to", "", "put each tag in transit to this `DOMAIN`")
	outputFlag(cmd, &o.path, "the shipment's hand-over `FILE`, which can be an earlier one to the same domain")
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "check everything and show the rows, but write nothing")
	o.load.addFlags(cmd)
	require(cmd, "ids")
	return onLine(env, cmd, "provisioned", func(l *line, args []string) error {
		o.install = trimmed(append(o.install, args...))
		return runBatchProvision(l, o)
	})
}

func (l *line) plan(o batchProvisionOptions) (plan *batch.Plan, shipment *domain.Outgoing, err error) {
	if (o.to == "") != (o.path == "") {
		return nil, nil, fault.New(fault.Input, "--transfer-to and -o go together").
			Hint("give both to ship the tags, or neither to keep them")
	}
	if o.to != "" {
		shipment, err = l.shipment(o.handoverOptions)
		if err != nil {
			return nil, nil, err
		}
	}
	source, err := o.list.read(l.console)
	if err != nil {
		return nil, nil, err
	}
	plan, err = batch.NewPlan(l.domain, source, o.install)
	if err != nil {
		return nil, nil, err
	}
	if len(plan.Ignored) > 0 {
		l.console.Note("Ignoring the columns that hold neither the ids nor a CLASS.FIELD: %s.", abridged(plan.Ignored))
	}
	for _, doubt := range plan.Doubts {
		warnOf(l.console, doubt)
	}
	return plan, shipment, nil
}

func runBatchProvision(l *line, o batchProvisionOptions) error {
	plan, shipment, err := l.plan(o)
	if err != nil {
		return err
	}
	if err := l.loadFirst(o.load, o.dryRun); err != nil {
		return err
	}
	if o.dryRun {
		l.showPlan(plan)
		return nil
	}
	book, err := l.openLedger()
	if err != nil {
		return err
	}
	defer book.Close()
	job, err := batch.NewProvision(l.ctx, plan, book, shipment)
	if err != nil {
		return err
	}
	found := idsOf(plan, job.Start)
	if found.Free < found.Total {
		l.console.Note("The ledger knows this list. %s", found)
	}
	tally, stopped := l.serve(job, job.Start.Free+job.Start.Bound)
	file := ""
	if shipment != nil && shipment.Handover() != nil {
		file = o.path
	}
	end, stale, err := job.End(context.WithoutCancel(l.ctx))
	if err != nil {
		l.summarise(tally, runSummary{File: file})
		return cmp.Or(stopped, err)
	}
	l.summarise(tally, runSummary{IDs: idsOf(plan, end), File: file})
	return cmp.Or(stopped, tally.Err(), l.unfinished(end, stale))
}

// unfinished keeps a script from taking a list for finished when it was cut short.
func (l *line) unfinished(end ledger.Summary, stale []ledger.Draw) error {
	switch {
	case l.ctx.Err() != nil && end.Free+end.Bound > 0:
		return ui.ErrInterrupted.Hint("run the same command again to go on")
	case len(stale) > 0:
		return fault.New(fault.Torn, "an earlier run left %s unfinished", ui.Counted(len(stale), "tag")).
			Hint("present each to the same command; if one was destroyed, free its id, as with `rfidctl ledger release %s`", stale[0].ID)
	}
	return nil
}

// listState is how far an id list has come, on all lines together.
type listState struct {
	Total      int        `json:"total"`
	Done       int        `json:"done"`
	Free       int        `json:"free"`
	Used       int        `json:"used"`
	Unfinished []listedID `json:"unfinished"`
}

func idsOf(plan *batch.Plan, sum ledger.Summary) *listState {
	s := &listState{Total: len(plan.Rows), Done: sum.Done, Free: sum.Free, Used: sum.Used, Unfinished: []listedID{}}
	for _, draw := range sum.Unfinished {
		s.Unfinished = append(s.Unfinished, listed(draw.ID, plan.Rows[draw.Position].Line))
	}
	return s
}

func (s *listState) String() string {
	words := fmt.Sprintf("Of its %s, %d done, %d free", ui.Counted(s.Total, "id"), s.Done, s.Free)
	if s.Used > 0 {
		words += fmt.Sprintf(", %d passed over as used before", s.Used)
	}
	if len(s.Unfinished) > 0 {
		var ids []string
		for _, u := range s.Unfinished {
			ids = append(ids, fmt.Sprintf("%s on line %d", u.ID, u.Line))
		}
		words += fmt.Sprintf(", %d unfinished (%s)", len(ids), abridged(ids))
	}
	return words + "."
}

// shownAtOnce bounds a list in a message for a person.
const shownAtOnce = 10

func abridged(items []string) string {
	more := len(items) - shownAtOnce
	if more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shownAtOnce], ", "), more)
	}
	return strings.Join(items, ", ")
}

// showPlan prints the rows as they were read: all in JSON, and the first few for a person.
func (l *line) showPlan(plan *batch.Plan) {
	if l.streams() {
		l.streamPlan(plan)
	} else {
		l.tabulatePlan(plan)
	}
	l.console.Note("The list is good for %s. Nothing was written.", ui.Counted(len(plan.Rows), "tag"))
}

func (l *line) streamPlan(plan *batch.Plan) {
	for _, row := range plan.Rows {
		values := map[string]string{}
		for i, column := range plan.Columns {
			values[column] = row.Cells[i]
		}
		l.console.JSONLine(tagLine{Status: "planned", listedID: listed(row.ID, row.Line), Values: values})
	}
	l.console.JSONLine(map[string]any{"summary": map[string]any{"dry_run": true, "planned": len(plan.Rows)}})
}

func (l *line) tabulatePlan(plan *batch.Plan) {
	var rows ui.Table
	for _, row := range plan.Rows[:min(len(plan.Rows), shownAtOnce)] {
		cells := []any{row.Line, row.ID}
		for _, cell := range row.Cells {
			cells = append(cells, cell)
		}
		rows.Add(cells...)
	}
	l.console.Table(rows, slices.Concat([]string{"LINE", "ID"}, plan.Columns)...)
}
