package cli

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

func newJournalCommand(env *environment) *cobra.Command {
	return group("journal", "List, collect and add up the calls of gates and tills",
		`With --journal, "object call" and "tag watch" record each call, before and after the tag acts.
A station exports its journal, its domain imports that, and "journal totals" adds up the day.

A journal says which tag was where and when, which nothing else here records, and it is not
encrypted. It is a SQLite file beside the key store, unless --journal-file names another.`,
		newJournalListCommand(env),
		newJournalTotalsCommand(env),
		newJournalExportCommand(env),
		newJournalPruneCommand(env),
	)
}

func journalPath(settings *settings, d *domain.Domain) string {
	return cmp.Or(settings.journalFile, gate.BesideStore(d, ".journal"))
}

// openJournal opens the key store's journal, and makes it if there is none.
func openJournal(settings *settings, d *domain.Domain) (*journal.Journal, error) {
	// Beside such a key store is the container's own disk, which is thrown away with the container.
	if settings.journalFile == "" && durable.MountedAlone(d.Store().Path()) {
		return nil, fault.New(fault.Input, "the key store is mounted as a single file, so a journal beside it would be lost").
			Because(durable.ReasonMountedAlone).Hint("mount its folder instead, or name a lasting place with --journal-file")
	}
	return journal.Open(journalPath(settings, d), d.Peers()[0].ID.String())
}

// openJournalIfAny returns nil if there is no journal. Only --journal and an import make one.
func openJournalIfAny(settings *settings, d *domain.Domain) (*journal.Journal, error) {
	_, err := os.Lstat(journalPath(settings, d))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return openJournal(settings, d)
}

// withJournal makes a runner that reads the journal. A key store without one gets an empty one in memory.
func withJournal(env *environment, run func(d *domain.Domain, j *journal.Journal) error) runner {
	return env.withDomain(func(d *domain.Domain, _ []string) error {
		j, err := openJournalIfAny(env.settings, d)
		if err != nil {
			return err
		}
		if j == nil {
			env.console.Note("There is no journal at %s. Calls are recorded only with --journal.", journalPath(env.settings, d))
			j, err = journal.Empty()
			if err != nil {
				return err
			}
		}
		defer j.Close()
		return run(d, j)
	})
}

// journalFilter are the flags that choose calls.
type journalFilter struct {
	tag, station, status string
	since, before        string
}

func (o *journalFilter) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.tag, "tag", "", "only the calls to the tag with this `ID`")
	cmd.Flags().StringVar(&o.station, "station", "", "only the calls of this `STATION`")
	cmd.Flags().StringVar(&o.since, "since", "", "only the calls from this `TIME` on; a span such as 12h counts back")
	cmd.Flags().StringVar(&o.before, "before", "", "only the calls before this `TIME`; a span such as 30d counts back")
}

func (o journalFilter) parse(now time.Time) (journal.Filter, error) {
	filter := journal.Filter{Station: text.Trim(o.station), Status: journal.Status(strings.ToLower(text.Trim(o.status)))}
	if filter.Status != "" && !slices.Contains(journal.Statuses, filter.Status) {
		return filter, fault.New(fault.Input, "unknown status %s", text.Quote(o.status)).Hint("give ok, refused or torn")
	}
	id, err := optionalTagID("tag", o.tag)
	if err != nil {
		return filter, err
	}
	filter.Tag = id.String()
	filter.Since, err = pastTime("since", o.since, now)
	if err != nil {
		return filter, err
	}
	filter.Before, err = pastTime("before", o.before, now)
	return filter, err
}

// pastTime reads a TIME, or "" as the zero time. A journal has no future, so 30d means 30 days ago.
func pastTime(flag, typed string, now time.Time) (time.Time, error) {
	if typed == "" {
		return time.Time{}, nil
	}
	ago, err := timespec.Parse("-"+text.Trim(typed), now)
	if err == nil {
		return ago.Go(), nil
	}
	at, err := timespec.Parse(typed, now)
	return at.Go(), flagged(flag, err)
}

type journalExportOptions struct {
	path string
}

func newJournalExportCommand(env *environment) *cobra.Command {
	var o journalExportOptions
	cmd := &cobra.Command{
		Use:   "export -o FILE",
		Short: "Write this station's calls for its domain",
		Long: `Write all the calls that this key store has made, signed by it and sealed to its domain, which
takes them in with "import". Export as often as you like: a call that arrives twice counts
once. An earlier export is replaced only if the journal has not been pruned since.`,
		Example: "rfidctl journal export -o bar-friday.journal",
		RunE: withJournal(env, func(d *domain.Domain, j *journal.Journal) error {
			return runJournalExport(env.console, d, j, o)
		}),
	}
	outputFlag(cmd, &o.path, "write the calls to `FILE`; - is stdout")
	require(cmd, "output")
	return cmd
}

func runJournalExport(console *ui.Console, d *domain.Domain, j *journal.Journal, o journalExportOptions) error {
	out, err := newOutput(console, o.path, func(earlier *envelope.File) bool { return gate.Supersedes(j, earlier) })
	if err != nil {
		return err
	}
	file, calls, err := gate.Export(d, j)
	if err != nil {
		return err
	}
	return out.deliver(file, 0o600, map[string]any{"calls": calls, "file": o.path}, "a journal of "+ui.Counted(calls, "call"))
}

type journalPruneOptions struct {
	journalFilter
	torn bool
}

func newJournalPruneCommand(env *environment) *cobra.Command {
	var o journalPruneOptions
	cmd := &cobra.Command{
		Use:   "prune [--before TIME] [--tag ID] [--torn]",
		Short: "Forget calls",
		Long: `Forget the chosen calls, or all, and wipe them from the file. They leave the totals too, so a
station exports first. Torn calls stay, for a later tap to settle, unless --torn is given.
Exported files keep their calls, and importing one brings them back.`,
		Example: "rfidctl journal prune --before 30d\nrfidctl journal prune --tag c0ffee01 --torn --yes",
		RunE: withJournal(env, func(d *domain.Domain, j *journal.Journal) error {
			return runJournalPrune(env.console, d, j, o)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().BoolVar(&o.torn, "torn", false, "forget torn calls too")
	return cmd
}

func runJournalPrune(console *ui.Console, d *domain.Domain, j *journal.Journal, o journalPruneOptions) error {
	filter, err := o.parse(d.Now())
	if err != nil {
		return err
	}
	doomed, err := j.Count(filter)
	if err != nil {
		return err
	}
	kept := 0
	if !o.torn {
		onlyTorn := filter
		onlyTorn.Status = journal.Torn
		kept, err = j.Count(onlyTorn)
		if err != nil {
			return err
		}
	}
	if doomed > kept {
		if err := console.Confirm("forget %s, exported or not", ui.Counted(doomed-kept, "call")); err != nil {
			return err
		}
	}
	pruned, err := j.Prune(filter, o.torn)
	if err != nil {
		return err
	}
	if kept > 0 {
		defer console.Note("Kept %s; --torn forgets those too.", ui.Counted(kept, "torn call"))
	}
	return console.Done(map[string]int{"pruned": pruned, "kept_torn": kept}, "Forgot %s.", ui.Counted(pruned, "call"))
}
