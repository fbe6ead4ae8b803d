package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
)

func newTagCommand(env *environment) *cobra.Command {
	return group("tag", "Take, read, transfer and share the tag on the reader",
		`A tag has one owner, and an access set of member domains. Each knows the tag by an id of its
own, which the tag holds encrypted and which is re-encrypted at every tap.`,
		newTagTakeCommand(env),
		newTagTransferCommand(env),
		newTagClaimCommand(env),
		newTagRelinquishCommand(env),
		newTagIDCommand(env),
		newTagInfoCommand(env),
		newTagGrantCommand(env),
		newTagAcceptCommand(env),
		newTagRevokeCommand(env),
		newTagBlockCommand(env),
		newTagUnblockCommand(env),
		newTagBlockedCommand(env),
		newTagReencryptCommand(env),
		newTagResetClockCommand(env),
		newTagWatchCommand(env),
		newTagBenchCommand(env),
	)
}

func newTagIDCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "id",
		Short: "Authenticate the tag and show its id",
		Long: `Authenticate the tag and show the id that this domain knows it by. The tap re-encrypts that
id and moves the tag to the current epoch.`,
		Example: "rfidctl tag id\nrfidctl tag id --json --wait 30s",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagID(env.console, env.tags, d)
		}),
	}
}

func runTagID(console *ui.Console, tags *tagSource, d *domain.Domain) error {
	id, err := onTag(tags.tap, d, (*domain.Tap).Identify)
	if err != nil {
		return err
	}
	if err := id.Refusal(); err != nil {
		return err
	}
	return console.Print(id, func() { console.Table(identityRows(id)) })
}

func identityRows(id domain.Identity) (rows ui.Table) {
	rows.Add("id", id.ID)
	if id.EPC != "" {
		rows.Add("epc", id.EPC)
	}
	rows.Add("role", id.Role)
	rows.Add("epoch", id.Epoch)
	if id.Blocked {
		rows.Add("blocked", "yes")
	}
	return rows
}

func newTagInfoCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "info [FILE]",
		Short: "Show all that this domain can learn of the tag",
		Long: `Show the tag's state and, to its owner, its clock, access set and objects. A member sees
the guests that it admitted. A stranger cannot tell an owned tag from one in transit, and is
refused. With a hand-over FILE, its recipient can check that the tag is in transit under it,
without claiming it.`,
		Example: "rfidctl tag info\nrfidctl tag info shipment",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagInfo(env.console, env.tags, d, args)
		}),
	}
}

func runTagInfo(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) (err error) {
	var h *domain.Handover
	if len(args) > 0 {
		h, err = d.Incoming(args[0], false)
		if err != nil {
			return err
		}
	}
	info, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.Info, error) { return infoUnder(d, t, h) })
	if err != nil {
		return err
	}
	return console.Print(info, func() { showTag(console, info) })
}

// infoUnder describes the tag. If this domain is a stranger to it, it tries the hand-over, which may be nil.
func infoUnder(d *domain.Domain, t *domain.Tap, h *domain.Handover) (domain.Info, error) {
	info, infoErr := t.Info()
	if h == nil || fault.KindOf(infoErr) != fault.Refused {
		return info, infoErr
	}
	awaits, err := t.Awaits(h)
	if err != nil {
		return domain.Info{}, err
	}
	if !awaits {
		return info, infoErr
	}
	return domain.Info{State: "in-transit", To: ui.Choose(h.Ours, h.Peer.Name, d.Peers()[0].Name)}, nil
}

func showTag(console *ui.Console, info domain.Info) {
	var rows, access, objects ui.Table
	rows.Add("state", info.State+ui.Choose(info.To == "", "", ", to "+info.To))
	if info.Identity != nil {
		rows = append(rows, identityRows(*info.Identity)...)
	}
	if info.Inventory == nil {
		console.Table(rows)
		showGuests(console, info.Guests)
		return
	}
	room := info.Capacity
	rows.Add("clock", info.Clock)
	rows.Add("issuer lock", ui.Choose(info.IssuerLock, "yes", "no"))
	rows.Add("room for", fmt.Sprintf("%s, and %s of %d bytes", ui.Counted(room.Domains, "domain"), ui.Counted(room.Objects, "object"), room.ObjectSize))
	console.Table(rows)
	for _, e := range info.Access {
		access.Add(ui.Choose(e.Name == "", e.Domain.String(), e.Name), e.Role, ui.Joined(e.Rights), sponsorOf(e, info.Access), e.Ciphertext[:16]+"...")
	}
	console.Say("")
	console.Table(access, "DOMAIN", "ROLE", "RIGHTS", "GRANTED BY", "ENCRYPTED ID")
	for _, o := range info.Objects {
		objects.Add(o.Class, o.Size)
	}
	if len(objects) > 0 {
		console.Say("")
		console.Table(objects, "OBJECT", "BYTES")
	}
}

// sponsorOf names the domain that admitted an entry. That domain has an entry too.
func sponsorOf(entry domain.AccessInfo, access []domain.AccessInfo) string {
	for _, other := range access {
		if other.Domain == entry.GrantedBy {
			return cmp.Or(other.Name, other.Domain.String())
		}
	}
	return "-"
}

func showGuests(console *ui.Console, guests []domain.GuestInfo) {
	var rows ui.Table
	for _, g := range guests {
		rows.Add(cmp.Or(g.Name, g.Domain.String()), g.Role, ui.Joined(g.Rights))
	}
	if len(rows) > 0 {
		console.Say("")
		console.Table(rows, "GUEST", "ROLE", "RIGHTS")
	}
}

func newTagReencryptCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "reencrypt",
		Short: "Re-encrypt every domain's identifier on the tag",
		Long: `Re-encrypt every domain's identifier on a tag that this domain owns, without being able to
read the others'. Whoever noted the old ciphertexts no longer recognises the tag. It also
replaces the owner's key on the tag, which everyday taps do not, and warns of any domain on
the tag to which this key store has no grant on record.`,
		Example: "rfidctl tag reencrypt",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagReencrypt(env.console, env.tags, d)
		}),
	}
}

func runTagReencrypt(console *ui.Console, tags *tagSource, d *domain.Domain) error {
	var out domain.Outcome
	var count int
	err := tags.tap(d, func(t *domain.Tap) (err error) {
		out, count, err = t.Reencrypt()
		return err
	})
	if err != nil {
		return err
	}
	return console.Done(struct {
		tagResult
		Reencrypted int `json:"reencrypted"`
	}{resultOf(out), count}, "Re-encrypted %s on tag %s.", ui.Counted(count, "identifier"), out.ID)
}

func newTagResetClockCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "reset-clock",
		Short: "Set the tag's clock to this machine's",
		Long: `Set the clock of a tag that this domain owns to this machine's time, after a reader with a
wrong clock moved it ahead. Each object has a clock too, which its class's owner sets
with any call.`,
		Example: "rfidctl tag reset-clock",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagResetClock(env.console, env.tags, d)
		}),
	}
}

func runTagResetClock(console *ui.Console, tags *tagSource, d *domain.Domain) error {
	clock, err := onTag(tags.tap, d, (*domain.Tap).ResetClock)
	if err != nil {
		return err
	}
	return console.Done(map[string]string{"clock": clock.String()}, "The tag's clock is now %s.", clock)
}
