package cli

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// version is set by the linker in a release build.
var version string

// buildVersion names the release or, failing that, the commit that Go recorded.
func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" && info.Main.Version != "" {
		return info.Main.Version
	}
	return choose(version == "", "(devel)", version)
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Show the build and the protocol version",
		Example: "rfidctl version",
		RunE:    runs(a.showVersion),
	}
}

func (a *app) showVersion([]string) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	return a.done(map[string]any{"version": buildVersion(), "protocol": protocol.Version, "go": runtime.Version(), "platform": platform},
		"rfidctl %s, protocol version %d (%s, %s)", buildVersion(), protocol.Version, runtime.Version(), platform)
}
