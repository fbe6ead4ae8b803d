package cli

import (
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// addCompletions completes each argument and flag of cmd by the name of its placeholder.
func addCompletions(env *environment, cmd *cobra.Command) {
	if !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = argumentCompleter(env, placeholders(cmd))
	}
	register := func(f *pflag.Flag) {
		name, _ := pflag.UnquoteUsage(f)
		if name != "" {
			_ = cmd.RegisterFlagCompletionFunc(f.Name, completer(env, name)) // it fails only if there is one already
		}
	}
	cmd.Flags().VisitAll(register)
	cmd.PersistentFlags().VisitAll(register)
}

func argumentCompleter(env *environment, wanted []placeholder) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		last := len(wanted) - 1
		if last < 0 || (len(args) > last && !wanted[last].repeats) {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return completer(env, wanted[min(len(args), last)].name)(cmd, args, typed)
	}
}

func completer(env *environment, placeholder string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if slices.Contains([]string{"FILE", "PATH", "CARD", "KEY"}, placeholder) {
			return nil, cobra.ShellCompDirectiveDefault
		}
		// A list such as --method read,log- completes its last item.
		done := typed[:strings.LastIndex(typed, ",")+1]
		directive := cobra.ShellCompDirectiveNoFileComp
		var matches []string
		for _, name := range candidates(env, placeholder, cmd, args) {
			name = done + name
			if !strings.HasPrefix(name, typed) || text.Escape(name) != name {
				continue
			}
			matches = append(matches, name)
			if strings.HasSuffix(name, "=") || name == reader.MockPrefix {
				directive |= cobra.ShellCompDirectiveNoSpace
			}
		}
		return matches, directive
	}
}

// candidates never prompts and never fails: what cannot be had is not offered.
func candidates(env *environment, placeholder string, cmd *cobra.Command, args []string) (names []string) {
	switch placeholder {
	case "SHELL":
		return slices.Sorted(maps.Keys(shells))
	case "EXAMPLE":
		return exampleClasses()
	case "STATUS":
		return []string{string(journal.OK), string(journal.Refused), string(journal.Torn)}
	case "RIGHT":
		return domain.RightNames()
	case "READER":
		readers, _ := pcsc.List()
		for _, r := range readers {
			names = append(names, r.Name)
		}
		return append(names, reader.MockPrefix)
	case "PROFILE":
		file, err := env.settings.readConfig()
		if err != nil {
			return nil
		}
		return file.Profiles()
	case "DOMAIN", "STATION", "CLASS", "CLASS.METHOD", "METHOD", "FIELD=VALUE", "ARG=VALUE":
		if err := env.settings.load(cmd.Flags(), &homeExpander{warn: func(string) {}}); err != nil {
			return nil
		}
		d, err := env.keys.openQuietly()
		if err != nil {
			return nil
		}
		return storedNames(d, placeholder, subjectOf(cmd, args))
	}
	return nil
}

// A subject is the class and the method that a command line has named so far, or "" for each.
type subject struct{ class, method string }

func subjectOf(cmd *cobra.Command, args []string) subject {
	if flag := cmd.Flags().Lookup("class"); flag != nil {
		return subject{class: flag.Value.String()}
	}
	if flag := cmd.Flags().Lookup("call"); flag != nil {
		class, method, _ := strings.Cut(lastValue(flag), ".")
		return subject{class, method}
	}
	padded := append(slices.Clone(args), "", "")
	return subject{padded[0], padded[1]}
}

func storedNames(d *domain.Domain, placeholder string, about subject) (names []string) {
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
		c, err := d.Class(about.class)
		if err != nil {
			return nil
		}
		return memberNames(c, placeholder, about.method)
	}
	return names
}

func memberNames(c *domain.Class, placeholder, method string) (names []string) {
	m, known := c.Method(method)
	switch {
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

// lastValue returns a flag's value or, if it may be repeated, its last.
func lastValue(flag *pflag.Flag) string {
	list, repeats := flag.Value.(pflag.SliceValue)
	if !repeats {
		return flag.Value.String()
	}
	values := append([]string{""}, list.GetSlice()...)
	return values[len(values)-1]
}
