package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/keystore"
)

type tagGrantOptions struct {
	handoverOptions
	allow   []string
	shareID bool
}

func newTagGrantCommand(env *environment) *cobra.Command {
	var o tagGrantOptions
	cmd := &cobra.Command{
		Use:   "grant --to DOMAIN -o FILE [--allow RIGHT,...] [--share-id]",
		Short: "Invite another domain to the tag",
		Long: `Invite another domain to the tag, and write the file with which it accepts. A member can
identify the tag; to call an object it needs a token too. Granting again replaces the
domain's entry, which changes its rights or repairs a spoiled entry.

The owner can always grant. So can a member that was given --allow grant, but only with
rights that it has itself. Its guests go when it is revoked, or loses a right.`,
		Example: `rfidctl tag grant --to repairer -o invite
rfidctl tag grant --to stadium -o stadium.invite --allow install,grant`,
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagGrant(env.console, env.tags, d, o)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringSliceVar(&o.allow, "allow", nil, "give the member a `RIGHT`: install objects, or grant access to others")
	cmd.Flags().BoolVar(&o.shareID, "share-id", false, "let the member know the tag by the owner's id instead of a random one")
	return cmd
}

func runTagGrant(console *ui.Console, tags *tagSource, d *domain.Domain, o tagGrantOptions) error {
	rights, err := domain.ParseRights(trimmed(o.allow))
	if err != nil {
		return err
	}
	to, err := o.recipient(d)
	if err != nil {
		return err
	}
	outgoing, err := d.Granting(o.path, to, o.shareID)
	if err != nil {
		return err
	}
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Grant(outgoing, rights) })
	if err != nil {
		return err
	}
	return printChange(console, sent(out, outgoing), out.Already, "Invited %s to tag %s; it accepts with the file %s.", to.Name, out.ID, o.path)
}

func newTagAcceptCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "accept FILE",
		Short:   "Become a member of a tag that this domain was invited to",
		Example: "rfidctl tag accept invite",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagAccept(env.console, env.tags, d, args)
		}),
	}
}

func runTagAccept(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	h, err := tags.incoming(d, args[0], true)
	if err != nil {
		return err
	}
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Accept(h) })
	if err != nil {
		return err
	}
	result := received(out, h, args[0])
	return printChange(console, result, out.Already, "This domain is a member of the tag that %s invited it to, and knows it as %s.", result.From, out.ID)
}

func newTagRevokeCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke DOMAIN",
		Short: "Remove a member or an invitee from the tag",
		Long: `Remove a member or an invitee, and every guest that came in through it. The owner can
remove any. A member with the right to grant can remove those that it admitted.`,
		Example: "rfidctl tag revoke repairer",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagRevoke(env.console, env.tags, d, args)
		}),
	}
}

func runTagRevoke(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	id, err := d.ResolveID(args[0])
	if err != nil {
		return err
	}
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Revoke(id) })
	if err != nil {
		return err
	}
	return printChange(console, struct {
		tagResult
		Domain keystore.ID `json:"domain"`
	}{resultOf(out), id}, out.Already, "%s has no access to tag %s any more.", args[0], out.ID)
}
