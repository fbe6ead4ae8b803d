package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// An environment is all that a command can reach. A command's constructor gets the whole of it, and
// hands its run function the parts that it needs.
type environment struct {
	// ctx ends at the first Ctrl-C.
	ctx context.Context
	// console is where results, notes and prompts go.
	console *ui.Console
	// settings are filled in just before a command runs, so a constructor must not read them.
	settings *settings
	// keys is the key store that the settings name.
	keys *keyStore
	// tags are the readers that the settings name.
	tags *tagSource

	// started is set once the command line has been accepted. An error before that is one of usage.
	started bool
}

func newEnvironment(ctx context.Context, streams Streams) *environment {
	console := ui.New(ctx, streams.In, streams.Out, streams.Err)
	shared := &settings{}
	return &environment{
		ctx:      ctx,
		console:  console,
		settings: shared,
		keys:     &keyStore{ctx: ctx, console: console, settings: shared},
		tags:     &tagSource{ctx: ctx, console: console, settings: shared},
	}
}

// start makes the environment ready for a command whose flags and arguments have been parsed.
// It expands ~/ in both.
func (env *environment) start(cmd *cobra.Command, args []string) error {
	env.started = true
	env.console.JSON = env.settings.json
	env.console.Yes = env.settings.yes
	home := &homeExpander{warn: env.console.Warn}
	home.all(args)
	return env.settings.load(cmd.Flags(), home)
}

// A runner is what cobra calls to run a command.
type runner = func(*cobra.Command, []string) error

// runs makes a runner for a command that needs no key store, or that opens it when it is ready.
func runs(run func(args []string) error) runner {
	return func(_ *cobra.Command, args []string) error { return run(args) }
}

// withDomain makes a runner that first unlocks the key store.
func (env *environment) withDomain(run func(d *domain.Domain, args []string) error) runner {
	return runs(func(args []string) error {
		d, err := env.keys.open()
		if err != nil {
			return err
		}
		return run(d, args)
	})
}

// withLedger makes a runner that first opens the domain's ledger, with openLedger or viewLedger.
func (env *environment) withLedger(open ledgerOpener, run func(book *ledger.Ledger, args []string) error) runner {
	return env.withDomain(func(d *domain.Domain, args []string) error {
		book, err := open(env.ctx, env.console, env.settings, d)
		if err != nil {
			return err
		}
		defer book.Close()
		return run(book, args)
	})
}

type ledgerOpener func(context.Context, *ui.Console, *settings, *domain.Domain) (*ledger.Ledger, error)

// The ways to open the ledger that the settings name, or else the key store's own. Each shows its warnings.
var (
	openLedger = newLedgerOpener(ledger.Open, ledger.OpenBeside)
	viewLedger = newLedgerOpener(ledger.View, ledger.ViewBeside)
)

func newLedgerOpener(named, beside func(context.Context, string, []byte) (*ledger.Ledger, error)) ledgerOpener {
	return func(ctx context.Context, console *ui.Console, s *settings, d *domain.Domain) (*ledger.Ledger, error) {
		open, location := named, s.ledger
		if location == "" {
			open, location = beside, s.keystore
		}
		id := d.ID()
		book, err := open(ctx, location, id[:])
		if err != nil {
			return nil, err
		}
		for _, warning := range book.Warnings {
			console.Warn(warning)
		}
		return book, nil
	}
}
