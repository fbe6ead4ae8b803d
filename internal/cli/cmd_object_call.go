package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// callOptions are the flags that `object call` and `tag watch` share.
type callOptions struct {
	journal      bool
	settleWithin time.Duration
}

func (o *callOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.journal, "journal", false, "record each call, with its tag and time, in the journal")
	cmd.Flags().DurationVar(&o.settleWithin, "settle-within", 0, "do not apply the call again if it was torn at any station within this `DURATION`")
}

func (o callOptions) check() error {
	if o.settleWithin < 0 {
		return fault.New(fault.Input, "--settle-within cannot be negative")
	}
	return nil
}

// flagsToRepeat returns those that the retry of a torn call needs too.
func (o callOptions) flagsToRepeat() (words []string) {
	if o.journal {
		words = append(words, "--journal")
	}
	if o.settleWithin > 0 {
		words = append(words, "--settle-within", o.settleWithin.String())
	}
	return words
}

type objectCallOptions struct {
	callOptions
	requestID, receipt string
	tag                string
	newTap             bool
}

func newObjectCallCommand(env *environment) *cobra.Command {
	var o objectCallOptions
	cmd := &cobra.Command{
		Use:   "call CLASS METHOD [ARG=VALUE...] [--receipt N | --request-id ID] [--tag ID] [--new-tap] [--journal]",
		Short: "Call a method of an object",
		Long: `Call a method of an object, with the class key or a token. The tag runs it, all or nothing.

If the tag leaves during a call that changes something, the exit code is 6 and the outcome
is unknown. The same call with the same request id settles it: it is applied exactly once,
and the answer says by which run. The error gives that command, bound to its tag by --tag.

A request id holds across the whole domain. A receipt is a request id of this key store
alone, so tills may number their sales alike. With neither, rfidctl makes up an id.

If every gate has --settle-within, a tag that left one gate during a call can finish that call
at another, and pays once. Whoever does so on purpose can pass twice for one payment.`,
		Example: `rfidctl object call service read
rfidctl object call purse pay amount=250 --receipt 1041 --new-tap --journal
rfidctl object call purse pay amount=250 --request-id order-17 --tag c0ffee01`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runObjectCall(env.console, env.settings, env.tags, d, o, args)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringVar(&o.requestID, "request-id", "", "apply the call at most once under this `ID`, whichever station sends it")
	cmd.Flags().StringVar(&o.receipt, "receipt", "", "apply the call at most once under this station's receipt number `N`")
	cmd.Flags().StringVar(&o.tag, "tag", "", "refuse any tag but the one with this `ID`")
	cmd.Flags().BoolVar(&o.newTap, "new-tap", false, "pass over a tag that is on the reader already, and wait for one to be presented")
	cmd.MarkFlagsMutuallyExclusive("request-id", "receipt")
	return cmd
}

func runObjectCall(console *ui.Console, settings *settings, tags *tagSource, d *domain.Domain, o objectCallOptions, args []string) error {
	if err := o.check(); err != nil {
		return err
	}
	request, err := o.request(d, args)
	if err != nil {
		return err
	}
	request.SettleWithin = o.settleWithin
	onlyTag, err := optionalTagID("tag", o.tag)
	if err != nil {
		return err
	}
	readers, err := o.readers(console, settings, tags)
	if err != nil {
		return err
	}
	till, err := o.openTill(settings, d)
	if err != nil {
		return err
	}
	if till.Journal != nil {
		defer till.Journal.Close()
	}
	defer surviveBrokenPipe()()

	var sale gate.Sale
	err = tags.connect(readers, func(tag *reader.Tag) (err error) {
		tap := d.Tap(tag)
		defer tap.Stop()
		sale, err = till.Call(tap, tag.Reader, request, onlyTag)
		return err
	})
	if err != nil {
		return aboutTag(sale.Tag, adviseRetry(settings, d, o.callOptions, err))
	}
	printSale(console, sale, o.requestID != "" || o.receipt != "")
	if err := console.OutputError(); err != nil && sale.Request.Counts {
		return errUnheard(err, []string{describeSale(sale)})
	}
	return nil
}

// request checks the arguments CLASS METHOD [ARG=VALUE...].
func (o objectCallOptions) request(d *domain.Domain, args []string) (gate.Request, error) {
	c, err := d.Class(args[0])
	if err != nil {
		return gate.Request{}, err
	}
	request, err := gate.NewRequest(d, c, args[1], args[2:], o.requestID)
	if err != nil || o.receipt == "" {
		return request, err
	}
	return request.UnderReceipt(d, o.receipt), nil
}

func (o objectCallOptions) readers(console *ui.Console, settings *settings, tags *tagSource) (*reader.Source, error) {
	readers, err := tags.readers()
	if err != nil || !o.newTap {
		return readers, err
	}
	readers.Fresh = true
	// A fresh presentation cannot be there yet, so it makes no sense not to wait.
	if readers.Wait == 0 && !settings.given("wait") {
		readers.Wait = forever
		if ui.IsTerminal(console.Err) {
			console.Note("Present a tag. Ctrl-C cancels.")
		}
	}
	return readers, nil
}

// openTill opens the journal if it is asked for. Without --journal, a call under a chosen id may still
// be the retry of one that the journal has as torn, so a journal that exists is told of the outcome.
func (o objectCallOptions) openTill(settings *settings, d *domain.Domain) (gate.Till, error) {
	if o.journal {
		j, err := openJournal(settings, d)
		return gate.Till{Domain: d, Journal: j}, err
	}
	if o.requestID == "" && o.receipt == "" {
		return gate.Till{Domain: d}, nil
	}
	j, err := openJournalIfAny(settings, d)
	if err != nil {
		d.Warn(fmt.Sprintf("going on without the journal: %v", err))
	}
	return gate.Till{Domain: d, Journal: j, SettleOnly: true}, nil
}

// optionalTagID parses a flag that holds a tag's id. It returns nil if the flag was left out.
func optionalTagID(flag, typed string) (tagid.ID, error) {
	if typed == "" {
		return nil, nil
	}
	id, err := tagid.Parse(typed)
	return id, flagged(flag, err)
}
