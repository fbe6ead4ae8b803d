package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

func newStationCommand(env *environment) *cobra.Command {
	return group("station", "Run a fleet of gates that act for this domain",
		`A station is a reader host that acts for a domain, offline. It gets the keys for everyday
taps and tokens of its own, and no owner, class or signing key. Its key store is made with
"keystore init --station".`,
		newStationAddCommand(env),
		newStationExportCommand(env),
		newStationRevokeCommand(env),
		newStationListCommand(env),
	)
}

func newStationAddCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "add CARD",
		Short:   "Enrol a station by its card",
		Example: "rfidctl station add north.card",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runStationAdd(env.console, d, args)
		}),
	}
}

func runStationAdd(console *ui.Console, d *domain.Domain, args []string) error {
	card, err := domain.ReadOne(args[0], envelope.Card)
	if err != nil {
		return err
	}
	s, err := d.AddStation(card.From)
	if err != nil {
		return err
	}
	return console.Done(s, "Added station %s (%s).", s.Name, s.ID)
}

func newStationListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the stations, and which need new keys",
		Example: "rfidctl station list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runStationList(env.console, d)
		}),
	}
}

func runStationList(console *ui.Console, d *domain.Domain) error {
	stations := d.Stations()
	var rows ui.Table
	for _, s := range stations {
		rows.Add(s.Name, s.ID, s.State, s.Epoch, ui.Joined(s.Permits))
	}
	return console.List(stations, rows, "No stations yet. `rfidctl station add CARD` enrols one.", "NAME", "ID", "STATE", "EPOCH", "PERMITS")
}

type stationExportOptions struct {
	path, expires string
	permits       []string
}

func newStationExportCommand(env *environment) *cobra.Command {
	var o stationExportOptions
	cmd := &cobra.Command{
		Use:   "export STATION -o FILE [--permit CLASS.METHOD,...] [--expires TIME]",
		Short: "Write a station's keys",
		Long: `Write a station's keys, signed and sealed to it: every live or scheduled epoch, and tokens
for the methods it may call. The station imports the file, the first time with this
domain's card.`,
		Example: "rfidctl station export north -o north.keys --permit ticket.admit,ticket.read --expires 7d",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runStationExport(env.console, d, args[0], o)
		}),
	}
	outputFlag(cmd, &o.path, "write the keys to `FILE`; - is stdout")
	cmd.Flags().StringSliceVar(&o.permits, "permit", nil, "each `CLASS.METHOD` it may call; \"\" is none (default: as last exported)")
	cmd.Flags().StringVar(&o.expires, "expires", "30d", "the `TIME` when its tokens stop working, or never")
	require(cmd, "output")
	return cmd
}

func runStationExport(console *ui.Console, d *domain.Domain, name string, o stationExportOptions) error {
	expiry, err := timespec.ParseExpiry(o.expires, d.Now())
	if err != nil {
		return flagged("expires", err)
	}
	// nil keeps the last export's permits, and an empty list gives none.
	if o.permits != nil {
		o.permits = trimmed(o.permits)
	}
	out, err := newOutput(console, o.path, func(f *envelope.File) bool { return isExportFor(d, name, f) })
	if err != nil {
		return err
	}
	s, file, err := d.ExportStation(name, o.permits, expiry)
	if err != nil {
		return err
	}
	terms := ui.Choose(len(s.Permits) == 0, "no tokens", strings.Join(s.Permits, ", ")+" until "+expiry.String())
	return out.deliver(file, 0o600, struct {
		domain.StationInfo
		Expires string `json:"expires"`
		File    string `json:"file"`
	}{s, expiry.String(), o.path}, fmt.Sprintf("the keys of station %s (up to epoch %d; %s)", s.Name, s.Epoch, terms))
}

// isExportFor reports whether f is an earlier export of this domain's to the named station.
func isExportFor(d *domain.Domain, name string, f *envelope.File) bool {
	if f.Kind != envelope.StationKeys || f.From.ID() != d.ID() {
		return false
	}
	return slices.ContainsFunc(d.Stations(), func(s domain.StationInfo) bool {
		return s.ID == f.To && (strings.EqualFold(s.Name, text.Trim(name)) || s.ID.String() == name)
	})
}

func newStationRevokeCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke STATION",
		Short: "Shut out a lost or stolen station",
		Long: `Start a new epoch that the station never gets, retire any scheduled one that it holds, and
revoke the station's tokens. It loses each tag that meets the new epoch, so export new keys
to the other stations at once. A backup from before can find the new epoch again.`,
		Example: "rfidctl station revoke south",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runStationRevoke(env.console, d, args)
		}),
	}
}

func runStationRevoke(console *ui.Console, d *domain.Domain, args []string) error {
	r, err := d.RevokeStation(args[0], confirmDisplacing(console))
	if err != nil {
		return err
	}
	if r.Epoch == 0 {
		return console.Done(r, "Station %s was revoked already.", args[0])
	}
	defer afterNewEpoch(console, d)
	return console.Print(r, func() {
		console.Say("Station %s is revoked, and epoch %d has begun without it.", args[0], r.Epoch)
		for _, epoch := range r.Retired {
			console.Say("Epoch %d, which it held in advance, is retired.", epoch)
		}
		showRevocation(console, r)
	})
}
