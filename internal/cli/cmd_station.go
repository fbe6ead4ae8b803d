package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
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
		Use:   "add CARD...",
		Short: "Enrol stations by their domain cards",
		Long: `Enrol stations, all or none. Each CARD is the domain card that "domain export" wrote on the
station. With --json, one station gives an object and several give a list.`,
		Example: "rfidctl station add north.card\nrfidctl station add cards/*.card",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runStationAdd(env.console, d, args)
		}),
	}
}

func runStationAdd(console *ui.Console, d *domain.Domain, args []string) error {
	cards := make([]keystore.Card, len(args))
	for i, path := range args {
		file, err := domain.ReadOne(path, envelope.Card)
		if err != nil {
			return err
		}
		cards[i] = file.From
	}
	stations, err := d.AddStations(cards)
	if err != nil {
		return err
	}
	var value any = stations
	if len(stations) == 1 {
		value = stations[0]
	}
	return console.Print(value, func() {
		for _, s := range stations {
			console.Say("Added station %s (%s).", s.Name, s.ID)
		}
	})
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
		rows.Add(s.Name, s.ID, s.State, s.Epoch, ui.Joined(s.Permits), s.Expires)
	}
	return console.List(stations, rows, "No stations yet. `rfidctl station add CARD` enrols one.", "NAME", "ID", "STATE", "EPOCH", "PERMITS", "EXPIRES")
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
