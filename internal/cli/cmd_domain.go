package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

func newDomainCommand(env *environment) *cobra.Command {
	return group("domain", "Exchange domain cards with other domains",
		`A domain is a party that owns or reads tags. Its domain card is a public file with its name
and public keys. Two domains import each other's domain cards before they exchange anything else.`,
		newDomainExportCommand(env),
		newDomainListCommand(env),
		newDomainRemoveCommand(env),
	)
}

type domainExportOptions struct {
	path string
}

func newDomainExportCommand(env *environment) *cobra.Command {
	o := domainExportOptions{path: stdio}
	cmd := &cobra.Command{
		Use:     "export [-o FILE]",
		Short:   "Write the domain card of this domain or station",
		Example: "rfidctl domain export -o maker.card",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runDomainExport(env.console, d, o)
		}),
	}
	outputFlag(cmd, &o.path, "write the domain card to `FILE`; - is stdout")
	return cmd
}

func runDomainExport(console *ui.Console, d *domain.Domain, o domainExportOptions) error {
	self := d.Peers()[0]
	out, err := newOutput(console, o.path, func(f *envelope.File) bool { return f.Kind == envelope.Card && f.From.ID() == self.ID })
	if err != nil {
		return err
	}
	card, err := d.CardFile()
	if err != nil {
		return err
	}
	return out.deliver(card, 0o644, struct {
		domain.Peer
		File string `json:"file"`
	}{self, o.path}, "the domain card of "+self.Name+" ("+self.ID.String()+")")
}

func newDomainListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List this domain and those whose domain cards it holds",
		Example: "rfidctl domain list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runDomainList(env.console, d)
		}),
	}
}

func runDomainList(console *ui.Console, d *domain.Domain) error {
	peers := d.Peers()
	var rows ui.Table
	for _, p := range peers {
		rows.Add(p.Name, p.ID, ui.Choose(p.Self, "(this key store)", ""))
	}
	return console.Print(peers, func() { console.Table(rows, "NAME", "ID") })
}

func newDomainRemoveCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "remove DOMAIN",
		Short: "Forget another domain",
		Long: `Forget another domain's domain card, so that its files are refused. The tokens it holds and
its access to tags stay: end those with "token revoke" and "tag revoke".`,
		Example: "rfidctl domain remove shop",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runDomainRemove(env.console, d, args)
		}),
	}
}

func runDomainRemove(console *ui.Console, d *domain.Domain, args []string) error {
	peer, err := d.RemovePeer(args[0])
	if err != nil {
		return err
	}
	return console.Done(peer, "Removed the domain card of %s (%s).", peer.Name, peer.ID)
}
