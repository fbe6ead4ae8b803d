// Package cli is the command line: flags, settings, prompts, output and exit codes. Each command group
// has a file, and each command a constructor and a run function.
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Streams are the process's standard streams.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// An app is one run of one command.
type app struct {
	Streams
	settings

	// ctx ends at the first Ctrl-C.
	ctx context.Context
	// cmd is the command being run, once its flags and arguments have been accepted.
	cmd *cobra.Command

	// handover is the id of the hand-over that the command has opened, if any.
	handover protocol.DomainID

	printing sync.Mutex
	printErr error // the first failure to write a result
	printed  bool  // the command has written its one JSON value
}

// Main runs a command line and returns its exit code.
func Main(args []string, streams Streams) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal lets a tap finish. A second one has its usual effect.
	context.AfterFunc(ctx, stop)

	a := &app{Streams: streams, ctx: ctx}
	root := a.root()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(a.In)
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	cmd, err := root.ExecuteC()
	if err != nil && a.cmd == nil {
		a.json = asksForJSON(args)
		err = usageError(cmd, err)
	}
	return a.exit(err)
}

// NewRoot returns the tree of commands, for generating manuals and completions.
func NewRoot() *cobra.Command { return (&app{ctx: context.Background()}).root() }

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "rfidctl",
		Short: "Provision and operate privacy-preserving RFID tags",
		Long: `rfidctl keeps a domain's keys, takes and transfers tags, installs objects on them, and
mints the tokens that let other domains call those objects. It works through PC/SC readers,
or on mock tags that live in files.

A setting comes from its flag, else the environment, else the profile in the config file.
The environment variables are RFIDCTL_KEYSTORE, RFIDCTL_IDENTITY, RFIDCTL_PASSPHRASE (the
passphrase itself), RFIDCTL_READER, RFIDCTL_LEDGER, RFIDCTL_CONFIG and RFIDCTL_PROFILE.

A TIME is RFC 3339, a date, a span such as 90d, or, for an expiry, never. A DOMAIN is a
name, an id or a card file. A CLASS is its name, or DOMAIN/NAME when two share one.

Exit codes: 0 done; 1 other failure; 2 bad usage or input; 3 key store missing or not
unlocked; 4 no service, reader or tag; 5 refused; 6 the tag left during a change. After
4 or 6, run the same command again to finish the job.`,
		Example: `rfidctl demo
rfidctl keystore init --name maker
rfidctl tag take --id urn:epc:tag:sgtin-96:3.0614141.812345.6789`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	a.addGlobalFlags(root.PersistentFlags())
	section := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, c := range commands {
			c.GroupID = id
		}
		root.AddCommand(commands...)
	}
	section("tags", "Tags:", a.tagCommand(), a.objectCommand(), a.batchCommand(), a.ledgerCommand())
	section("keys", "Keys:", a.keystoreCommand(), a.domainCommand(), a.classCommand(), a.tokenCommand(),
		a.epochCommand(), a.stationCommand(), a.importCommand(), a.inspectCommand())
	section("tools", "Tools:", a.demoCommand(), a.doctorCommand(), a.mockCommand(), a.readerCommand(),
		a.completionCommand(), a.versionCommand())
	root.SetHelpCommand(helpCommand())
	root.SetHelpCommandGroupID("tools")
	root.SetFlagErrorFunc(flagError)
	a.finish(root)
	return root
}

// finish gives every command what they all share: checked arguments and completions, both from the
// placeholders in its Use line, and settings loaded before it runs.
func (a *app) finish(cmd *cobra.Command) {
	cmd.Example = indent(cmd.Example)
	a.addCompletions(cmd)
	if cmd.HasSubCommands() {
		cmd.Args, cmd.RunE = cobra.ArbitraryArgs, runGroup
		for _, sub := range cmd.Commands() {
			a.finish(sub)
		}
		return
	}
	run := cmd.RunE
	if cmd.Args == nil {
		cmd.Args = checkArguments
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a.cmd = cmd
		if err := a.load(cmd.Flags()); err != nil {
			return err
		}
		return run(cmd, args)
	}
}

// group makes a command that only holds others. Its example is the first line of each of theirs.
func group(use, short, long string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Long: long}
	for _, sub := range commands[:min(len(commands), 3)] {
		cmd.Example += firstLine(sub.Example) + "\n"
	}
	cmd.AddCommand(commands...)
	return cmd
}

type runner = func(*cobra.Command, []string) error

// runs adapts a run function to cobra.
func runs(run func(args []string) error) runner {
	return func(_ *cobra.Command, args []string) error { return run(args) }
}

// require marks flags that a command cannot do without.
func require(cmd *cobra.Command, flags ...string) {
	for _, name := range flags {
		if err := cmd.MarkFlagRequired(name); err != nil {
			panic(err) // the constructor misspelt its own flag
		}
	}
}
