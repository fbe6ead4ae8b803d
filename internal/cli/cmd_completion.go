package cli

import (
	"bytes"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

var shells = map[string]func(*cobra.Command, *bytes.Buffer) error{
	"bash":       func(root *cobra.Command, w *bytes.Buffer) error { return root.GenBashCompletionV2(w, true) },
	"zsh":        func(root *cobra.Command, w *bytes.Buffer) error { return root.GenZshCompletion(w) },
	"fish":       func(root *cobra.Command, w *bytes.Buffer) error { return root.GenFishCompletion(w, true) },
	"powershell": func(root *cobra.Command, w *bytes.Buffer) error { return root.GenPowerShellCompletionWithDesc(w) },
}

func newCompletionCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Write the completion script for bash, zsh, fish or powershell",
		Long: `Write the completion script for bash, zsh, fish or powershell. Reader names complete, and so
do domains, classes, methods and stations when the key store opens without a prompt.`,
		Example: "rfidctl completion bash > rfidctl.bash",
		RunE: func(cmd *cobra.Command, args []string) error {
			return runCompletion(env.console, cmd.Root(), args[0])
		},
	}
}

func runCompletion(console *ui.Console, root *cobra.Command, shell string) error {
	generate, ok := shells[strings.ToLower(shell)]
	if !ok {
		return fault.New(fault.Input, "unknown shell %s", text.Quote(shell)).Hint("choose bash, zsh, fish or powershell")
	}
	var script bytes.Buffer
	if err := generate(root, &script); err != nil {
		return err
	}
	return console.Print(map[string]string{"script": script.String()}, func() { console.Write(script.Bytes()) })
}
