// Package cli is the command line. It parses and prints; the packages below it do the work.
//
// Each cmd_*.go file holds a command group, or part of one. A command is three things: a struct of its
// options, a constructor that declares its help and flags, and a run function that gets those options
// and only the parts of the environment that it needs. cmd_epoch.go is a short example.
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// Streams are the process's standard streams.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// Main runs a command line and returns its exit code.
func Main(args []string, streams Streams) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal lets a tap finish. A second one has its usual effect.
	context.AfterFunc(ctx, stop)

	env := newEnvironment(ctx, streams)
	root := newRootCommand(env)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for os.Args
	root.SetIn(streams.In)
	root.SetOut(streams.Out)
	root.SetErr(streams.Err)
	cmd, err := root.ExecuteC()
	if err != nil && !env.started {
		env.console.JSON = asksForJSON(args)
		err = usageError(cmd, err)
	}
	return exit(env.console, explainStore(err, env.keys.path()))
}

// NewRoot returns the tree of commands, for generating manuals and completions.
func NewRoot() *cobra.Command { return newRootCommand(newEnvironment(context.Background(), Streams{})) }

func newRootCommand(env *environment) *cobra.Command {
	root := &cobra.Command{
		Use:   "rfidctl",
		Short: "Provision and operate privacy-preserving RFID tags",
		Long: `rfidctl works with RFID tags that only their owner, and those whom it admits, can recognise.
Each party is a domain, and keeps its keys in a key store. A domain takes and transfers tags,
installs objects (data with methods) on them, and mints tokens that let other domains call
those objects. A tag is a Java Card on a PC/SC reader, or a mock tag in a file.

A setting comes from its flag, else the environment, else the profile in the config file.
The environment variables are RFIDCTL_KEYSTORE, RFIDCTL_IDENTITY, RFIDCTL_PASSPHRASE (the
passphrase itself), RFIDCTL_READER, RFIDCTL_LEDGER, RFIDCTL_JOURNAL_FILE, RFIDCTL_CONFIG
and RFIDCTL_PROFILE.

A TIME is RFC 3339, a date, a span such as 90d, or, for an expiry, never. A DOMAIN is a
name, an id or the file of its domain card. A CLASS is its name, or DOMAIN/NAME when two
share one.

Exit codes: 0 done; 1 other failure; 2 bad usage or input; 3 key store missing or not
unlocked; 4 no service, reader or tag; 5 refused; 6 the tag left during a change. After
4 or 6, run the same command again to finish the job. A call is the exception: without
its request id it would count twice, so run the command that its error gives.`,
		Example: `rfidctl demo
rfidctl keystore init --name maker
rfidctl tag take --id urn:epc:tag:sgtin-96:3.0614141.812345.6789`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	env.settings.addGlobalFlags(root.PersistentFlags())
	section := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, c := range commands {
			c.GroupID = id
		}
		root.AddCommand(commands...)
	}
	section("tags", "Tags:",
		newTagCommand(env),
		newObjectCommand(env),
		newBatchCommand(env),
		newLedgerCommand(env),
		newJournalCommand(env),
		newAppletCommand(env),
	)
	section("keys", "Keys:",
		newKeystoreCommand(env),
		newDomainCommand(env),
		newClassCommand(env),
		newTokenCommand(env),
		newEpochCommand(env),
		newStationCommand(env),
		newImportCommand(env),
		newInspectCommand(env),
	)
	section("tools", "Tools:",
		newDemoCommand(env),
		newDoctorCommand(env),
		newMockCommand(env),
		newReaderCommand(env),
		newCompletionCommand(env),
		newVersionCommand(env),
	)
	root.SetHelpCommand(helpCommand())
	root.SetHelpCommandGroupID("tools")
	root.SetFlagErrorFunc(flagError)
	finish(env, root)
	return root
}

// finish gives every command what they all share: checked arguments and completions, both from the
// placeholders in its Use line, and settings loaded before it runs.
func finish(env *environment, cmd *cobra.Command) {
	cmd.Example = indent(cmd.Example)
	addCompletions(env, cmd)
	if cmd.HasSubCommands() {
		cmd.Args = cobra.ArbitraryArgs
		cmd.RunE = runGroup
		for _, sub := range cmd.Commands() {
			finish(env, sub)
		}
		return
	}
	if cmd.Args == nil {
		cmd.Args = checkArguments
	}
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := env.start(cmd, args); err != nil {
			return err
		}
		return run(cmd, args)
	}
}

// group makes a command that only holds others. Its example is the first line of the first three of theirs.
func group(use, short, long string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Long: long}
	for _, sub := range commands[:min(len(commands), 3)] {
		cmd.Example += firstLine(sub.Example) + "\n"
	}
	cmd.AddCommand(commands...)
	return cmd
}

// require marks flags that a command cannot do without.
func require(cmd *cobra.Command, flags ...string) {
	for _, name := range flags {
		if err := cmd.MarkFlagRequired(name); err != nil {
			panic(err) // the constructor misspelt its own flag
		}
	}
}
