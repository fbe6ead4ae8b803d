package cli

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

type tagWatchOptions struct {
	call      string
	arguments []string
	reencrypt bool
	count     int
}

func newTagWatchCommand(env *environment) *cobra.Command {
	var o tagWatchOptions
	cmd := &cobra.Command{
		Use:   "watch [ARG=VALUE...] [--call CLASS.METHOD] [--reencrypt] [--count N]",
		Short: "Serve each tag that arrives, as a gate or a re-encryption pad",
		Long: `Unlock once, then serve each tag that arrives and print a line for it, until Ctrl-C. Refused
and foreign cards and a replugged reader do not stop it, and keys imported meanwhile are
used from the next tap. --reader may be repeated.

A tag that leaves during a call and comes back within ten minutes gets the same request
id, so the call counts once.

It waits for ever unless --wait is on the command line. A folder of mock tags is presented
once, and is watched for more until --count is reached.`,
		Example: `rfidctl tag watch --call ticket.admit
rfidctl tag watch --call purse.pay amount=250 --json
rfidctl tag watch --reencrypt`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			o.arguments = args
			return runTagWatch(env.ctx, env.console, env.tags, d, o)
		}),
	}
	cmd.Flags().StringVar(&o.call, "call", "", "call this `CLASS.METHOD` on each tag")
	cmd.Flags().BoolVar(&o.reencrypt, "reencrypt", false, "re-encrypt every identifier on each tag that this domain owns")
	cmd.Flags().IntVar(&o.count, "count", 0, "stop after `N` cards")
	return cmd
}

// newGate checks what a watch or a bench is to do to each tag.
func newGate(d *domain.Domain, o tagWatchOptions) (*gate.Gate, error) {
	if _, err := class.ParseAssignments(o.arguments); err != nil {
		return nil, err
	}
	if o.call == "" && len(o.arguments) > 0 {
		return nil, fault.New(fault.Input, "%s is an argument for a call", text.Quote(o.arguments[0])).Hint("name the method with --call CLASS.METHOD")
	}
	if o.reencrypt && d.Store().Contents().IsStation {
		return nil, fault.New(fault.Refused, "a station cannot re-encrypt other domains' identifiers").
			Hint("leave --reencrypt out: every tap re-encrypts this domain's own")
	}
	return gate.New(d, gate.Options{Call: o.call, Arguments: o.arguments, Reencrypt: o.reencrypt})
}

func runTagWatch(ctx context.Context, console *ui.Console, tags *tagSource, d *domain.Domain, o tagWatchOptions) error {
	readers, err := tags.readersForMany()
	if err != nil {
		return err
	}
	g, err := newGate(d, o)
	if err != nil {
		return err
	}
	readers.Linger = o.count > 0
	if ui.IsTerminal(console.Err) && !readers.IsMock() {
		console.Note("Waiting for tags. Ctrl-C stops.")
	}
	watching, stop := context.WithCancel(ctx)
	defer stop()
	var served atomic.Int64
	return readers.Each(watching, func(reader string, tag apdu.Transport, err error) {
		turn := int(served.Add(1))
		if o.count > 0 && turn > o.count {
			return
		}
		visit := gate.Visit{Err: err}
		if err == nil {
			visit = g.Serve(tag)
		}
		visit.Err = tags.adviseRetry(d, visit.Err)
		showSighting(console, sightingOf(visit, reader, d.Now()))
		// A gate whose output is gone would spend tickets without opening.
		if turn == o.count || console.OutputError() != nil {
			stop()
		}
	}, console.Warn)
}

// A sighting is the line for one card.
type sighting struct {
	Time   string `json:"time"`
	Reader string `json:"reader"`
	Status string `json:"status"`
	*domain.Identity
	*callResult
	Reencrypted int      `json:"reencrypted,omitempty"`
	Error       *failure `json:"error,omitempty"`
}

var statuses = map[fault.Kind]string{
	fault.Other: "failed", fault.Input: "failed", fault.Locked: "failed",
	fault.NoTag: "unread", fault.Refused: "refused", fault.Torn: "torn",
}

func sightingOf(visit gate.Visit, reader string, now time.Time) sighting {
	line := sighting{Time: now.UTC().Format(time.RFC3339), Reader: reader, Status: "ok", Identity: visit.Identity, Reencrypted: visit.Reencrypted}
	if visit.Answer != nil {
		line.callResult = resultOfCall(visit.Request, *visit.Answer)
	}
	if visit.Err != nil {
		line.Status = statuses[fault.KindOf(visit.Err)]
		line.Error = failureOf(visit.Err)
	}
	return line
}

func showSighting(console *ui.Console, line sighting) {
	if console.JSON {
		console.JSONLine(line)
		return
	}
	var words []string
	if line.Identity != nil {
		words = append(words, line.ID)
	}
	if line.Reencrypted > 0 {
		words = append(words, "re-encrypted "+ui.Counted(line.Reencrypted, "identifier"))
	}
	if line.callResult != nil {
		for _, v := range line.Result {
			words = append(words, v.Name+"="+ui.ShellWord(strings.ReplaceAll(v.String(), "\n", "; ")))
		}
		words = append(words, ui.Choose(line.Repeat, "(applied by an earlier tap)", ""))
	}
	how := ui.Green
	if line.Error != nil {
		how, words = ui.Red, append(words, line.Error.Message)
	}
	console.Write(fmt.Appendf(nil, "%s  %s  %s\n", line.Time, ui.Paint(console.Out, how, fmt.Sprintf("%-7s", line.Status)), text.Escape(strings.Join(trimmed(words), "  "))))
}
