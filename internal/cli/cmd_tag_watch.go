package cli

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

type tagWatchOptions struct {
	callOptions
	calls     []string
	arguments []string
	reencrypt bool
	count     int
	holdOff   time.Duration
}

func newTagWatchCommand(env *environment) *cobra.Command {
	var o tagWatchOptions
	cmd := &cobra.Command{
		Use:   "watch [ARG=VALUE...] [--call CLASS.METHOD]... [--reencrypt] [--journal] [--count N]",
		Short: "Serve each tag that arrives, as a gate or a re-encryption pad",
		Long: `Unlock once, then serve each tag that arrives and print a line for it, until Ctrl-C. Refused
and foreign cards and a replugged reader do not stop it, and keys imported meanwhile are
used from the next tap. --reader may be repeated.

One presentation is charged once. A tag that has paid is held off until it has been away
for --hold-off. One that leaves during a call and comes back within ten minutes gets the
same request id, so the call counts once; with --journal, also after a restart. With
--settle-within, it may come back to any gate of the domain.

--call may be repeated: the calls run in order, and the first that fails ends the tap.
ARG=VALUE goes to every method with that argument, and CLASS.METHOD.ARG=VALUE to just one.

It waits for ever, also for pcscd, unless --wait is on the command line. A folder of mock
tags is presented once, and is watched for more until --count is reached.`,
		Example: `rfidctl tag watch --call ticket.admit
rfidctl tag watch --call purse.pay amount=250 --journal --json
rfidctl tag watch --call ticket.admit --call purse.pay amount=500 --hold-off 10s
rfidctl tag watch --reencrypt`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			o.arguments = args
			return runTagWatch(env.ctx, env.console, env.settings, env.tags, d, o)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringArrayVar(&o.calls, "call", nil, "call this `CLASS.METHOD` on each tag")
	cmd.Flags().BoolVar(&o.reencrypt, "reencrypt", false, "re-encrypt every identifier on each tag that this domain owns")
	cmd.Flags().IntVar(&o.count, "count", 0, "stop after `N` cards")
	cmd.Flags().DurationVar(&o.holdOff, "hold-off", gate.DefaultHoldOff, "the `DURATION` that a tag must stay away before it pays again")
	return cmd
}

// newGate checks what a watch or a bench is to do to each tag.
func newGate(d *domain.Domain, o gate.Options) (*gate.Gate, error) {
	if _, err := class.ParseAssignments(o.Arguments); err != nil {
		return nil, err
	}
	if len(o.Calls) == 0 && len(o.Arguments) > 0 {
		return nil, fault.New(fault.Input, "%s is an argument for a call", text.Quote(o.Arguments[0])).Hint("name the method with --call CLASS.METHOD")
	}
	if o.Reencrypt && d.Store().Contents().IsStation {
		return nil, fault.New(fault.Refused, "a station cannot re-encrypt other domains' identifiers").
			Hint("leave --reencrypt out: every tap re-encrypts this domain's own")
	}
	if o.HoldOff < 0 {
		return nil, fault.New(fault.Input, "--hold-off cannot be negative")
	}
	return gate.New(d, o)
}

func runTagWatch(ctx context.Context, console *ui.Console, settings *settings, tags *tagSource, d *domain.Domain, o tagWatchOptions) error {
	if err := o.check(); err != nil {
		return err
	}
	readers, err := tags.readersForMany()
	if err != nil {
		return err
	}
	options := gate.Options{
		Calls: o.calls, Arguments: o.arguments, Reencrypt: o.reencrypt, HoldOff: o.holdOff, SettleWithin: o.settleWithin,
		Resume: o.count == 0, // a run for a few cards is no gate that has been restarted
	}
	w := &watch{console: console, settings: settings, domain: d, options: o}
	// A lone mock tag is presented --count times on purpose, and each stands for a new presentation.
	w.replays = o.count > 0 && isLoneMockTag(readers)
	if w.replays && !settings.given("hold-off") {
		options.HoldOff = 0
	}
	if o.journal {
		options.Journal, err = openJournal(settings, d)
		if err != nil {
			return err
		}
		defer options.Journal.Close()
	}
	w.gate, err = newGate(d, options)
	if err != nil {
		return err
	}
	defer w.gate.Close()
	return w.run(ctx, readers)
}

func isLoneMockTag(readers *reader.Source) bool {
	if len(readers.Names) != 1 || !readers.IsMock() {
		return false
	}
	info, err := os.Stat(strings.TrimPrefix(readers.Names[0], reader.MockPrefix))
	return err == nil && !info.IsDir()
}

// A watch is a running `tag watch`: it hands arrivals to the gate, counts them and prints their lines.
type watch struct {
	console  *ui.Console
	settings *settings
	domain   *domain.Domain
	options  tagWatchOptions
	gate     *gate.Gate
	replays  bool // the same mock tag comes again and again

	mu       sync.Mutex
	begun    int      // the cards that count towards --count, with those being served
	finished int      // the same, without them
	unheard  []string // the sales whose lines could not be written
}

func (w *watch) run(ctx context.Context, readers *reader.Source) error {
	readers.Linger = w.options.count > 0
	readers.AwaitReaders = true
	readers.Left = w.gate.Left
	if ui.IsTerminal(w.console.Err) && !readers.IsMock() {
		w.console.Note("Waiting for tags. Ctrl-C stops.")
	}
	defer surviveBrokenPipe()()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	err := readers.Watch(ctx, func(arrival reader.Arrival) {
		if !w.begin() {
			return
		}
		visit := w.gate.Serve(arrival)
		visit.Err = adviseRetry(w.settings, w.domain, w.options.callOptions, visit.Err)
		if last := w.finish(visit, arrival.Reader); last {
			stop()
		}
	}, w.console.Warn)
	if len(w.unheard) > 0 {
		return errUnheard(w.console.OutputError(), w.unheard)
	}
	return err
}

// begin reports whether to serve one more card. A gate whose output is gone would charge without opening.
func (w *watch) begin() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.console.OutputError() != nil || (w.options.count > 0 && w.begun == w.options.count) {
		return false
	}
	w.begun++
	return true
}

// finish prints a visit, and reports whether the watch is over.
func (w *watch) finish(visit gate.Visit, reader string) (last bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	printSighting(w.console, sightingOf(visit, reader, w.domain.Now(), len(w.options.calls) > 1))
	if w.console.OutputError() != nil {
		w.noteUnheard(visit)
		return true
	}
	if visit.Held && !w.replays {
		w.begun-- // it is the same card as before
		return false
	}
	w.finished++
	return w.finished == w.options.count
}

func (w *watch) noteUnheard(visit gate.Visit) {
	for _, sale := range visit.Sales {
		if sale.Request.Counts {
			w.unheard = append(w.unheard, describeSale(sale))
		}
	}
	if torn, ok := errors.AsType[*gate.TornError](visit.Err); ok {
		sale := gate.Sale{Tag: torn.Tag, Request: torn.Request}
		w.unheard = append(w.unheard, describeSale(sale)+" (torn, so perhaps not applied)")
	}
}
