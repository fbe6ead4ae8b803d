package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

type batchObjectOptions struct {
	requestID string
}

func (o *batchObjectOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.requestID, "request-id", "", "apply the change at most once to each tag under this `ID`, in this run and later ones")
}

// finishOnce runs the job that newJob makes, with the ledger open if the run has a request id.
func (l *line) finishOnce(o batchObjectOptions, newJob func(batch.Once) (batch.Job, error)) error {
	once := batch.Once{RequestID: o.requestID}
	if o.requestID != "" {
		book, err := l.openLedger()
		if err != nil {
			return err
		}
		defer book.Close()
		once.Ledger = book
	}
	job, err := newJob(once)
	if err != nil {
		return err
	}
	return l.finish(job, "")
}

type batchCallOptions struct {
	batchObjectOptions
	journal bool
}

func newBatchCallCommand(env *environment) *cobra.Command {
	var o batchCallOptions
	cmd := &cobra.Command{
		Use:   "call CLASS METHOD [ARG=VALUE...] [--request-id ID] [--journal]",
		Short: "Call a method once on every tag presented",
		Long: `Call a method once on every tag presented, and print each result.

A call that changes something needs --request-id, a name that you make up for this job.
Under one name each tag applies the call once, however often it is presented or torn away
and however often the command is run. Give the next job a new name.`,
		Example: `rfidctl batch call purse balance
rfidctl batch call purse top-up amount=500 --request-id welcome-credit`,
	}
	o.addFlags(cmd)
	cmd.Flags().BoolVar(&o.journal, "journal", false, "record each call, with its tag and time, in the journal")
	return onLine(env, cmd, "called", func(l *line, args []string) error { return runBatchCall(l, o, args) })
}

func runBatchCall(l *line, o batchCallOptions, args []string) error {
	c, err := l.domain.Class(args[0])
	if err != nil {
		return err
	}
	request, err := gate.NewRequest(l.domain, c, args[1], args[2:], o.requestID)
	if err != nil {
		return err
	}
	till := gate.Till{Domain: l.domain}
	if o.journal {
		till.Journal, err = openJournal(l.settings, l.domain)
		if err != nil {
			return err
		}
		defer till.Journal.Close()
	}
	return l.finishOnce(o.batchObjectOptions, func(once batch.Once) (batch.Job, error) { return batch.NewCall(l.ctx, till, request, once) })
}

func newBatchUpdateCommand(env *environment) *cobra.Command {
	var o batchObjectOptions
	cmd := &cobra.Command{
		Use:   "update CLASS [FIELD=VALUE...] [--request-id ID]",
		Short: "Update an object on every tag presented",
		Long: `Bring an object on every tag presented to its class's current definition. Fields that are
not named keep their values.

A run updates each tag once. Another run sets the named fields again, unless both have the
same --request-id, a name that you make up for this job.`,
		Example: "rfidctl batch update service\nrfidctl batch update service warranty=2033-05-01 --request-id recall-7",
	}
	o.addFlags(cmd)
	return onLine(env, cmd, "updated", func(l *line, args []string) error { return runBatchUpdate(l, o, args) })
}

func runBatchUpdate(l *line, o batchObjectOptions, args []string) error {
	c, err := l.domain.Class(args[0])
	if err != nil {
		return err
	}
	values, err := class.ParseAssignments(args[1:])
	if err != nil {
		return err
	}
	image, err := l.domain.NewUpdate(c, values)
	if err != nil {
		return err
	}
	image.FieldsMayGo = l.console.Yes
	return l.finishOnce(o, func(once batch.Once) (batch.Job, error) { return batch.NewUpdate(l.ctx, image, values, once) })
}

func newBatchSyncCommand(env *environment) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sync CLASS",
		Short: "Tell an object on every tag presented which tokens have been revoked",
		Long: `Push the serials that this domain has revoked to its object on every tag presented, which
then refuses them. Nothing is written to the ledger.`,
		Example: "rfidctl batch sync service --wait 1m",
	}
	return onLine(env, cmd, "synced", func(l *line, args []string) error { return runBatchSync(l, args[0]) })
}

func runBatchSync(l *line, className string) error {
	c, err := l.domain.Class(className)
	if err != nil {
		return err
	}
	job, err := batch.NewSync(l.domain, c)
	if err != nil {
		return err
	}
	return l.finish(job, "")
}
