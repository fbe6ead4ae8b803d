package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

type importOptions struct {
	label string
}

func newImportCommand(env *environment) *cobra.Command {
	var o importOptions
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Take in domain cards, tokens, class descriptions, station keys and journals",
		Long: `Take in domain cards, tokens, class descriptions and station keys, all or none; - is stdin.
A token or station keys need the sender's domain card, imported earlier or in the same command.
Anyone can make a domain card under any name, so compare its id with what its owner tells you.

The journals that this domain's stations export are merged into its own journal, all or
none, after the other files. A call that arrives twice counts once.`,
		Example: `rfidctl import shop.card
rfidctl import stadium.card north.keys
rfidctl import bar.journal grill.journal`,
		RunE: runs(func(paths []string) error {
			return runImport(env.console, env.settings, env.keys, o, paths)
		}),
	}
	cmd.Flags().StringVar(&o.label, "name", "", "know the domain by this `LABEL` instead of the name on its domain card")
	return cmd
}

func runImport(console *ui.Console, settings *settings, keys *keyStore, o importOptions, paths []string) error {
	var inputs []domain.Input
	for _, path := range paths {
		more, err := readEnvelopes(console, path)
		if err != nil {
			return err
		}
		inputs = append(inputs, more...)
	}
	d, err := keys.open()
	if err != nil {
		return err
	}
	journals, others := splitJournals(inputs)
	exports, err := gate.CheckExports(d, journals, console.Yes)
	if err != nil {
		return err
	}
	var infos []domain.FileInfo
	if len(others) > 0 || o.label != "" {
		infos, err = d.Import(others, domain.ImportOptions{Label: o.label, NewIssuer: console.Yes})
		if err != nil {
			return err
		}
	}
	merged, err := mergeJournals(settings, d, exports)
	if err != nil {
		return err
	}

	var results []any
	for _, info := range infos {
		results = append(results, info)
	}
	for _, m := range merged {
		results = append(results, m)
	}
	return console.Print(results, func() {
		for _, m := range merged {
			console.Say("Imported the journal of %s: %s, %d of them new.", m.From, ui.Counted(m.Calls, "call"), m.New)
		}
		for _, f := range infos {
			switch f.Kind {
			case envelope.Card:
				console.Say("Imported the domain card of %s (%s).", f.From, f.FromID)
			case envelope.Description:
				console.Say("Imported revision %d of class %s, made by %s.", f.Described.Revision, f.Described.Name, f.Described.Creator)
			case envelope.Token:
				console.Say("Imported %s from %s.", describeToken(*f.TokenInfo), f.From)
			default:
				console.Say("Imported station keys from %s: %s and %s.", f.From, ui.Counted(len(f.Epochs), "epoch"), ui.Counted(len(f.Tokens), "token"))
			}
		}
	})
}
