package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
)

func newClassRotateCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "rotate CLASS",
		Short: "Replace a class key that has leaked",
		Long: `Make new keys for a class. For the class "manager", that is the issuer's key. New objects and
tokens get them at once, and "object rekey" or "batch rekey" moves an object over with its
data. The old tokens then die on that object, so their holders are listed: send them new ones.

Until "class retire", this domain and its stations go on serving objects under the old keys.`,
		Example: "rfidctl class rotate purse\nrfidctl class rotate manager",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runClassRotate(env.console, d, args[0])
		}),
	}
}

func runClassRotate(console *ui.Console, d *domain.Domain, name string) error {
	c, err := d.Class(name)
	if err != nil {
		return err
	}
	rotation, err := d.RotateClass(c, func(tokens []domain.TokenInfo) error {
		if len(tokens) == 0 {
			return nil
		}
		return console.Confirm("replace the keys of %s, so that %s must be minted again", d.Label(c), ui.Counted(len(tokens), "token"))
	})
	if err != nil {
		return err
	}
	return console.Print(rotation, func() {
		console.Say("Class %s has new keys, of generation %d.", rotation.Class, rotation.Generation)
		for _, t := range rotation.Tokens {
			console.Say("%s needs a new token in place of %s.", ui.Choose(t.Station == "", t.Holder, "Station "+t.Station), describeToken(t))
		}
		noteStationsOf(console, rotation.Tokens)
		console.Note("Then move the objects with `rfidctl object rekey %[1]s` or `rfidctl batch rekey %[1]s`.", ui.ShellWord(rotation.Class))
	})
}

// noteStationsOf names the stations that hold any of the tokens.
func noteStationsOf(console *ui.Console, tokens []domain.TokenInfo) {
	var stations []string
	for _, t := range tokens {
		if t.Station != "" && !slices.Contains(stations, t.Station) {
			stations = append(stations, t.Station)
		}
	}
	if len(stations) > 0 {
		console.Note("Send new keys to %s with `rfidctl station export`.", strings.Join(stations, ", "))
	}
}

func newClassRetireCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "retire CLASS",
		Short: "Refuse objects that still have a replaced class key",
		Long: `Refuse objects that still have a key from before "class rotate", and so whatever was forged
with that key. Stations follow when they get their next keys. "object rekey" still moves
such an object, if you trust it. Other domains drop their old tokens with "token forget".`,
		Example: "rfidctl class retire purse --yes",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runClassRetire(env.console, d, args[0])
		}),
	}
}

func runClassRetire(console *ui.Console, d *domain.Domain, name string) error {
	c, err := d.Class(name)
	if err != nil {
		return err
	}
	label := d.Label(c)
	generations, err := d.RetireClassKeys(c, func() error {
		return console.Confirm("refuse every object of %s that has not been rekeyed", label)
	})
	if err != nil {
		return err
	}
	defer console.Note("Stations follow at their next `rfidctl station export`.")
	return console.Done(struct {
		Class   string   `json:"class"`
		Retired []uint32 `json:"retired"`
	}{label, generations}, "The former keys of %s are retired.", label)
}
