package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

func (a *app) domainCommand() *cobra.Command {
	return group("domain", "Exchange cards with other domains",
		`A domain is a party that owns or reads tags. Its card is a public file with its name and
keys. Two domains import each other's cards before they exchange anything else.`,
		a.domainExportCommand(), a.domainListCommand(), a.domainRemoveCommand())
}

func (a *app) domainExportCommand() *cobra.Command {
	path := stdio
	cmd := &cobra.Command{
		Use:     "export [-o FILE]",
		Short:   "Write this domain's or station's public card",
		Example: "rfidctl domain export -o maker.card",
		RunE:    a.withDomain(func(d *domain.Domain, _ []string) error { return a.domainExport(d, path) }),
	}
	outputFlag(cmd, &path, "write the card to `FILE`; - is stdout")
	return cmd
}

func (a *app) domainExport(d *domain.Domain, path string) error {
	self := d.Peers()[0]
	out, err := a.output(path, func(f *envelope.File) bool { return f.Kind == envelope.Card && f.From.ID() == self.ID })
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
	}{self, path}, "the card of "+self.Name+" ("+self.ID.String()+")")
}

func (a *app) domainListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List this domain and those whose cards it holds",
		Example: "rfidctl domain list",
		RunE:    a.withDomain(a.domainList),
	}
}

func (a *app) domainList(d *domain.Domain, _ []string) error {
	peers := d.Peers()
	var rows table
	for _, p := range peers {
		rows.add(p.Name, p.ID, choose(p.Self, "(this key store)", ""))
	}
	return a.print(peers, func() { a.table(rows, "NAME", "ID") })
}

func (a *app) domainRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "remove DOMAIN",
		Short: "Forget a domain's card",
		Long: `Forget a domain's card, so that its files are refused. The tokens it holds and its access
to tags stay: end those with "token revoke" and "tag revoke".`,
		Example: "rfidctl domain remove shop",
		RunE:    a.withDomain(a.domainRemove),
	}
}

func (a *app) domainRemove(d *domain.Domain, args []string) error {
	peer, err := d.RemovePeer(args[0])
	if err != nil {
		return err
	}
	return a.done(peer, "Removed the card of %s (%s).", peer.Name, peer.ID)
}
