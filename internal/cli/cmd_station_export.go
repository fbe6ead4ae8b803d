package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

type stationExportOptions struct {
	path, expires string
	permits       []string
	all           bool
	spare         int
	given         func(flag string) bool
}

func newStationExportCommand(env *environment) *cobra.Command {
	var o stationExportOptions
	cmd := &cobra.Command{
		Use:   "export [STATION] [--all] -o PATH [--permit CLASS.METHOD,...] [--expires TIME]",
		Short: "Write a station's keys, or every station's",
		Long: `Write a station's keys, signed and sealed to it: every live or scheduled epoch, the blocked
ids, and tokens for the methods it may call. The station imports the file, the first time
together with the domain card of this domain. With --all, each station that is not revoked
gets NAME.keys in a folder.

A station keeps its permits and their expiry, unless --permit or --expires is given. Its
first tokens last 30 days.

For a class with per-object keys, the file has a key for each object that this key store
knows of, and for some that it has yet to install.`,
		Example: `rfidctl station export north -o north.keys --permit ticket.admit,ticket.read --expires 7d
rfidctl station export --all -o fleet`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runStationExport(env.console, d, o, args)
		}),
	}
	flags := cmd.Flags()
	outputFlag(cmd, &o.path, "write the keys to the file `PATH`, or with --all into that folder; - is stdout")
	flags.BoolVar(&o.all, "all", false, "write the keys of every station that is not revoked")
	flags.StringSliceVar(&o.permits, "permit", nil, "each `CLASS.METHOD` it may call; \"\" is none (default: as last exported)")
	flags.StringVar(&o.expires, "expires", "", "the `TIME` when its tokens stop working, or never (default: as last exported, or 30d)")
	flags.IntVar(&o.spare, "spare-objects", 0,
		fmt.Sprintf("with per-object keys, cover `N` objects that are not installed yet (default: at least %d)", domain.DefaultSpare))
	o.given = flags.Changed
	require(cmd, "output")
	return cmd
}

// changes returns what the flags change of a station's last export.
func (o stationExportOptions) changes(d *domain.Domain) (changes domain.ExportOptions, err error) {
	if o.given("expires") {
		changes.Expiry, err = timespec.ParseExpiry(o.expires, d.Now())
		if err != nil {
			return changes, flagged("expires", err)
		}
		changes.Expiry = max(changes.Expiry, 1) // 0 would keep the last
	}
	if o.given("permit") {
		changes.Permits = trimmed(o.permits)
	}
	if o.spare < 0 || o.spare > domain.MaxTableKeys {
		return changes, fault.New(fault.Input, "--spare-objects must be from 0 to %d", domain.MaxTableKeys).Hint("give the number of objects still to be installed")
	}
	if o.given("spare-objects") {
		changes.Spare = &o.spare
	}
	return changes, nil
}

// exportedKeys is what `station export` says of one file.
type exportedKeys struct {
	domain.StationInfo
	Expires string         `json:"expires"`
	File    string         `json:"file"`
	Blocked int            `json:"blocked,omitempty"`
	Objects map[string]int `json:"objects,omitempty"`
}

func describeExport(e domain.Export, path string) (exportedKeys, string) {
	parts := []string{
		fmt.Sprintf("up to epoch %d", e.Epoch),
		ui.Choose(len(e.Permits) == 0, "no tokens", strings.Join(e.Permits, ", ")+" until "+e.Expiry.String()),
	}
	for _, class := range slices.Sorted(maps.Keys(e.Objects)) {
		parts = append(parts, ui.Counted(e.Objects[class], "object")+" of "+class)
	}
	if e.Blocked > 0 {
		parts = append(parts, ui.Counted(e.Blocked, "blocked tag"))
	}
	return exportedKeys{e.StationInfo, e.Expiry.String(), path, e.Blocked, e.Objects},
		fmt.Sprintf("the keys of station %s (%s)", e.Name, strings.Join(parts, "; "))
}

func runStationExport(console *ui.Console, d *domain.Domain, o stationExportOptions, args []string) error {
	if o.all == (len(args) > 0) {
		return fault.New(fault.Input, "%s", ui.Choose(o.all, "both a STATION and --all were given", "missing STATION")).Hint("name one station, or give --all")
	}
	changes, err := o.changes(d)
	if err != nil {
		return err
	}
	if o.all {
		return exportFleet(console, d, changes, o.path)
	}
	out, err := newOutput(console, o.path, func(f *envelope.File) bool { return isExportFor(d, args[0], f) })
	if err != nil {
		return err
	}
	exports, err := d.ExportStations(args, changes)
	if err != nil {
		return err
	}
	value, what := describeExport(exports[0], o.path)
	return out.deliver(exports[0].File, 0o600, value, what)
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

// exportFleet checks every file's name before it changes anything.
func exportFleet(console *ui.Console, d *domain.Domain, changes domain.ExportOptions, folder string) error {
	stations := slices.DeleteFunc(d.Stations(), func(s domain.StationInfo) bool { return s.State == "revoked" })
	if len(stations) == 0 {
		return fault.New(fault.Input, "this key store has no stations to export keys to").Hint("`rfidctl station add CARD...` enrols them")
	}
	if changes.Permits != nil && slices.ContainsFunc(stations, func(s domain.StationInfo) bool { return len(s.Permits) > 0 }) {
		if err := console.Confirm("replace the permits of every station"); err != nil {
			return err
		}
	}
	if err := makeFleetFolder(folder); err != nil {
		return err
	}
	ids, outputs := make([]string, len(stations)), make([]output, len(stations))
	for i, s := range stations {
		out, err := newOutput(console, filepath.Join(folder, keysFileName(s)), func(f *envelope.File) bool {
			return isExportFor(d, s.Name, f)
		})
		if err != nil {
			return err
		}
		ids[i], outputs[i] = s.ID.String(), out
	}
	exports, err := d.ExportStations(ids, changes)
	if err != nil {
		return err
	}
	values, lines := make([]exportedKeys, len(exports)), make([]string, len(exports))
	for i, export := range exports {
		if err := outputs[i].write(export.File, 0o600); err != nil {
			return err
		}
		values[i], lines[i] = describeExport(export, outputs[i].path)
	}
	return console.Print(values, func() {
		for i, what := range lines {
			console.Say("Wrote %s to %s.", what, values[i].File)
		}
	})
}

func makeFleetFolder(path string) error {
	info, err := os.Stat(path)
	if isStream(path) || (err == nil && !info.IsDir()) {
		return fault.New(fault.Input, "%s is not a folder", text.Escape(path)).Hint("with --all, -o names a folder, which gets a file for each station")
	}
	if errors.Is(err, fs.ErrNotExist) {
		return durable.Mkdir(filepath.Clean(path))
	}
	return err
}

// keysFileName uses a station's id if its name cannot be a file's on every system, as on a memory stick.
func keysFileName(s domain.StationInfo) string {
	if strings.ContainsAny(s.Name, `\:*?"<>|`) || !filepath.IsLocal(s.Name+".keys") {
		return s.ID.String() + ".keys"
	}
	return s.Name + ".keys"
}
