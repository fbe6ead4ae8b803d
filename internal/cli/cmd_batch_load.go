package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/loader"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// batchLoadOptions make a production line start from blank cards.
type batchLoadOptions struct {
	enabled bool
	loadOptions
}

func (o *batchLoadOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.enabled, "load", false, "first load the applet onto each card that lacks it, as \"applet load\" does")
	o.loadOptions.addFlags(cmd)
}

// loadFirst has the line load each card before its job. A dry run only checks the options.
func (l *line) loadFirst(o batchLoadOptions, dryRun bool) error {
	if !o.enabled {
		if o.lock || o.keyFile != "" || capacityGiven(l.settings) {
			return fault.New(fault.Input, "--lock, --key-file, --domains, --objects and --object-size are for loading the applet").Hint("add --load")
		}
		return nil
	}
	cards, err := keylessLoader(l.console, o.keyFile)
	if err != nil {
		return err
	}
	if err := addOwnKeys(cards, l.domain, o.lock); err != nil {
		return err
	}
	if dryRun {
		return o.checkCapacity()
	}
	job, err := o.job(l.console, "each card")
	if err != nil {
		return err
	}
	cards.Warn = func(message string) { l.domain.Warn(message) } // which the display sets when the line starts
	l.readers.Choose = loader.Choose
	l.prepare = func(card apdu.Transport) error {
		defer holdSignals(l.console)()
		_, err := cards.Run(card, job)
		if loader.HarmsEachCard(err) {
			return batch.Halt(err)
		}
		return err
	}
	return nil
}
