package cli

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// version is set by the linker in a release build.
var version string

// buildVersion names the release or, failing that, the commit that Go recorded.
func buildVersion() string {
	if version != "" {
		return version
	}
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" {
		return "(devel)"
	}
	return info.Main.Version
}

func newVersionCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the build and the protocol version",
		Long: `Show the build and the protocol version. Tags with either version of the applet announce
protocol version 1, so that every release can read them. "doctor" tells which applet a tag has.`,
		Example: "rfidctl version",
		RunE: runs(func([]string) error {
			return runVersion(env.console)
		}),
	}
}

func runVersion(console *ui.Console) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	return console.Done(map[string]any{"version": buildVersion(), "protocol": protocol.Version, "go": runtime.Version(), "platform": platform},
		"rfidctl %s, protocol version %d (%s, %s)", buildVersion(), protocol.Version, runtime.Version(), platform)
}
