package cli

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// demoScript has comments, one export, and commands without quoting. A ! marks one that must be refused.
//
//go:embed demo.txt
var demoScript string

func newDemoCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Tell the supply-chain story on a mock tag",
		Long: `Tell the supply-chain story step by step, by running real commands on a mock tag in a
temporary folder. It touches none of your key stores, readers or settings.`,
		Example: "rfidctl demo",
		RunE: runs(func([]string) error {
			return runDemo(env.ctx, env.console)
		}),
	}
}

type demoStep struct {
	Command string `json:"command"`
	Exit    int    `json:"exit"`
	Output  string `json:"output"`
}

func runDemo(ctx context.Context, console *ui.Console) error {
	folder, err := os.MkdirTemp("", "rfidctl-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	noConfig := filepath.Join(folder, "config.yaml")
	if err := os.WriteFile(noConfig, nil, 0o600); err != nil {
		return err
	}
	variables := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(strings.ToUpper(v), "RFIDCTL_") })
	variables = append(variables, "RFIDCTL_CONFIG="+noConfig)

	var steps []demoStep
	for line := range strings.Lines(demoScript) {
		command, refused := strings.CutPrefix(strings.TrimSpace(line), "! ")
		words := strings.Fields(command)
		if len(words) == 0 || words[0] == "#" {
			narrate(console, ui.Bold, words)
			continue
		}
		showDemoLine(console, ui.Green, "$ "+command)
		if words[0] == "export" {
			variables = append(variables, words[1:]...)
			continue
		}
		step, err := playStep(ctx, console, folder, variables, words, refused)
		if err != nil {
			return err
		}
		steps = append(steps, step)
	}
	return console.Print(map[string]any{"steps": steps}, func() {})
}

func playStep(ctx context.Context, console *ui.Console, folder string, variables, words []string, refused bool) (demoStep, error) {
	self, err := os.Executable()
	if err != nil {
		return demoStep{}, err
	}
	cmd := exec.CommandContext(ctx, self, words[1:]...)
	cmd.Dir, cmd.Env = folder, variables
	output, err := cmd.CombinedOutput()
	if ctx.Err() != nil {
		return demoStep{}, ui.ErrInterrupted
	}
	if cmd.ProcessState == nil { // it never started; any other failure is in the exit code
		return demoStep{}, err
	}
	step := demoStep{strings.Join(words, " "), cmd.ProcessState.ExitCode(), string(output)}
	for line := range strings.Lines(step.Output) {
		showDemoLine(console, ui.Plain, strings.TrimRight("  "+line, " \r\n"))
	}
	want := 0
	if refused {
		want = exitCodes[fault.Refused]
		showDemoLine(console, ui.Yellow, fmt.Sprintf("  (exit %d: refused)", step.Exit))
	}
	if step.Exit != want {
		return step, fmt.Errorf("`%s` exited %d, not %d: %s", step.Command, step.Exit, want, step.Output)
	}
	return step, nil
}

func showDemoLine(console *ui.Console, how ui.Style, line string) {
	if !console.JSON {
		console.Write([]byte(ui.Paint(console.Out, how, line) + "\n"))
	}
}

// narrate shows a comment, wrapped for a terminal.
func narrate(console *ui.Console, how ui.Style, words []string) {
	const width = 80
	line := ""
	for _, word := range words {
		if len(line)+len(word) >= width {
			showDemoLine(console, how, line)
			line = "#"
		}
		line = strings.TrimSpace(line + " " + word)
	}
	showDemoLine(console, how, line)
}
