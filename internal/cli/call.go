package cli

import (
	"crypto/rand"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// A request is a checked call with the id under which an object applies it at most once.
type request struct {
	*domain.Call
	id string
	// words are the arguments of `object call` that make exactly this call again.
	words []string
}

// newRequest checks a call. An empty id draws one.
func newRequest(d *domain.Domain, c *domain.Class, method string, args []string, id string) (request, error) {
	values, err := class.ParseAssignments(args)
	if err != nil {
		return request{}, err
	}
	if id == "" {
		id = strings.ToLower(rand.Text()[:16])
	}
	r := request{id: id, words: append([]string{d.Label(c), method}, args...)}
	r.Call, err = d.NewCall(c, method, values)
	return r, err
}

// A tornCall is a call that the object may or may not have applied.
type tornCall struct {
	error
	requestID string
}

func (t tornCall) Unwrap() error { return t.error }

// send makes the call. If the tag leaves during it, the error gives the command that settles it.
func (a *app) send(t *domain.Tap, r request) (domain.Answer, error) {
	answer, err := t.Call(r.Call, r.id)
	// A method that this key store takes for read-only may write on a tag with a newer definition.
	kind := fault.KindOf(err)
	if kind != fault.Torn && kind != fault.NoTag {
		return answer, err
	}
	words := append([]string{"rfidctl", "object", "call"}, r.words...)
	a.cmd.Flags().Visit(func(f *pflag.Flag) {
		switch f.Name {
		case "keystore", "identity", "passphrase-file", "config", "profile", "now":
			words = append(words, "--"+f.Name, f.Value.String())
		case "yes", "allow-retired":
			words = append(words, "--"+f.Name+"="+f.Value.String())
		case "reader":
			if len(a.readers) == 1 {
				words = append(words, "--reader", a.readers[0])
			}
		}
	})
	return answer, fault.New(kind, "%w", tornCall{err, r.id}).
		Hint("present the tag again; this applies the call exactly once: %s", shellLine(append(words, "--request-id", r.id)))
}

// A callResult is what a call gave, in JSON.
type callResult struct {
	Result    class.Result `json:"result"`
	RequestID string       `json:"request_id,omitempty"`
	Repeat    bool         `json:"repeat"`             // an earlier run applied it, and this one did not
	Withheld  bool         `json:"withheld,omitempty"` // a repeat without its result, since the token is no longer good
	VouchedBy string       `json:"vouched_by"`
}

func resultOfCall(r request, answer domain.Answer) *callResult {
	return &callResult{answer.Result, choose(r.Counts || answer.Repeat, r.id, ""), answer.Repeat, answer.Withheld, answer.VouchedBy}
}

func (a *app) objectCallCommand() *cobra.Command {
	var requestID string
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
		RunE: a.withDomain(func(d *domain.Domain, args []string) error { return a.objectCall(d, args, requestID) }),
	}
	cmd.Flags().StringVar(&requestID, "request-id", "", "apply the call at most once under this `ID`, such as a receipt number")
	return cmd
}

func (a *app) objectCall(d *domain.Domain, args []string, requestID string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	r, err := newRequest(d, c, args[1], args[2:], requestID)
	if err != nil {
		return err
	}
	answer, err := onTag(a.tap, d, func(t *domain.Tap) (domain.Answer, error) { return a.send(t, r) })
	if err != nil {
		return err
	}
	return a.print(resultOfCall(r, answer), func() {
		switch {
		case answer.Repeat:
			a.say("An earlier run applied request %s; this one changed nothing.%s", r.id,
				choose(answer.Withheld, " Its token is no longer good, so the result is withheld.", ""))
		case requestID != "" && r.Counts:
			a.say("This run applied request %s.", r.id)
		case len(answer.Result) == 0:
			a.say("Done.")
		}
		var rows table
		for _, v := range answer.Result {
			for i, line := range strings.Split(v.String(), "\n") {
				rows.add(choose(i == 0, v.Name, ""), line)
			}
		}
		a.table(rows)
	})
}
