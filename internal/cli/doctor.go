package cli

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/doctor"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

func (a *app) doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Find what stands between this machine and a working tag",
		Long: `Check the PC/SC library, its service, polkit, the pn533 driver, the readers, the card, the
applet, the key store and the clock, and give the cure for each failure.

It also warns of a card that can be followed in spite of the applet: by a UID that stays
the same across taps, or by a card manager that tells a serial number. A card without the
applet gets these two checks only if --reader names its reader.

It only reads. It never prompts, never tries a card-manager key, and shows no fixed UID or
serial number, so --trace leaves out what it sends to a real card. The exit code is that
of the first failure; warnings leave it 0.`,
		Example: `rfidctl doctor
rfidctl doctor --reader ACR1252 --wait 30s`,
		RunE: runs(a.doctor),
	}
}

type doctorResult struct {
	OK     bool          `json:"ok"`
	Checks doctor.Report `json:"checks"`
	Error  *failure      `json:"error,omitempty"`
}

func (a *app) doctor([]string) error {
	if len(a.readers) > 1 {
		return fault.New(fault.Input, "--reader names %d readers, and doctor takes one name", len(a.readers)).
			Hint("name one, or a part that their names share")
	}
	s, err := a.source()
	if err != nil {
		return err
	}
	o := doctor.Options{Reader: strings.Join(a.readers, ""), Wait: a.wait, KeyStore: a.keystore, Unlock: a.unlockIfGiven}
	if s.IsMock() {
		s.Raw = true
		o.Mock = func() (apdu.Transport, error) { return s.One(a.ctx) }
	}
	report := doctor.Run(a.ctx, o)
	if a.ctx.Err() != nil {
		return errInterrupted
	}
	failed := report.Err()
	if err := a.print(doctorResult{failed == nil, report, failureOf(failed)}, func() { a.showReport(report) }); err != nil {
		return err
	}
	return failed
}

// unlockIfGiven opens the key store, or returns nothing if its passphrase would have to be typed.
func (a *app) unlockIfGiven() (*keystore.Store, error) {
	if typed, _ := keystore.NeedsPassphrase(a.keystore); typed && a.passphraseFile == "" && os.Getenv(passphraseVariable) == "" {
		return nil, nil
	}
	d, err := a.openQuietly()
	if err != nil {
		return nil, err
	}
	return d.Store(), nil
}

var statusStyles = map[doctor.Status]style{doctor.OK: green, doctor.Warning: yellow, doctor.Failed: red}

func (a *app) showReport(report doctor.Report) {
	reader := ""
	for _, f := range report {
		if f.Reader != "" && f.Reader != reader {
			f.Detail += " (on " + f.Reader + ")"
		}
		reader = f.Reader
		a.write([]byte(paint(a.Out, statusStyles[f.Status], fmt.Sprintf("%-9s", f.Status))))
		a.say("%-10s%s", f.Check, f.Detail)
		if f.Cure != "" {
			a.say("%19scure: %s", "", f.Cure)
		}
	}
}
