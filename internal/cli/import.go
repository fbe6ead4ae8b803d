package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

func (a *app) importCommand() *cobra.Command {
	var label string
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Take in cards, tokens and station keys",
		Long: `Take in cards, tokens and station keys, all or none; - is stdin. A token or station keys
need the sender's card, imported earlier or in the same command. Anyone can make a card
under any name, so compare its id with what its owner tells you.`,
		Example: `rfidctl import shop.card
rfidctl import stadium.card north.keys`,
		RunE: runs(func(paths []string) error { return a.importFiles(paths, label) }),
	}
	cmd.Flags().StringVar(&label, "name", "", "know the card's domain by this `LABEL` instead of its own name")
	return cmd
}

func (a *app) importFiles(paths []string, label string) error {
	var inputs []domain.Input
	for _, path := range paths {
		more, err := a.readEnvelopes(path)
		if err != nil {
			return err
		}
		inputs = append(inputs, more...)
	}
	d, err := a.open()
	if err != nil {
		return err
	}
	infos, err := d.Import(inputs, domain.ImportOptions{Label: label, NewIssuer: a.yes})
	if err != nil {
		return err
	}
	return a.print(infos, func() {
		for _, f := range infos {
			switch f.Kind {
			case envelope.Card:
				a.say("Imported the card of %s (%s).", f.From, f.FromID)
			case envelope.Token:
				a.say("Imported %s from %s.", describeToken(*f.TokenInfo), f.From)
			default:
				a.say("Imported station keys from %s: %s and %s.", f.From, counted(len(f.Epochs), "epoch"), counted(len(f.Tokens), "token"))
			}
		}
	})
}
