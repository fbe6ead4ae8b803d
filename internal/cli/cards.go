package cli

import (
	"crypto/rand"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/loader"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// This file has what the commands share that speak to a card manager.

func keyFileFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "key-file", "", "the `FILE` with the card manager's key, or its three keys")
}

var capacityFlagNames = []string{"domains", "objects", "object-size"}

func capacityFlags(cmd *cobra.Command, capacity *protocol.Capacity) {
	usual := protocol.DefaultCapacity()
	cmd.Flags().IntVar(&capacity.Domains, "domains", usual.Domains, "room for `N` domains, the owner included")
	cmd.Flags().IntVar(&capacity.Objects, "objects", usual.Objects, "room for `N` objects")
	cmd.Flags().IntVar(&capacity.ObjectSize, "object-size", usual.ObjectSize, "room for `N` bytes in each object")
}

func capacityGiven(s *settings) bool { return slices.ContainsFunc(capacityFlagNames, s.given) }

// loadOptions are the flags of a load, by itself or on a production line.
type loadOptions struct {
	capacity protocol.Capacity
	keyFile  string
	lock     bool
}

func (o *loadOptions) addFlags(cmd *cobra.Command) {
	capacityFlags(cmd, &o.capacity)
	keyFileFlag(cmd, &o.keyFile)
	cmd.Flags().BoolVar(&o.lock, "lock", false, "also replace the card manager's keys, as \"applet lock\" does")
}

func (o loadOptions) checkCapacity() error {
	if o.capacity.Valid() {
		return nil
	}
	return fault.New(fault.Input, "a tag holds 1 to %d domains and 1 to %d objects of %d to %d bytes",
		protocol.MaxDomains, protocol.MaxObjects, protocol.MinObjectSize, protocol.MaxObjectSize).
		Hint("check --domains, --objects and --object-size")
}

// job checks the options and, before a lock, asks whether to go on.
func (o loadOptions) job(console *ui.Console, cards string) (loader.Job, error) {
	if err := o.checkCapacity(); err != nil {
		return loader.Job{}, err
	}
	if !o.lock {
		return loader.Job{Load: &o.capacity}, nil
	}
	return loader.Job{Load: &o.capacity, Lock: &loader.Lock{}}, confirmLock(console, cards)
}

func confirmLock(console *ui.Console, cards string) error {
	return console.Confirm("lock %s, so that only this key store and its backups can remove the applet or load another", cards)
}

// newLoader gathers the keys that may open a card. Unless the card is to get the domain's own, it does
// without a key store where there is none.
func newLoader(console *ui.Console, keys *keyStore, keyFile string, needsOwn bool) (*loader.Loader, error) {
	l, err := keylessLoader(console, keyFile)
	if err != nil {
		return nil, err
	}
	if !needsOwn && !nameTaken(keys.path()) {
		return l, nil
	}
	d, err := keys.open()
	if err != nil {
		return nil, err
	}
	return l, addOwnKeys(l, d, needsOwn)
}

// keylessLoader returns a loader that has no key store yet.
func keylessLoader(console *ui.Console, keyFile string) (*loader.Loader, error) {
	applet, err := capfile.Parse(tagapplet.CAP())
	if err != nil {
		return nil, err
	}
	file, err := readKeyFile(keyFile)
	if err != nil {
		return nil, err
	}
	return &loader.Loader{Applet: applet, Random: rand.Reader, KeyFile: file, Warn: console.Warn}, nil
}

// readKeyFile returns nil if no file is named.
func readKeyFile(path string) (*keyfile.File, error) {
	if path == "" {
		return nil, nil
	}
	return keyfile.Read(path)
}

func addOwnKeys(l *loader.Loader, d *domain.Domain, needed bool) error {
	if d.Store().Contents().IsStation && !needed {
		return nil
	}
	own, err := d.CardKeys()
	if err != nil {
		return err
	}
	l.Own = own.For
	return nil
}

// onCard does one thing with the card that has the applet or a card manager.
func onCard(tags *tagSource, do func(apdu.Transport) (loader.Outcome, error)) (out loader.Outcome, err error) {
	source, err := tags.readers()
	if err != nil {
		return out, err
	}
	source.Choose = loader.Choose
	// Closing the connection resets the card, so signals are held until that is done too.
	release := func() {}
	defer func() { release() }()
	err = tags.connect(source, func(card *reader.Tag) error {
		release = holdSignals(tags.console)
		out, err = do(card)
		return err
	})
	if fault.ReasonOf(err) == pcsc.ReasonForeign {
		err = fault.New(fault.NoTag, "%w, and no card manager answers on it", err).Because(globalplatform.ReasonNoManager)
	}
	return out, err
}

// holdSignals keeps even a second Ctrl-C from ending the process, until release is called. A card that
// is reset in the middle of an install may never work again.
func holdSignals(console *ui.Console) (release func()) {
	signals, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGPIPE)
	go func() {
		defer close(done)
		if _, came := <-signals; came {
			console.Note("Waiting for the card to finish. Leave it on the reader: cutting it off now could spoil it.")
		}
	}()
	return func() {
		signal.Stop(signals)
		close(signals)
		<-done
	}
}

// A loadBar shows a load's progress on a terminal, from its first block on.
type loadBar struct {
	console *ui.Console
	bar     *progressbar.ProgressBar
}

func (b *loadBar) show(sent, total int) {
	if !ui.IsTerminal(b.console.Err) {
		return
	}
	if b.bar == nil {
		// The install is the step after the last byte.
		b.bar = progressbar.NewOptions(total+1, progressbar.OptionSetWriter(b.console.Err), progressbar.OptionSetDescription("Loading"),
			progressbar.OptionSetWidth(24), progressbar.OptionSetPredictTime(false), progressbar.OptionClearOnFinish())
	}
	_ = b.bar.Set(sent) // a bar that cannot be drawn must not stop a load
	if sent == total {
		b.bar.Describe("Installing; keep the card still")
	}
}

func (b *loadBar) close() {
	if b.bar != nil {
		_ = b.bar.Finish()
	}
}
