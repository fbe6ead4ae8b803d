package cli

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

var shells = map[string]func(*cobra.Command, *bytes.Buffer) error{
	"bash":       func(root *cobra.Command, w *bytes.Buffer) error { return root.GenBashCompletionV2(w, true) },
	"zsh":        func(root *cobra.Command, w *bytes.Buffer) error { return root.GenZshCompletion(w) },
	"fish":       func(root *cobra.Command, w *bytes.Buffer) error { return root.GenFishCompletion(w, true) },
	"powershell": func(root *cobra.Command, w *bytes.Buffer) error { return root.GenPowerShellCompletionWithDesc(w) },
}

func (a *app) completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Write the completion script for bash, zsh, fish or powershell",
		Long: `Write the completion script for bash, zsh, fish or powershell. Reader names complete, and so
do domains, classes, methods and stations when the key store opens without a prompt.`,
		Example: "rfidctl completion bash > rfidctl.bash",
		RunE:    runs(a.completionScript),
	}
}

func (a *app) completionScript(args []string) error {
	generate, ok := shells[strings.ToLower(args[0])]
	if !ok {
		return fault.New(fault.Input, "unknown shell %s", text.Quote(args[0])).Hint("choose bash, zsh, fish or powershell")
	}
	var script bytes.Buffer
	if err := generate(a.cmd.Root(), &script); err != nil {
		return err
	}
	return a.print(map[string]string{"script": script.String()}, func() { a.write(script.Bytes()) })
}

// addCompletions completes each argument and flag of cmd by the name of its placeholder.
func (a *app) addCompletions(cmd *cobra.Command) {
	if wanted := placeholders(cmd); !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if last := len(wanted) - 1; len(args) <= last || (last >= 0 && wanted[last].repeats) {
				return a.completer(wanted[min(len(args), last)].name)(cmd, args, typed)
			}
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
	}
	register := func(f *pflag.Flag) {
		if name, _ := pflag.UnquoteUsage(f); name != "" {
			_ = cmd.RegisterFlagCompletionFunc(f.Name, a.completer(name)) // it fails only if there is one already
		}
	}
	cmd.Flags().VisitAll(register)
	cmd.PersistentFlags().VisitAll(register)
}

func (a *app) completer(placeholder string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if slices.Contains([]string{"FILE", "PATH", "CARD"}, placeholder) {
			return nil, cobra.ShellCompDirectiveDefault
		}
		// A list such as --method read,log- completes its last item.
		done := typed[:strings.LastIndex(typed, ",")+1]
		directive := cobra.ShellCompDirectiveNoFileComp
		var matches []string
		for _, name := range a.candidates(placeholder, cmd, args) {
			if name = done + name; strings.HasPrefix(name, typed) && text.Escape(name) == name {
				matches = append(matches, name)
				if strings.HasSuffix(name, "=") || name == reader.MockPrefix {
					directive |= cobra.ShellCompDirectiveNoSpace
				}
			}
		}
		return matches, directive
	}
}

// candidates never prompts and never fails: what cannot be had is not offered.
func (a *app) candidates(placeholder string, cmd *cobra.Command, args []string) (names []string) {
	switch placeholder {
	case "SHELL":
		return slices.Sorted(maps.Keys(shells))
	case "EXAMPLE":
		return exampleClasses()
	case "RIGHT":
		return []string{protocol.Install}
	case "READER":
		readers, _ := pcsc.List()
		for _, r := range readers {
			names = append(names, r.Name)
		}
		return append(names, reader.MockPrefix)
	case "PROFILE":
		if file, err := a.readConfig(); err == nil {
			return file.Profiles()
		}
	case "DOMAIN", "STATION", "CLASS", "CLASS.METHOD", "METHOD", "FIELD=VALUE", "ARG=VALUE":
		if a.load(cmd.Flags()) != nil {
			return nil
		}
		if d, err := a.openQuietly(); err == nil {
			return storedNames(d, placeholder, subjectOf(cmd, args))
		}
	}
	return nil
}

// subjectOf returns the class and the method that the command line has named so far, or "" for each.
func subjectOf(cmd *cobra.Command, args []string) [2]string {
	if f := cmd.Flags().Lookup("class"); f != nil {
		args = []string{f.Value.String()}
	} else if f := cmd.Flags().Lookup("call"); f != nil {
		args = strings.SplitN(f.Value.String(), ".", 2)
	}
	return [2]string(append(slices.Clone(args), "", ""))
}

func storedNames(d *domain.Domain, placeholder string, subject [2]string) (names []string) {
	switch placeholder {
	case "DOMAIN":
		for _, p := range d.Peers()[1:] {
			names = append(names, p.Name)
		}
	case "STATION":
		for _, s := range d.Stations() {
			names = append(names, s.Name)
		}
	case "CLASS", "CLASS.METHOD":
		classes, _ := d.Classes()
		for _, c := range append(classes, domain.Manager) {
			if placeholder == "CLASS" {
				names = append(names, d.Label(c))
				continue
			}
			for _, m := range c.Methods {
				names = append(names, d.Label(c)+"."+m.Name)
			}
		}
	default:
		if c, err := d.Class(subject[0]); err == nil {
			return memberNames(c, placeholder, subject[1])
		}
	}
	return names
}

func memberNames(c *domain.Class, placeholder, method string) (names []string) {
	switch m, known := c.Method(method); {
	case placeholder == "METHOD":
		return c.MethodNames()
	case placeholder == "FIELD=VALUE":
		for _, f := range c.Fields {
			names = append(names, f.Name+"=")
		}
	case known:
		for _, arg := range m.Arguments {
			names = append(names, arg.Name+"=")
		}
	}
	return names
}
