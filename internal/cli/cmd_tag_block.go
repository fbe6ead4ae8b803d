package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

const blockListUsage = "take the ids from the list or spreadsheet `FILE`; - is stdin"

func newTagBlockCommand(env *environment) *cobra.Command {
	var o listOptions
	cmd := &cobra.Command{
		Use:   "block [ID...] [--ids FILE]",
		Short: "Refuse a lost or stolen tag, which need not be there",
		Long: `Refuse the tags with these ids, with the reason "blocked": at once with this key store, and at
each station once it has imported new keys. Calls, "tag id" and "tag watch" are refused. The
owner can still inspect, wipe or transfer such a tag, and other domains are not affected.`,
		Example: "rfidctl tag block c0ffee01\nrfidctl tag block --ids stolen.csv",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagBlock(env.console, d.Block, "blocked", o, args)
		}),
	}
	o.addFlags(cmd, blockListUsage)
	return cmd
}

func newTagUnblockCommand(env *environment) *cobra.Command {
	var o listOptions
	cmd := &cobra.Command{
		Use:   "unblock [ID...] [--ids FILE]",
		Short: "Serve a blocked tag again",
		Long: `Lift the block on these ids: at once with this key store, and at each station once it has
imported new keys. Nothing else lifts a block at a station.`,
		Example: "rfidctl tag unblock c0ffee01",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runTagBlock(env.console, d.Unblock, "unblocked", o, args)
		}),
	}
	o.addFlags(cmd, blockListUsage)
	return cmd
}

func runTagBlock(console *ui.Console, decide func([]tagid.ID) (domain.BlockChange, error), state string, o listOptions, args []string) error {
	ids, err := namedIDs(console, o, args)
	if err != nil {
		return err
	}
	change, err := decide(ids)
	if err != nil {
		return err
	}
	return console.Print(change, func() {
		switch {
		case len(ids) > 1:
			console.Say("%s more %s, and %d already; %d blocked in all.", ui.Counted(change.Changed, "tag"), state, change.Already, change.Blocked)
		case change.Changed == 0:
			console.Say("Tag %s was %s already.", ids[0], state)
		default:
			console.Say("Tag %s is %s.", ids[0], state)
		}
		if len(change.Stations) > 0 {
			console.Note("The stations (%s) learn of it with their next keys: `rfidctl station export --all -o FOLDER`.", strings.Join(change.Stations, ", "))
		}
	})
}

// namedIDs returns the ids on the command line and those in the list.
func namedIDs(console *ui.Console, o listOptions, args []string) ([]tagid.ID, error) {
	if len(args) == 0 && o.path == "" {
		return nil, fault.New(fault.Input, "missing ID").Hint("name each tag by its id, or give a list with --ids")
	}
	var ids []tagid.ID
	for _, typed := range args {
		id, err := o.ids.parse(typed)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	if o.path == "" {
		return ids, nil
	}
	source, err := o.read(console)
	if err != nil {
		return nil, err
	}
	list, err := idlist.Parse(source, idlist.Checks{OnlyIDs: true})
	if err != nil {
		return nil, err
	}
	for _, doubt := range list.Doubts {
		warnOf(console, doubt)
	}
	return append(ids, list.IDs()...), nil
}

func newTagBlockedCommand(env *environment) *cobra.Command {
	var asCSV bool
	cmd := &cobra.Command{
		Use:     "blocked [--csv]",
		Short:   "List the blocked tags",
		Long:    `List the ids that this key store refuses. At a station, they are those that its keys have brought.`,
		Example: "rfidctl tag blocked\nrfidctl tag blocked --csv > blocked.csv",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTagBlocked(env.console, d, asCSV)
		}),
	}
	cmd.Flags().BoolVar(&asCSV, "csv", false, "print CSV, which \"tag block --ids\" reads")
	return cmd
}

func runTagBlocked(console *ui.Console, d *domain.Domain, asCSV bool) error {
	if asCSV && console.JSON {
		return fault.New(fault.Input, "--csv and --json cannot both be given").Hint("leave one out")
	}
	blocks := d.Blocks()
	if asCSV {
		return printBlocksCSV(console, blocks)
	}
	var rows ui.Table
	for _, b := range blocks {
		rows.Add(b.ID, b.Since, b.EPC)
	}
	return console.List(blocks, rows, "No tag is blocked.", "ID", "SINCE", "EPC")
}

func printBlocksCSV(console *ui.Console, blocks []domain.BlockInfo) error {
	out := console.CSV("id", "since")
	defer out.Flush()
	for _, b := range blocks {
		// With 0x, no spreadsheet takes an id for a number.
		if err := out.Add("0x"+b.ID, b.Since); err != nil {
			return err
		}
	}
	return nil
}
