package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

func newObjectCommand(env *environment) *cobra.Command {
	return group("object", "Install, call and manage objects on the tag",
		`A tag holds at most one object of each class. Calling one takes both access to the tag, from
its owner, and the class key or a token, from the object's owner.`,
		newObjectInstallCommand(env),
		newObjectCallCommand(env),
		newObjectUpdateCommand(env),
		newObjectRekeyCommand(env),
		newObjectDeleteCommand(env),
		newObjectSyncCommand(env),
	)
}

// An objectResult is the result of a change to an object.
type objectResult struct {
	tagResult
	Class  string      `json:"class"`
	Object keystore.ID `json:"object,omitzero"`
}

// printObjectChange prints a change. The format may use the class's label, the tag's id and the object's id.
func printObjectChange(console *ui.Console, out domain.ObjectOutcome, label, format string) error {
	return printChange(console, objectResult{resultOf(out.Outcome), label, out.Object}, out.Already, format, label, out.ID, out.Object)
}

// imageOf checks the arguments CLASS [FIELD=VALUE...].
func imageOf(d *domain.Domain, args []string, build func(*domain.Class, []class.Assignment) (*domain.Image, error)) (*domain.Image, error) {
	values, err := class.ParseAssignments(args[1:])
	if err != nil {
		return nil, err
	}
	c, err := d.Class(args[0])
	if err != nil {
		return nil, err
	}
	return build(c, values)
}

func newObjectInstallCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "install CLASS [FIELD=VALUE...]",
		Short: "Put an object on the tag",
		Long: `Put an object on the tag, as its owner or as a member with the install right. Under an issuer
lock it also takes the issuer's install token. Fields that are not named start empty or zero.`,
		Example: "rfidctl object install service serial=TV-0042 warranty=2031-05-01",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectInstall(env.console, env.tags, d, args)
		}),
	}
}

func runObjectInstall(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	image, err := imageOf(d, args, d.NewObject)
	if err != nil {
		return err
	}
	out, err := onTag(tags.recordedTap, d, func(t *domain.Tap) (domain.ObjectOutcome, error) { return t.Install(image) })
	if err != nil {
		return err
	}
	return printObjectChange(console, out, d.Label(image.Class), "Installed %s on tag %s as object %s.")
}

func newObjectUpdateCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "update CLASS [FIELD=VALUE...]",
		Short: "Replace an object's data and methods",
		Long: `Bring an object to its class's current definition, in one step. Fields that are not named
keep their values. The tag refuses an update from an older revision than the object's.`,
		Example: "rfidctl object update service warranty=2033-05-01",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectUpdate(env.console, env.tags, d, args)
		}),
	}
}

func runObjectUpdate(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	image, err := imageOf(d, args, d.NewUpdate)
	if err != nil {
		return err
	}
	image.FieldsMayGo = console.Yes
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.ObjectOutcome, error) { return t.Update(image) })
	if err != nil {
		return err
	}
	return printObjectChange(console, out, d.Label(image.Class), "Updated %[1]s on tag %[2]s.")
}

func newObjectRekeyCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "rekey CLASS",
		Short: "Become an object's owner, or move it to a new class key",
		Long: `Hand an object to this domain's own key for its class, which is made if there is none. It
takes a rekey token from the object's owner, whose key and tokens then stop working on it.
After "class rotate", it moves this domain's own object to the new key. The data stays.

The tag's owner can rekey the class "manager" without a token, once. That is the issuer
lock: from then on, installing on the tag takes a token from this domain.`,
		Example: "rfidctl object rekey monitor\nrfidctl object rekey manager",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectRekey(env.console, env.tags, d, args)
		}),
	}
}

func runObjectRekey(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.ObjectOutcome, error) { return t.Rekey(c) })
	if err != nil {
		return err
	}
	return printObjectChange(console, out, d.Label(c), ui.Choose(c == domain.Manager,
		"Tag %[2]s is under this domain's issuer lock.", "This domain owns %s on tag %s, object %s."))
}

func newObjectDeleteCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "delete CLASS",
		Short: "Remove an object from the tag",
		Long: `Remove an object and its data, as the tag's owner or with a delete token. The tag's owner
can name a class that it does not know by the id that "tag info" shows.`,
		Example: "rfidctl object delete ticket --yes",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectDelete(env.console, env.tags, d, args)
		}),
	}
}

func runObjectDelete(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	id, isID := domain.ParseID(args[0])
	label := id.String()
	c, err := d.Class(args[0])
	// The tag's owner may delete, by its id, an object of a class that it does not know.
	if err != nil && !isID {
		return err
	}
	if err == nil {
		id, label = c.ID, d.Label(c)
	}
	if err := console.Confirm("delete %s and its data from the tag", label); err != nil {
		return err
	}
	out, err := onTag(tags.tap, d, func(t *domain.Tap) (domain.Outcome, error) { return t.Delete(id, c) })
	if err != nil {
		return err
	}
	return printObjectChange(console, domain.ObjectOutcome{Outcome: out}, label, "Deleted %[1]s from tag %[2]s.")
}

func newObjectSyncCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "sync CLASS",
		Short: "Tell an object which tokens have been revoked",
		Long: `Push the serials that this domain has revoked to its object on the tag, which then refuses them.
The holder of a token for the method revoke does it for the object's owner: with the serials
that came with the token, and those added by "token revoke".`,
		Example: "rfidctl object sync service",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectSync(env.console, env.tags, d, args)
		}),
	}
}

// deadSerials is a serial table in JSON: every serial up to the floor is dead, and so are the listed ones.
type deadSerials struct {
	Floor   uint32   `json:"floor"`
	Serials []uint32 `json:"serials"`
}

func runObjectSync(console *ui.Console, tags *tagSource, d *domain.Domain, args []string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	tables, err := onTag(tags.tap, d, func(t *domain.Tap) (protocol.Tables, error) { return t.Sync(c) })
	if err != nil {
		return err
	}
	dead := func(t protocol.Table) deadSerials { return deadSerials{t.Floor, append([]uint32{}, t.Serials...)} }
	return console.Done(struct {
		Class   string      `json:"class"`
		Lasting deadSerials `json:"lasting"`
		Once    deadSerials `json:"once"`
	}{d.Label(c), dead(tables.Revoked), dead(tables.Spent)}, "%s on this tag now refuses every token that this domain has revoked.", d.Label(c))
}
