package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/doctor"
	"github.com/rfidctl/rfidctl/internal/fault"
)

func newDoctorCommand(env *environment) *cobra.Command {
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
		RunE: runs(func([]string) error {
			return runDoctor(env.ctx, env.console, env.keys, env.tags)
		}),
	}
}

type doctorResult struct {
	OK     bool          `json:"ok"`
	Checks doctor.Report `json:"checks"`
	Error  *failure      `json:"error,omitempty"`
}

func runDoctor(ctx context.Context, console *ui.Console, keys *keyStore, tags *tagSource) error {
	s, err := tags.readers()
	if err != nil {
		return err
	}
	if len(s.Names) > 1 {
		return fault.New(fault.Input, "--reader names %d readers, and doctor takes one name", len(s.Names)).
			Hint("name one, or a part that their names share")
	}
	o := doctor.Options{Reader: strings.Join(s.Names, ""), Wait: s.Wait, KeyStore: keys.path(), Unlock: keys.openIfGiven}
	if s.IsMock() {
		s.Raw = true
		o.Mock = func() (apdu.Transport, error) { return s.One(ctx) }
	}
	report := doctor.Run(ctx, o)
	if ctx.Err() != nil {
		return ui.ErrInterrupted
	}
	failed := report.Err()
	result := doctorResult{OK: failed == nil, Checks: report, Error: failureOf(failed)}
	if err := console.Print(result, func() { showReport(console, report) }); err != nil {
		return err
	}
	return failed
}

var statusStyles = map[doctor.Status]ui.Style{doctor.OK: ui.Green, doctor.Warning: ui.Yellow, doctor.Failed: ui.Red}

func showReport(console *ui.Console, report doctor.Report) {
	reader := ""
	for _, f := range report {
		if f.Reader != "" && f.Reader != reader {
			f.Detail += " (on " + f.Reader + ")"
		}
		reader = f.Reader
		console.Write([]byte(ui.Paint(console.Out, statusStyles[f.Status], fmt.Sprintf("%-9s", f.Status))))
		console.Say("%-10s%s", f.Check, f.Detail)
		if f.Cure != "" {
			console.Say("%19scure: %s", "", f.Cure)
		}
	}
}
