package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

func newLedgerCommand(env *environment) *cobra.Command {
	return group("ledger", "See what this domain did to which tag",
		`The ledger records which tags this domain took, installed objects on, shipped, claimed and
gave up. It holds no secret and no everyday taps.

It is a SQLite file beside the key store, unless --ledger or RFIDCTL_LEDGER names another
file or a postgres:// URL. Keep a database's password in PGPASSFILE or PGPASSWORD: other
users can read a command line.`,
		newLedgerListCommand(env),
		newLedgerShowCommand(env),
		newLedgerExportCommand(env),
		newLedgerReleaseCommand(env),
	)
}

// A ledgerEntry is an id's standing, in JSON.
type ledgerEntry struct {
	listedID
	State   ledger.State `json:"state"`
	Flagged bool         `json:"flagged"`
}

func entryOf(t ledger.Tag) ledgerEntry { return ledgerEntry{listed(t.ID, 0), t.State, t.Flagged} }

const arrivedTwice = "arrived twice"

type ledgerListOptions struct {
	state   string
	flagged bool
}

var ledgerStates = []string{
	string(ledger.StateProvisioning), string(ledger.StateOwned), string(ledger.StateShipped),
	string(ledger.StateRelinquished), string(ledger.StateInstalled),
}

func newLedgerListCommand(env *environment) *cobra.Command {
	var o ledgerListOptions
	cmd := &cobra.Command{
		Use:   "list [--state STATE] [--flagged]",
		Short: "List the ids and where each stands",
		Long: `List the ids and their states: provisioning (promised to a tag that is not finished), owned,
shipped, relinquished, or installed (an object was put on another owner's tag). An id is
flagged if it arrived while this domain already held it.`,
		Example: "rfidctl ledger list\nrfidctl ledger list --state provisioning",
		RunE: env.withLedger(viewLedger, func(l *ledger.Ledger, _ []string) error {
			return runLedgerList(env.ctx, env.console, l, o)
		}),
	}
	cmd.Flags().StringVar(&o.state, "state", "", "only the ids in this `STATE`")
	cmd.Flags().BoolVar(&o.flagged, "flagged", false, "only the ids that have arrived twice")
	return cmd
}

func runLedgerList(ctx context.Context, console *ui.Console, l *ledger.Ledger, o ledgerListOptions) error {
	state := strings.ToLower(text.Trim(o.state))
	if state != "" && !slices.Contains(ledgerStates, state) {
		return fault.New(fault.Input, "unknown state %s%s", text.Quote(o.state), text.Suggest(state, ledgerStates)).
			Hint("give one of %s", strings.Join(ledgerStates, ", "))
	}
	entries := []ledgerEntry{}
	var rows ui.Table
	err := l.Each(ctx, func(h ledger.History) error {
		e := entryOf(h.Tag)
		switch {
		case state != "" && state != string(h.State), o.flagged && !h.Flagged:
			// not asked for
		case console.JSON:
			entries = append(entries, e)
		default:
			rows.Add(e.ID, e.State, cmp.Or(e.EPC, "-"), ui.Choose(e.Flagged, arrivedTwice, ""))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return console.List(entries, rows, "Ledger "+l.String()+" has no such ids for this domain.", "ID", "STATE", "EPC", "FLAG")
}

// A ledgerEvent is one event, in JSON.
type ledgerEvent struct {
	Time     string      `json:"time"`
	Event    ledger.Kind `json:"event"`
	Class    string      `json:"class,omitempty"`
	Domain   string      `json:"domain,omitempty"` // the other end of a hand-over
	DomainID string      `json:"domain_id,omitempty"`
	Handover string      `json:"handover,omitempty"`
	Flagged  bool        `json:"flagged,omitempty"`
}

func newLedgerShowCommand(env *environment) *cobra.Command {
	var o idOptions
	cmd := &cobra.Command{
		Use:     "show ID",
		Short:   "Show what this domain did to one tag",
		Long:    "Show the events of one id, oldest first. The ID is hex, an EPC URI or a GS1 barcode.",
		Example: "rfidctl ledger show urn:epc:tag:sgtin-96:3.0614141.812345.6789",
		RunE: env.withLedger(viewLedger, func(l *ledger.Ledger, args []string) error {
			return runLedgerShow(env.ctx, env.console, l, o, args[0])
		}),
	}
	o.addFlags(cmd)
	return cmd
}

func historyOf(ctx context.Context, l *ledger.Ledger, o idOptions, typed string) (ledger.History, error) {
	id, err := o.parse(typed)
	if err != nil {
		return ledger.History{}, err
	}
	return l.History(ctx, id)
}

func runLedgerShow(ctx context.Context, console *ui.Console, l *ledger.Ledger, o idOptions, typed string) error {
	h, err := historyOf(ctx, l, o, typed)
	if err != nil {
		return err
	}
	shown := struct {
		ledgerEntry
		Events []ledgerEvent `json:"events"`
	}{entryOf(h.Tag), []ledgerEvent{}}
	var rows ui.Table
	for _, e := range h.Events {
		event := ledgerEvent{
			Time: e.Time.Format(time.RFC3339), Event: e.Kind, Class: e.Class, Flagged: e.Flagged,
			Domain: e.PeerName, DomainID: hex.EncodeToString(e.PeerID), Handover: hex.EncodeToString(e.Handover),
		}
		shown.Events = append(shown.Events, event)
		rows.Add(event.Time, e.Kind, cmp.Or(e.Class, event.Domain, event.DomainID, "-"), cmp.Or(event.Handover, "-"), ui.Choose(e.Flagged, arrivedTwice, ""))
	}
	return console.Print(shown, func() {
		console.Say("%s", strings.Join(trimmed([]string{shown.ID, shown.EPC, string(h.State), ui.Choose(h.Flagged, arrivedTwice, "")}), "  "))
		if len(rows) > 0 {
			console.Table(rows, "TIME", "EVENT", "CLASS OR DOMAIN", "HAND-OVER", "FLAG")
		}
	})
}

type ledgerExportOptions struct {
	path string
}

func newLedgerExportCommand(env *environment) *cobra.Command {
	o := ledgerExportOptions{path: stdio}
	cmd := &cobra.Command{
		Use:   "export [-o FILE]",
		Short: "Write the ledger as CSV that is safe to open in a spreadsheet",
		Long: `Write a row for each id: its state, its classes, its latest arrival and its departure. No cell
is a formula, and ids start with 0x, so that a spreadsheet does not take them for numbers.`,
		Example: "rfidctl ledger export -o ledger.csv",
		RunE: env.withLedger(viewLedger, func(l *ledger.Ledger, _ []string) error {
			return runLedgerExport(env.ctx, env.console, l, o)
		}),
	}
	outputFlag(cmd, &o.path, "the CSV `FILE`, or - for stdout")
	return cmd
}

func runLedgerExport(ctx context.Context, console *ui.Console, l *ledger.Ledger, o ledgerExportOptions) error {
	out, err := newOutput(console, o.path, nil)
	if err != nil {
		return err
	}
	var csv bytes.Buffer
	if err := l.Export(ctx, &csv); err != nil {
		return err
	}
	return out.deliver(csv.Bytes(), 0o600, map[string]string{"file": o.path}, "the ledger")
}

func newLedgerReleaseCommand(env *environment) *cobra.Command {
	var o idOptions
	cmd := &cobra.Command{
		Use:   "release ID",
		Short: "Free an id whose tag was destroyed in the middle of a run",
		Long: `Free an id that batch provision promised to a tag which will never come back, so that another
tag gets it. If the first tag still exists it may carry the id: present it to the same
batch provision command instead.`,
		Example: "rfidctl ledger release 3074257bf7194e4000001a85",
		RunE: env.withLedger(openLedger, func(l *ledger.Ledger, args []string) error {
			return runLedgerRelease(env.ctx, env.console, l, o, args[0])
		}),
	}
	o.addFlags(cmd)
	return cmd
}

func runLedgerRelease(ctx context.Context, console *ui.Console, l *ledger.Ledger, o idOptions, typed string) error {
	h, err := historyOf(ctx, l, o, typed)
	if err != nil {
		return err
	}
	if err := console.Confirm("let another tag have id %s, which is safe only if its first tag was destroyed", h.ID); err != nil {
		return err
	}
	if err := l.Release(ctx, h.ID); err != nil {
		return err
	}
	// Events mean that a single command met a tag with this id, so the ledger keeps it.
	free := len(h.Events) == 0
	return console.Done(map[string]any{"id": h.ID.String(), "free": free},
		ui.Choose(free, "Id %s is free again.", "Id %s is no longer awaited. A tag is known to carry it, so it stays used."), h.ID)
}
