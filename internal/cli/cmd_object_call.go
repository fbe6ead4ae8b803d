package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// A callResult is what a call gave, in JSON.
type callResult struct {
	Result    class.Result `json:"result"`
	RequestID string       `json:"request_id,omitempty"`
	Repeat    bool         `json:"repeat"`             // an earlier run applied it, and this one did not
	Withheld  bool         `json:"withheld,omitempty"` // a repeat without its result, since the token is no longer good
	VouchedBy string       `json:"vouched_by"`
}

func resultOfCall(request gate.Request, answer domain.Answer) *callResult {
	result := &callResult{Result: answer.Result, Repeat: answer.Repeat, Withheld: answer.Withheld, VouchedBy: answer.VouchedBy}
	if request.Counts || answer.Repeat {
		result.RequestID = request.ID
	}
	return result
}

type objectCallOptions struct {
	requestID string
}

func newObjectCallCommand(env *environment) *cobra.Command {
	var o objectCallOptions
	cmd := &cobra.Command{
		Use:   "call CLASS METHOD [ARG=VALUE...] [--request-id ID]",
		Short: "Call a method of an object",
		Long: `Call a method of an object, with the class key or a token. The tag runs it, all or nothing.

If the tag leaves during a call that changes something, the exit code is 6 and the outcome
is unknown. The same call with the same request id settles it: it is applied exactly once,
and the answer says by which run. Without --request-id an id is drawn, and the error gives
the command to run.`,
		Example: `rfidctl object call service read
rfidctl object call purse pay amount=250 --request-id receipt-1041`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectCall(env.console, env.tags, d, o, args)
		}),
	}
	cmd.Flags().StringVar(&o.requestID, "request-id", "", "apply the call at most once under this `ID`, such as a receipt number")
	return cmd
}

func runObjectCall(console *ui.Console, tags *tagSource, d *domain.Domain, o objectCallOptions, args []string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	request, err := gate.NewRequest(d, c, args[1], args[2:], o.requestID)
	if err != nil {
		return err
	}
	answer, err := onTag(tags.tap, d, request.Send)
	if err != nil {
		return tags.adviseRetry(d, err)
	}
	return console.Print(resultOfCall(request, answer), func() {
		switch {
		case answer.Repeat:
			console.Say("An earlier run applied request %s; this one changed nothing.%s", request.ID,
				ui.Choose(answer.Withheld, " Its token is no longer good, so the result is withheld.", ""))
		case o.requestID != "" && request.Counts:
			console.Say("This run applied request %s.", request.ID)
		case len(answer.Result) == 0:
			console.Say("Done.")
		}
		console.Table(resultRows(answer.Result))
	})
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
func (tags *tagSource) adviseRetry(d *domain.Domain, err error) error {
	torn, ok := errors.AsType[*gate.TornError](err)
	if !ok {
		return err
	}
	request := torn.Request
	words := slices.Concat([]string{"rfidctl", "object", "call", d.Label(request.Class), request.Method},
		request.Arguments, tags.settings.flagsToRepeat(), []string{"--request-id", request.ID})
	return fault.New(fault.KindOf(err), "%w", err).
		Hint("present the tag again; this applies the call exactly once: %s", ui.ShellLine(words))
}
