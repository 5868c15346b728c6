package main

import (
	_ "embed"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by make, from deploy/version.sh.
var version string

//go:embed VERSION
var lastRelease string

// buildVersion names at least the last release, and the commit if Go has noted it.
func buildVersion() string {
	if version != "" {
		return version
	}
	release := strings.TrimSpace(lastRelease)
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return fmt.Sprintf("%s+g%.7s", release, setting.Value)
			}
		}
	}
	return release + "+source"
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "collector version", buildVersion())
			return err
		},
	}
}
