package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func newEpochCommand(env *environment) *cobra.Command {
	return group("epoch", "Replace this domain's tag keys",
		`An epoch is one generation of the keys with which a domain reads tags. Each tap moves the tag
to the current epoch, and readers that lack that epoch's keys lose the tag.`,
		newEpochRotateCommand(env),
		newEpochListCommand(env),
		newEpochRetireCommand(env),
	)
}

type epochRotateOptions struct {
	activate string
	routine  bool
}

func newEpochRotateCommand(env *environment) *cobra.Command {
	var o epochRotateOptions
	cmd := &cobra.Command{
		Use:   "rotate [--routine] [--activate TIME]",
		Short: "Start a new epoch",
		Long: `Start a new epoch, now or at a later time. Schedule it if there are stations, so that each
has the new keys before any tag moves on.

With --routine, the epoch derives from secrets that no station holds, so your backup can find
it again. Without that flag it gets fresh secrets, which no older copy of the key store can
derive. Use that when the key store was stolen, and make a new backup at once.`,
		Example: "rfidctl epoch rotate --routine --activate 7d\nrfidctl epoch rotate",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runEpochRotate(env.console, d, o)
		}),
	}
	cmd.Flags().BoolVar(&o.routine, "routine", false, "derive the epoch, so that the last backup still recovers every tag")
	cmd.Flags().StringVar(&o.activate, "activate", "", "move tags on from this `TIME` (default: now)")
	return cmd
}

func runEpochRotate(console *ui.Console, d *domain.Domain, o epochRotateOptions) (err error) {
	var at protocol.Time
	if o.activate != "" {
		at, err = timespec.Parse(o.activate, d.Now())
		if err != nil {
			return flagged("activate", err)
		}
	}
	rotate := d.Rotate
	if o.routine {
		rotate = d.RotateRoutinely
	}
	e, err := rotate(at)
	if err != nil {
		return err
	}
	if !o.routine {
		defer console.Note("Back up the key store now, with `rfidctl keystore backup -o FILE`: older copies lose each tag that meets the new epoch.")
	}
	defer afterNewEpoch(console, d)
	return console.Done(e, "Epoch %d %s.", e.Epoch, ui.Choose(e.Activates == "", "has begun", "begins at "+e.Activates))
}

// afterNewEpoch tells what is left to do once there is a new epoch.
func afterNewEpoch(console *ui.Console, d *domain.Domain) {
	var stale []string
	for _, s := range d.Stations() {
		if s.State == "stale" {
			stale = append(stale, s.Name)
		}
	}
	if len(stale) > 0 {
		console.Note("Send the new keys to %s with `rfidctl station export`.", strings.Join(stale, ", "))
	}
}

func newEpochListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the epochs and their states",
		Example: "rfidctl epoch list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runEpochList(env.console, d)
		}),
	}
}

func runEpochList(console *ui.Console, d *domain.Domain) error {
	epochs := d.Epochs()
	var rows ui.Table
	for _, e := range epochs {
		rows.Add(e.Epoch, e.State, cmp.Or(e.Activates, "-"))
	}
	return console.List(epochs, rows, "This station has no keys yet. They come from `rfidctl station export`.", "EPOCH", "STATE", "ACTIVATES")
}

func newEpochRetireCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "retire N",
		Short: "Refuse tags that are still in an old epoch",
		Long: `Refuse tags that are still in an old epoch, and so whatever was forged with its keys. Tags
that this domain owns still answer this key store. Others are recovered one by one with
--allow-retired. Stations follow when they get their next keys.`,
		Example: "rfidctl epoch retire 1 --yes",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runEpochRetire(env.console, d, args)
		}),
	}
}

func runEpochRetire(console *ui.Console, d *domain.Domain, args []string) error {
	number, err := parseNumber("an epoch", args[0])
	if err != nil {
		return err
	}
	stranded, err := d.Stranded(number)
	if err != nil {
		return err
	}
	console.Warn(fmt.Sprintf("tags not tapped since epoch %d become unreachable for stations, and for this key store unless it owns them; --allow-retired recovers them", number))
	if len(stranded) > 0 {
		console.Warn(fmt.Sprintf("these stations have no newer epoch, and keep putting tags in this one until they get new keys: %s", strings.Join(stranded, ", ")))
	}
	if err := console.Confirm("retire epoch %d", number); err != nil {
		return err
	}
	if err := d.Retire(number); err != nil {
		return err
	}
	return console.Done(struct {
		domain.EpochInfo
		Stations []string `json:"stranded_stations"`
	}{domain.EpochInfo{Epoch: number, State: "retired"}, trimmed(stranded)}, "Epoch %d is retired.", number)
}
