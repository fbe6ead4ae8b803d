package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

func newBatchCommand(env *environment) *cobra.Command {
	return group("batch", "Do one job, such as provisioning or a call, to every tag presented",
		`Do one job to every tag that is presented. Everything is checked and unlocked before the
first tag. --reader may be repeated; without it, every reader is served.

A terminal gets a progress bar. Anything else gets a JSON line for each tag, and then one
with the summary. A bad tag is set aside and the run goes on, then exits non-zero. After a
tear, Ctrl-C or a crash, run the same command and present the tags again, in any order.

A run ends when its id list is finished, after --count tags, when no tag has come for the
--wait on the command line, when a folder of mock tags runs out, or at Ctrl-C.`,
		newBatchProvisionCommand(env),
		newBatchTransferCommand(env),
		newBatchClaimCommand(env),
		newBatchReencryptCommand(env),
		newBatchRekeyCommand(env),
		newBatchCallCommand(env),
		newBatchUpdateCommand(env),
		newBatchSyncCommand(env),
	)
}

// A line is one run of a batch command: all that its run function gets, besides its options.
type line struct {
	ctx      context.Context
	console  *ui.Console
	settings *settings
	domain   *domain.Domain
	readers  *reader.Source
	count    int    // how many tags to do, or 0 for all
	verb     string // what a tag that is done has been
	// prepare, if set, makes each card a tag first.
	prepare func(apdu.Transport) error
}

// onLine makes cmd a batch command, with --count. run gets the line once the key store is unlocked.
func onLine(env *environment, cmd *cobra.Command, verb string, run func(l *line, args []string) error) *cobra.Command {
	l := &line{ctx: env.ctx, console: env.console, settings: env.settings, verb: verb}
	cmd.Use += " [--count N]"
	cmd.Flags().IntVar(&l.count, "count", 0, "stop when `N` tags are done")
	cmd.RunE = env.withDomain(func(d *domain.Domain, args []string) error {
		readers, err := env.tags.readersForMany()
		if err != nil {
			return err
		}
		l.domain, l.readers = d, readers
		return run(l, args)
	})
	return cmd
}

func (l *line) openLedger() (*ledger.Ledger, error) {
	return openLedger(l.ctx, l.console, l.settings, l.domain)
}

// serve runs the job. expected is how many tags it wants, or 0 if that is unknown.
func (l *line) serve(job batch.Job, expected int) (batch.Tally, error) {
	if l.count > 0 && (expected == 0 || l.count < expected) {
		expected = l.count
	}
	show := l.newDisplay(expected)
	defer show.close()
	l.domain.Warn = show.warn
	ctx, stop := context.WithCancel(l.ctx)
	defer stop()
	return batch.Line{
		Domain: l.domain, Job: job, Limit: l.count, Prepare: l.prepare,
		Source: func(ctx context.Context, serve reader.Serve) error {
			show.start()
			return l.readers.Each(ctx, serve, show.warn)
		},
		Report: func(r batch.Result, more bool) {
			show.result(r, more)
			// Without its output, nobody would learn which tags were set aside.
			if l.console.OutputError() != nil {
				stop()
			}
		},
	}.Run(ctx)
}

// finish runs a job that has no list, to its summary.
func (l *line) finish(job batch.Job, file string) error {
	tally, err := l.serve(job, 0)
	l.summarise(tally, runSummary{File: file})
	return cmp.Or(err, tally.Err())
}

func newBatchTransferCommand(env *environment) *cobra.Command {
	var o handoverOptions
	cmd := &cobra.Command{
		Use:   "transfer --to DOMAIN -o FILE",
		Short: "Put every tag presented in transit to another domain",
		Long: `Put every tag presented in transit to another domain. The hand-over file is written before
the first tag, and covers them all. A tag whose provisioning was cut short is set aside.`,
		Example: "rfidctl batch transfer --to shop -o shipment",
	}
	o.addFlags(cmd)
	return onLine(env, cmd, "transferred", func(l *line, _ []string) error { return runBatchTransfer(l, o) })
}

func (l *line) shipment(o handoverOptions) (*domain.Outgoing, error) {
	to, err := o.recipient(l.domain)
	if err != nil {
		return nil, err
	}
	return l.domain.Transferring(o.path, to)
}

func runBatchTransfer(l *line, o handoverOptions) error {
	shipment, err := l.shipment(o)
	if err != nil {
		return err
	}
	book, err := l.openLedger()
	if err != nil {
		return err
	}
	defer book.Close()
	job, err := batch.NewTransfer(l.domain, book, shipment)
	if err != nil {
		return err
	}
	return l.finish(job, o.path)
}

func newBatchReencryptCommand(env *environment) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reencrypt",
		Short: "Re-encrypt every identifier on every tag presented",
		Long: `Re-encrypt every identifier on each tag that this domain owns, which also moves the tag to
the current epoch. Nothing is written to the ledger.`,
		Example: "rfidctl batch reencrypt --wait 1m",
	}
	return onLine(env, cmd, "re-encrypted", func(l *line, _ []string) error { return runBatchReencrypt(l) })
}

func runBatchReencrypt(l *line) error {
	job, err := batch.NewReencrypt(l.domain)
	if err != nil {
		return err
	}
	return l.finish(job, "")
}
