package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// This file words the outcome of a call, for `object call` and `tag watch` alike.

// forever is a wait that does not end.
const forever = 100 * 365 * 24 * time.Hour

// A callResult is what a call gave, in JSON.
type callResult struct {
	Result    class.Result `json:"result"`
	RequestID string       `json:"request_id,omitempty"`
	Repeat    bool         `json:"repeat"`             // an earlier run applied it, and this one did not
	Withheld  bool         `json:"withheld,omitempty"` // a repeat without its result, since the token is no longer good
	VouchedBy string       `json:"vouched_by"`
	Receipt   string       `json:"receipt,omitempty"`
	Settles   bool         `json:"settles,omitempty"` // a repeat that stands for a call which another gate tore
	Settled   bool         `json:"settled,omitempty"` // a repeat for which another gate has served the guest
}

func resultOfCall(sale gate.Sale) *callResult {
	result := &callResult{
		Result: sale.Result, VouchedBy: sale.VouchedBy, Receipt: sale.Request.Receipt,
		Repeat: sale.Repeat, Withheld: sale.Withheld, Settles: sale.Settles, Settled: sale.Settled,
	}
	if sale.Request.Counts || sale.Repeat {
		result.RequestID = sale.Request.ID
	}
	return result
}

// printSale prints the result of one call. chosen says that the user named its request.
func printSale(console *ui.Console, sale gate.Sale, chosen bool) {
	value := struct {
		*callResult
		ID string `json:"id,omitempty"` // an unowned tag has none
	}{resultOfCall(sale), sale.Tag}
	_ = console.Print(value, func() {
		switch {
		case sale.Settled:
			console.Say("An earlier run applied %s, and another gate has served the guest for it; this one changed nothing.", nameOfRequest(sale.Request))
		case sale.Settles:
			console.Say("The same call was applied a moment ago and never confirmed. This one settles it, and changed nothing.")
		case sale.Repeat:
			console.Say("An earlier run applied %s; this one changed nothing.%s", nameOfRequest(sale.Request),
				ui.Choose(sale.Withheld, " Its token is no longer good, so the result is withheld.", ""))
		case chosen && sale.Request.Counts:
			console.Say("This run applied %s.", nameOfRequest(sale.Request))
		case len(sale.Result) == 0:
			console.Say("Done.")
		}
		console.Table(resultRows(sale.Result))
	})
}

func nameOfRequest(request gate.Request) string {
	if request.Receipt != "" {
		return "receipt " + request.Receipt
	}
	return "request " + request.ID
}

// resultRows has a row for each value, and more for one of several lines, such as a log.
func resultRows(result class.Result) (rows ui.Table) {
	for _, value := range result {
		for i, line := range strings.Split(value.String(), "\n") {
			rows.Add(ui.Choose(i == 0, value.Name, ""), line)
		}
	}
	return rows
}

// adviseRetry gives a torn call, as its hint, the command that settles it. It leaves other errors alone.
func adviseRetry(settings *settings, d *domain.Domain, o callOptions, err error) error {
	torn, ok := errors.AsType[*gate.TornError](err)
	if !ok {
		return err
	}
	request := torn.Request
	id := []string{"--request-id", request.ID}
	if request.Receipt != "" {
		id = []string{"--receipt", request.Receipt}
	}
	var bound []string
	if torn.Tag != "" {
		bound = []string{"--tag", torn.Tag}
	}
	words := slices.Concat([]string{"rfidctl", "object", "call", d.Label(request.Class), request.Method}, request.Arguments,
		settings.flagsToRepeat(), o.flagsToRepeat(), bound, id)
	return fault.New(fault.KindOf(err), "%w", err).
		Hint("present the tag again; this applies the call exactly once: %s", ui.ShellLine(words))
}

// A tagError is a failure that concerns a tag whose id is known, which JSON then gives beside it.
type tagError struct {
	error
	id string
}

func (e tagError) Unwrap() error { return e.error }

func aboutTag(id string, err error) error {
	if id == "" {
		return err
	}
	return tagError{err, id}
}

// surviveBrokenPipe makes a write to a closed pipe fail, until restore is called. By default it would
// kill the process, before that could say what it had charged.
func surviveBrokenPipe() (restore func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGPIPE)
	return func() { signal.Stop(signals) }
}

// reasonOutputGone is for calls that were applied, although their results could not be written.
const reasonOutputGone fault.Reason = "output-gone"

// errUnheard reports that the output has failed, with a line for each sale that nobody has heard of.
func errUnheard(outputErr error, sales []string) error {
	var lines strings.Builder
	for _, sale := range sales {
		lines.WriteString("\napplied but not reported: " + sale)
	}
	return fault.New(fault.Other, "%w%s", outputErr, lines.String()).Because(reasonOutputGone).
		Hint("honour or refund each call that is named, and check the program that reads this output")
}

func describeSale(sale gate.Sale) string {
	request := sale.Request
	call := ui.ShellLine(append([]string{request.Class.Name + "." + request.Method}, request.Arguments...))
	return fmt.Sprintf("tag %s, %s, %s", cmp.Or(sale.Tag, "without an owner"), call, nameOfRequest(request))
}
