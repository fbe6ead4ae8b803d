package cli

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

type journalReportOptions struct {
	journalFilter
	csv bool
}

func (o *journalReportOptions) addFlags(cmd *cobra.Command) {
	o.journalFilter.addFlags(cmd)
	cmd.Flags().BoolVar(&o.csv, "csv", false, "print CSV that is safe to open in a spreadsheet")
}

func (o journalReportOptions) check(console *ui.Console, now time.Time) (journal.Filter, error) {
	if o.csv && console.JSON {
		return journal.Filter{}, fault.New(fault.Input, "--csv and --json cannot both go to stdout").Hint("give one of them")
	}
	return o.parse(now)
}

func newJournalListCommand(env *environment) *cobra.Command {
	var o journalReportOptions
	cmd := &cobra.Command{
		Use:   "list [--tag ID] [--status STATUS] [--csv]",
		Short: "List the calls, oldest first",
		Long: `List the calls that this key store made or imported, oldest first. A call is ok, refused, or
torn: the tag left, or the till died, before the outcome was known. The tag's next tap at the
same station settles a torn call.`,
		Example: "rfidctl journal list --tag c0ffee01\nrfidctl journal list --status torn\nrfidctl journal list --since 12h --csv",
		RunE: withJournal(env, func(d *domain.Domain, j *journal.Journal) error {
			return runJournalList(env.console, j, o, d.Now())
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringVar(&o.status, "status", "", "only the calls with this `STATUS`: ok, refused or torn")
	return cmd
}

func runJournalList(console *ui.Console, j *journal.Journal, o journalReportOptions, now time.Time) error {
	filter, err := o.check(console, now)
	if err != nil {
		return err
	}
	// JSON and CSV are written as they are read, since a journal may be long.
	if console.JSON {
		return console.JSONArray(func(add func(any) error) error {
			return j.Each(filter, func(e journal.Entry) error { return add(e) })
		})
	}
	if o.csv {
		return printEntriesAsCSV(console, j, filter)
	}
	var rows ui.Table
	err = j.Each(filter, func(e journal.Entry) error {
		status := strings.TrimSpace(string(e.Status) + " " + string(e.Reason) + ui.Choose(e.Settles, "settles", "") + ui.Choose(e.Settled, "settled", ""))
		rows.Add(e.Time.Format(time.RFC3339), e.Station, e.Tag, e.Class+"."+e.Method, cmp.Or(pairs(e.Arguments), "-"),
			cmp.Or(e.Receipt, e.RequestID), status, pairs(e.Result))
		return nil
	})
	if err != nil {
		return err
	}
	return console.List(nil, rows, "No such calls.", "TIME", "STATION", "TAG", "CALL", "ARGUMENTS", "RECEIPT OR REQUEST", "STATUS", "RESULT")
}

func printEntriesAsCSV(console *ui.Console, j *journal.Journal, filter journal.Filter) error {
	out := console.CSV("time", "station", "id", "class", "method", "arguments", "receipt", "request_id", "status", "reason", "repeat", "settles", "settled", "result", "reader")
	defer out.Flush()
	return j.Each(filter, func(e journal.Entry) error {
		// With its 0x, a spreadsheet does not take the id for a number.
		return out.Add(e.Time.Format(time.RFC3339), e.Station, "0x"+e.Tag, e.Class, e.Method, pairs(e.Arguments),
			e.Receipt, e.RequestID, e.Status, e.Reason, e.Repeat, e.Settles, e.Settled, pairs(e.Result), e.Reader)
	})
}

// pairs gives the members of a JSON object as NAME=VALUE words, or "" if there are none.
func pairs(object json.RawMessage) string {
	words, _ := journal.Words(object) // a call that was not answered has no result
	return ui.ShellLine(words)
}

func newJournalTotalsCommand(env *environment) *cobra.Command {
	var o journalReportOptions
	cmd := &cobra.Command{
		Use:   "totals [--since TIME] [--before TIME] [--csv]",
		Short: "Add up the calls, by station and method",
		Long: `Count the calls that were applied, by station and method, and add up each of their uint
arguments. A call counts once, however often it was retried or imported. Refused and torn
calls are counted apart, and are in no sum.`,
		Example: "rfidctl journal totals\nrfidctl journal totals --since 2031-07-04 --before 2031-07-05 --csv",
		RunE: withJournal(env, func(d *domain.Domain, j *journal.Journal) error {
			return runJournalTotals(env.console, j, o, d.Now())
		}),
	}
	o.addFlags(cmd)
	return cmd
}

func runJournalTotals(console *ui.Console, j *journal.Journal, o journalReportOptions, now time.Time) error {
	filter, err := o.check(console, now)
	if err != nil {
		return err
	}
	totals, err := j.Totals(filter)
	if err != nil {
		return err
	}
	header, rows := tabulateTotals(totals)
	if o.csv {
		out := console.CSV(header...)
		defer out.Flush()
		for _, row := range rows {
			if err := out.Add(row...); err != nil {
				return err
			}
		}
		return nil
	}
	var table ui.Table
	for _, row := range rows {
		table.Add(row...)
	}
	for i := range header {
		header[i] = strings.ToUpper(header[i])
	}
	if slices.ContainsFunc(totals, func(t journal.Total) bool { return t.Torn > 0 }) {
		defer console.Note("Torn calls are in no sum. `rfidctl journal list --status torn` lists them.")
	}
	return console.List(totals, table, "No such calls.", header...)
}

// tabulateTotals gives each argument that has a sum a column of its own.
func tabulateTotals(totals []journal.Total) (header []string, rows [][]any) {
	summed := map[string]bool{}
	for _, total := range totals {
		for name := range total.Sums {
			summed[name] = true
		}
	}
	names := slices.Sorted(maps.Keys(summed))
	for _, total := range totals {
		row := []any{total.Station, total.Class, total.Method, total.Count, total.Refused, total.Torn}
		for _, name := range names {
			cell := ""
			if sum, has := total.Sums[name]; has {
				cell = sum.String()
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return append([]string{"station", "class", "method", "count", "refused", "torn"}, names...), rows
}
