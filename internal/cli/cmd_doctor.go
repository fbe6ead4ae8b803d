package cli

import (
	"context"
	"fmt"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/doctor"
	"github.com/rfidctl/rfidctl/internal/fault"
)

func newDoctorCommand(env *environment) *cobra.Command {
	var report bool
	cmd := &cobra.Command{
		Use:   "doctor [--report]",
		Short: "Find what stands between this machine and a working tag",
		Long: `Check the PC/SC library, its service, polkit, the pn533 driver, the readers, the card, the
applet, the key store and the clock, and give the cure for each failure.

It also warns of a card that can be followed in spite of the applet: by a UID that stays
the same across taps, or by a card manager that tells a serial number. A card without the
applet gets these two checks only if --reader names its reader.

With --report it describes the card, which may be blank: its chip, platform and free memory,
whether it can hold the applet, and whether it can be followed. That leaves out the key
store and the clock, and is safe to send to anyone.

It only reads. It never prompts, never tries a card-manager key, and shows no fixed UID or
serial number, so --trace leaves out what it sends to a real card. The exit code is that
of the first failure; warnings leave it 0.`,
		Example: `rfidctl doctor
rfidctl doctor --reader ACR1252 --wait 30s
rfidctl doctor --report`,
		RunE: runs(func([]string) error {
			return runDoctor(env.ctx, env.console, env.keys, env.tags, report)
		}),
	}
	cmd.Flags().BoolVar(&report, "report", false, "describe the card, and say whether it can hold the applet")
	return cmd
}

type doctorResult struct {
	OK     bool          `json:"ok"`
	Checks doctor.Report `json:"checks"`
	Error  *failure      `json:"error,omitempty"`

	// Only with --report.
	Version string `json:"version,omitempty"`
	System  string `json:"system,omitempty"`
}

func runDoctor(ctx context.Context, console *ui.Console, keys *keyStore, tags *tagSource, cardReport bool) error {
	s, err := tags.readers()
	if err != nil {
		return err
	}
	if len(s.Names) > 1 {
		return fault.New(fault.Input, "--reader names %d readers, and doctor takes one name", len(s.Names)).
			Hint("name one, or a part that their names share")
	}
	o := doctor.Options{
		Reader: strings.Join(s.Names, ""), Wait: s.Wait, CardReport: cardReport, Advise: advice.For,
		KeyStore: keys.path(), Unlock: keys.openIfGiven, Backup: keys.examineBackup,
	}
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
	if cardReport {
		result.Version, result.System = buildVersion(), runtime.GOOS+"/"+runtime.GOARCH
	}
	if err := console.Print(result, func() { showReport(console, result) }); err != nil {
		return err
	}
	return failed
}

var statusStyles = map[doctor.Status]ui.Style{doctor.OK: ui.Green, doctor.Warning: ui.Yellow, doctor.Failed: ui.Red}

func showReport(console *ui.Console, result doctorResult) {
	if result.Version != "" {
		console.Say("A card report by rfidctl %s on %s. It holds no key, fixed UID or serial number.", result.Version, result.System)
	}
	reader := ""
	for _, f := range result.Checks {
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
