package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/keystore"
)

type tokenRevokeOptions struct {
	from string
}

func newTokenRevokeCommand(env *environment) *cobra.Command {
	var o tokenRevokeOptions
	cmd := &cobra.Command{
		Use:   "revoke SERIAL [--from DOMAIN]",
		Short: "Revoke a token, and all that was delegated from it",
		Long: `Revoke a token that this domain minted, and all that was delegated from it. An object learns
of it at its next "object sync". If the object's table of revoked serials is full, older
tokens die too: they are listed, and you are asked first.

The holder of a token for the method revoke can also revoke the serials of that token's issuer.`,
		Example: "rfidctl token revoke 3\nrfidctl token revoke 3 --from bank",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTokenRevoke(env.console, d, o, args[0])
		}),
	}
	cmd.Flags().StringVar(&o.from, "from", "", "the `DOMAIN` that minted it (default: this one, if it has that serial)")
	return cmd
}

func runTokenRevoke(console *ui.Console, d *domain.Domain, o tokenRevokeOptions, typed string) error {
	serial, err := parseNumber("a serial", typed)
	if err != nil {
		return err
	}
	var issuer keystore.ID
	if o.from != "" {
		issuer, err = d.ResolveID(o.from)
		if err != nil {
			return err
		}
	}
	ours := issuer == d.ID() || (issuer.IsZero() && d.HasMinted(serial))
	if !ours {
		return relayRevocation(console, d, serial, issuer)
	}
	r, err := d.RevokeToken(serial, confirmDisplacing(console))
	if err != nil {
		return err
	}
	return console.Print(struct {
		Serial uint32 `json:"serial"`
		domain.Revocation
	}{serial, r}, func() { showRevocation(console, r) })
}

// relayRevocation revokes another domain's serial, under a token for the method revoke.
func relayRevocation(console *ui.Console, d *domain.Domain, serial uint32, issuer keystore.ID) error {
	classes, err := d.RelayRevocation(serial, issuer)
	if err != nil {
		return err
	}
	result := struct {
		Serial uint32 `json:"serial"`
		domain.Revocation
		Relayed []string `json:"relayed"`
	}{serial, domain.Revocation{Revoked: []domain.TokenInfo{}, Displaced: []domain.TokenInfo{}}, classes}
	return console.Print(result, func() {
		console.Say("Serial %d is revoked on its issuer's behalf.", serial)
		for _, c := range classes {
			console.Note("A tag learns of this from `rfidctl object sync %s`.", ui.ShellWord(c))
		}
	})
}

// confirmDisplacing returns the question for a revocation that would push good tokens out of the table.
func confirmDisplacing(console *ui.Console) func([]domain.TokenInfo) error {
	return func(displaced []domain.TokenInfo) error {
		var serials []string
		for _, t := range displaced {
			console.Warn("the table of revoked serials is full, so " + t.Holder + "'s " + describeToken(t) + " dies too")
			serials = append(serials, fmt.Sprint(t.Serial))
		}
		return console.Confirm("also kill %s (serial %s)", ui.Counted(len(serials), "good token"), strings.Join(serials, ", "))
	}
}

func showRevocation(console *ui.Console, r domain.Revocation) {
	var classes []string
	for _, t := range slices.Concat(r.Revoked, r.Displaced) {
		console.Say("Revoked %s's %s.", ui.Choose(t.Station == "", t.Holder, t.Station), describeToken(t))
		classes = append(classes, t.Class)
	}
	slices.Sort(classes)
	for _, c := range slices.Compact(classes) {
		console.Note("A tag learns of this from `rfidctl object sync %s`.", c)
	}
}

type tokenForgetOptions struct {
	from string
}

func newTokenForgetCommand(env *environment) *cobra.Command {
	var o tokenForgetOptions
	cmd := &cobra.Command{
		Use:   "forget SERIAL [--from DOMAIN]",
		Short: "Remove a token that this domain holds",
		Long: `Remove a token that this domain holds, so that no call tries it or trusts an object that
answers it. A class that only this token needed goes too. What was delegated from the token
keeps working, and importing its file brings it back.`,
		Example: "rfidctl token forget 3 --from repairer",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTokenForget(env.console, d, o, args[0])
		}),
	}
	cmd.Flags().StringVar(&o.from, "from", "", "the `DOMAIN` that sent it, if several sent that serial")
	return cmd
}

func runTokenForget(console *ui.Console, d *domain.Domain, o tokenForgetOptions, typed string) error {
	serial, err := parseNumber("a serial", typed)
	if err != nil {
		return err
	}
	held := domain.Held{Serial: serial}
	if o.from != "" {
		held.From, err = d.ResolveID(o.from)
		if err != nil {
			return err
		}
	}
	described := func(tokens []domain.TokenInfo) string {
		var words []string
		for _, t := range tokens {
			words = append(words, describeToken(t))
		}
		return strings.Join(words, " and ")
	}
	gone, err := d.Forget(held, func(tokens []domain.TokenInfo) error { return console.Confirm("forget %s", described(tokens)) })
	if err != nil {
		return err
	}
	return console.Done(gone, "Forgot %s.", described(gone))
}
