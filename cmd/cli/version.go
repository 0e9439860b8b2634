package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

type versionCommand struct{}

func (versionCommand) Help() string { return "Example:\n\n  gerbang version" }

// Run prints what the Go toolchain has stamped into the program: the module's
// version, which a tag or a commit gives it.
func (versionCommand) Run(term terminal) error {
	var version, commit string
	if build, ok := debug.ReadBuildInfo(); ok {
		version = build.Main.Version
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				commit = ", commit " + setting.Value
			}
		}
	}
	_, err := fmt.Fprintf(
		term.out,
		"gerbang %s (%s %s/%s%s)\n",
		cmp.Or(version, "(devel)"),
		runtime.Version(),
		runtime.GOOS,
		runtime.GOARCH,
		commit,
	)
	return err
}
