package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

type grantOptions struct {
	handoverOptions
	allow   []string
	shareID bool
}

func (a *app) tagGrantCommand() *cobra.Command {
	var o grantOptions
	cmd := &cobra.Command{
		Use:   "grant --to DOMAIN -o FILE [--allow install] [--share-id]",
		Short: "Invite another domain to the tag",
		Long: `Invite another domain to a tag that this domain owns, and write the file with which it
accepts. A member can identify the tag; to call an object it needs a token too. Granting
again replaces the domain's entry, which changes its rights or repairs a spoiled entry.`,
		Example: `rfidctl tag grant --to repairer -o invite
rfidctl tag grant --to stadium -o stadium.invite --allow install`,
		RunE: a.withDomain(func(d *domain.Domain, _ []string) error { return a.tagGrant(d, o) }),
	}
	o.addFlags(cmd)
	cmd.Flags().StringSliceVar(&o.allow, "allow", nil, "give the member a `RIGHT`: install")
	cmd.Flags().BoolVar(&o.shareID, "share-id", false, "let the member know the tag by the owner's id instead of a random one")
	return cmd
}

func (a *app) tagGrant(d *domain.Domain, o grantOptions) error {
	var rights protocol.Rights
	for _, right := range trimmed(o.allow) {
		if right != protocol.Install {
			return fault.New(fault.Input, "unknown right %s", text.Quote(right)).Hint("the only right is %s", protocol.Install)
		}
		rights |= protocol.RightInstall
	}
	to, err := o.recipient(d)
	if err != nil {
		return err
	}
	outgoing, err := d.Granting(o.path, to, o.shareID)
	if err != nil {
		return err
	}
	out, err := onTag(a.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Grant(outgoing, rights) })
	if err != nil {
		return err
	}
	return a.changed(sent(out, outgoing), out.Already, "Invited %s to tag %s; it accepts with the file %s.", to.Name, out.ID, o.path)
}

func (a *app) tagAcceptCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "accept FILE",
		Short:   "Become a member of a tag that this domain was invited to",
		Example: "rfidctl tag accept invite",
		RunE:    a.withDomain(a.tagAccept),
	}
}

func (a *app) tagAccept(d *domain.Domain, args []string) error {
	h, err := a.incoming(d, args[0], true)
	if err != nil {
		return err
	}
	out, err := onTag(a.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Accept(h) })
	if err != nil {
		return err
	}
	result := received(out, h, args[0])
	return a.changed(result, out.Already, "This domain is a member of %s's tag, and knows it as %s.", result.From, out.ID)
}

func (a *app) tagRevokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "revoke DOMAIN",
		Short:   "Remove a member or an invitee from the tag",
		Example: "rfidctl tag revoke repairer",
		RunE:    a.withDomain(a.tagRevoke),
	}
}

func (a *app) tagRevoke(d *domain.Domain, args []string) error {
	id, err := d.ResolveID(args[0])
	if err != nil {
		return err
	}
	out, err := onTag(a.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Revoke(id) })
	if err != nil {
		return err
	}
	return a.changed(struct {
		tagResult
		Domain keystore.ID `json:"domain"`
	}{resultOf(out), id}, out.Already, "%s has no access to tag %s any more.", args[0], out.ID)
}
