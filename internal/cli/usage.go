package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A placeholder is one positional argument in a command's Use line: NAME, [NAME] or NAME....
type placeholder struct {
	name              string
	optional, repeats bool
}

// placeholders reads the Use line, up to its first flag.
func placeholders(cmd *cobra.Command) (list []placeholder) {
	for _, word := range strings.Fields(cmd.Use)[1:] {
		if strings.HasPrefix(strings.TrimPrefix(word, "["), "-") {
			break
		}
		list = append(list, placeholder{
			name:     strings.Trim(word, "[]."),
			optional: word[0] == '[',
			repeats:  strings.Contains(word, "..."),
		})
	}
	return list
}

func checkArguments(cmd *cobra.Command, args []string) error {
	wanted := placeholders(cmd)
	switch {
	case len(args) < len(wanted) && !wanted[len(args)].optional:
		return fmt.Errorf("missing %s", wanted[len(args)].name)
	case len(args) > len(wanted) && (len(wanted) == 0 || !wanted[len(wanted)-1].repeats):
		return fmt.Errorf("unexpected argument %s", text.Quote(args[len(wanted)]))
	}
	return nil
}

// usageError gives a complaint about the command line its kind and its hint.
func usageError(cmd *cobra.Command, err error) error {
	// Other tools take a card's key as an argument, so people try that here too.
	if cmd.Flags().Lookup("key-file") != nil && regexp.MustCompile(`([[:xdigit:]]{2}[: ]?){8}`).MatchString(err.Error()) {
		return fault.New(fault.Input, "the command line has what looks like a card's key").
			Hint("put the key in a file and name that with --key-file: other users can see a command line, and the shell keeps it")
	}
	refusal := fault.New(fault.Input, "%w", err)
	if cmd.HasSubCommands() {
		return refusal.Hint("`%s --help` lists the commands", cmd.CommandPath())
	}
	return refusal.Hint("usage: %s; --help says more", strings.TrimSuffix(cmd.UseLine(), " [flags]"))
}

// flagError suggests the flag that a mistyped one may have meant.
func flagError(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	// A mistyped command makes its flags unknown too, and the command is the better thing to report.
	rest := cmd.Flags().Args()
	if cmd.HasSubCommands() && len(rest) > 0 {
		return unknownCommand(cmd, rest[0])
	}
	var known []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, "--"+f.Name) })
	return fmt.Errorf("%w%s", err, text.Suggest("--"+unknown.GetSpecifiedName(), known))
}

// unknownCommand suggests a command: one of that name in a group below, or else one spelt alike.
func unknownCommand(cmd *cobra.Command, typed string) error {
	var known []string
	for _, sub := range cmd.Commands() {
		known = append(known, sub.Name())
		for _, deeper := range sub.Commands() {
			known = append(known, sub.Name()+" "+deeper.Name())
			if deeper.Name() == typed {
				return fmt.Errorf("unknown command %s (did you mean %q?)", text.Quote(typed), known[len(known)-1])
			}
		}
	}
	return fmt.Errorf("unknown command %s%s", text.Quote(typed), text.Suggest(typed, known))
}

// runGroup runs for a command that only holds others, when none of them was named.
func runGroup(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) > 0:
		return unknownCommand(cmd, args[0])
	case !cmd.HasParent():
		return cmd.Help()
	}
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	return fmt.Errorf("%s needs a command: %s", cmd.Name(), strings.Join(names, ", "))
}

// helpCommand replaces cobra's, which exits 0 for a command that does not exist.
func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "help [COMMAND...]",
		Short:   "Show the help for a command",
		Example: "  rfidctl help tag transfer",
		RunE: func(cmd *cobra.Command, args []string) error {
			about, rest, _ := cmd.Root().Find(args) // every command with others under it takes any arguments
			if len(rest) > 0 {
				return unknownCommand(about, rest[0])
			}
			about.InitDefaultHelpFlag()
			return about.Help()
		},
	}
}

// asksForJSON finds --json on a command line that could not be parsed.
func asksForJSON(args []string) bool {
	end := slices.Index(args, "--")
	if end >= 0 {
		args = args[:end]
	}
	return slices.Contains(args, "--json") || slices.Contains(args, "--json=true")
}

// parseNumber reads a serial or an epoch, which both count from 1.
func parseNumber(what, typed string) (uint32, error) {
	n, err := strconv.ParseUint(text.Trim(typed), 10, 32)
	if err != nil || n == 0 {
		return 0, fault.New(fault.Input, "%s is not %s", text.Quote(typed), what).Hint("give a whole number, from 1")
	}
	return uint32(n), nil
}

// trimmed returns the items of a comma-separated flag without the spaces around them.
func trimmed(items []string) []string {
	list := []string{}
	for _, item := range items {
		item = text.Trim(item)
		if item != "" {
			list = append(list, item)
		}
	}
	return list
}

func indent(lines string) string {
	return "  " + strings.ReplaceAll(strings.TrimSpace(lines), "\n", "\n  ")
}

func firstLine(lines string) string {
	line, _, _ := strings.Cut(lines, "\n")
	return line
}
