package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/keystore"
)

// A handoverResult is the result of either half of a transfer or a grant.
type handoverResult struct {
	tagResult
	To       string      `json:"to,omitempty"`
	From     string      `json:"from,omitempty"`
	File     string      `json:"file"`
	Handover keystore.ID `json:"handover"`
}

func sent(out domain.Outcome, o *domain.Outgoing) handoverResult {
	return handoverResult{tagResult: resultOf(out), To: o.To.Name, File: o.Path, Handover: o.Handover().ID}
}

func received(out domain.Outcome, h *domain.Handover, path string) handoverResult {
	return handoverResult{tagResult: resultOf(out), From: cmp.Or(h.Peer.Name, h.Peer.ID.String()), File: path, Handover: h.ID}
}

// handoverOptions are the flags of a command that writes a hand-over file.
type handoverOptions struct{ to, path string }

func (o *handoverOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.to, "to", "", "the recipient `DOMAIN`")
	outputFlag(cmd, &o.path, "the hand-over `FILE`, which can be an earlier one to the same domain")
	require(cmd, "to", "output")
}

func (o handoverOptions) recipient(d *domain.Domain) (keystore.Card, error) {
	if err := checkHandoverPath(o.path); err != nil {
		return keystore.Card{}, err
	}
	return d.Resolve(o.to)
}

type tagTakeOptions struct {
	id  string
	ids idOptions
}

func newTagTakeCommand(env *environment) *cobra.Command {
	var o tagTakeOptions
	cmd := &cobra.Command{
		Use:   "take [--id ID]",
		Short: "Become the owner of an unowned tag",
		Long: `Become the owner of an unowned tag. A take runs under keys that everyone knows, so do it
where nobody can overhear. Otherwise run "epoch rotate --routine" afterwards, and then
"tag reencrypt" somewhere private.`,
		Example: `rfidctl tag take
rfidctl tag take --id urn:epc:tag:sgtin-96:3.0614141.812345.6789
rfidctl tag take --id '(01)80614141123458(21)6789' --company-prefix-length 7 --filter 1`,
		RunE: runs(func([]string) error {
			return runTagTake(env.console, env.keys, env.tags, o)
		}),
	}
	cmd.Flags().StringVar(&o.id, "id", "", "the tag's `ID`: 1 to 16 bytes of hex, an EPC URI or a GS1 barcode (default: random)")
	o.ids.addFlags(cmd)
	return cmd
}

func runTagTake(console *ui.Console, keys *keyStore, tags *tagSource, o tagTakeOptions) (err error) {
	var id tagid.ID
	if o.id != "" {
		id, err = o.ids.parseNew(console, o.id)
		if err != nil {
			return err
		}
	}
	d, err := keys.open()
	if err != nil {
		return err
	}
	out, err := onTag(tags.recordedTap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Take(id) })
	if err != nil {
		return err
	}
	defer tags.adviseEarshot("anyone")
	return printChange(console, resultOf(out), out.Already, "Took the tag as %s.", out.ID)
}

func newTagTransferCommand(env *environment) *cobra.Command {
	var o handoverOptions
	cmd := &cobra.Command{
		Use:   "transfer --to DOMAIN -o FILE",
		Short: "Put the tag in transit to another domain",
		Long: `Put the tag in transit to another domain, and write the hand-over file with which it claims
the tag. Every member loses its access, and the objects stay. One file covers any number
of tags. Until the recipient claims a tag, this domain can claim it back.`,
		Example: "rfidctl tag transfer --to shop -o shipment",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagTransfer(env.console, env.tags, d, o)
		}),
	}
	o.addFlags(cmd)
	return cmd
}

func runTagTransfer(console *ui.Console, tags *tagSource, d *domain.Domain, o handoverOptions) error {
	to, err := o.recipient(d)
	if err != nil {
		return err
	}
	outgoing, err := d.Transferring(o.path, to)
	if err != nil {
		return err
	}
	out, err := onTag(tags.recordedTap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Transfer(outgoing) })
	if err != nil {
		return err
	}
	return printChange(console, sent(out, outgoing), out.Already, "Tag %s is in transit to %s, who claims it with the file %s.", out.ID, to.Name, o.path)
}

type tagClaimOptions struct {
	newID bool
}

func newTagClaimCommand(env *environment) *cobra.Command {
	var o tagClaimOptions
	cmd := &cobra.Command{
		Use:   "claim FILE [--new-id]",
		Short: "Become the owner of a tag in transit",
		Long: `Become the owner of a tag that is in transit under the hand-over FILE. Its sender can do
this too, to take the tag back.

A sender who overhears the claim learns the owner's key, and the keys that recognise this
domain's tags of the current epoch. "tag reencrypt" out of earshot replaces the first. To
replace the others too, run "epoch rotate --routine" before it. Until then the sender can
grant itself access, so "tag reencrypt" names any domain that you did not admit.`,
		Example: "rfidctl tag claim shipment\nrfidctl tag claim receipt --new-id",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagClaim(env.console, env.tags, d, o, args[0])
		}),
	}
	cmd.Flags().BoolVar(&o.newID, "new-id", false, "give the tag a random id instead of the sender's")
	return cmd
}

func runTagClaim(console *ui.Console, tags *tagSource, d *domain.Domain, o tagClaimOptions, path string) error {
	h, err := tags.incoming(d, path, false)
	if err != nil {
		return err
	}
	out, err := onTag(tags.recordedTap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Claim(h, o.newID) })
	if err != nil {
		return err
	}
	result := received(out, h, path)
	defer tags.adviseEarshot(result.From)
	return printChange(console, result, out.Already, ui.Choose(h.Ours, "Took tag %s back from its way to %s.", "Claimed tag %s from %s."), out.ID, result.From)
}

type tagRelinquishOptions struct {
	wipe bool
}

func newTagRelinquishCommand(env *environment) *cobra.Command {
	var o tagRelinquishOptions
	cmd := &cobra.Command{
		Use:   "relinquish [--wipe]",
		Short: "Give up the tag, so that anyone can take it",
		Long: `Give up the tag, so that anyone can take it. Every member loses its access. The objects stay
unless --wipe is given, and an issuer lock always stays.`,
		Example: "rfidctl tag relinquish\nrfidctl tag relinquish --wipe --yes",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagRelinquish(env.console, env.tags, d, o)
		}),
	}
	cmd.Flags().BoolVar(&o.wipe, "wipe", false, "delete every object too")
	return cmd
}

func runTagRelinquish(console *ui.Console, tags *tagSource, d *domain.Domain, o tagRelinquishOptions) error {
	if err := console.Confirm("%sleave the tag for anyone to take", ui.Choose(o.wipe, "delete every object and ", "")); err != nil {
		return err
	}
	out, err := onTag(tags.recordedTap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Relinquish(o.wipe) })
	if err != nil {
		return err
	}
	if out.Already {
		console.Warn(fmt.Sprintf("an unowned tag has no id, so this holds only if it is tag %s that is on the reader", out.ID))
	}
	return printChange(console, resultOf(out), out.Already, "Tag %s is unowned%s.", out.ID, ui.Choose(o.wipe, ", and has no objects", ""))
}
