package main

import (
	"fmt"
	"io"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/app/support"
)

func newSupportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "support -c FILE ZIP",
		Short: "Write one zip file to send with a report of a fault",
		Long: `Writes the version, the config without its secrets, the maps, the plan, health, the last events and log lines,
and a capture to the file ZIP. Its README.txt lists what the maps only assume, to compare with each device's display.

Run it as the collector's user. If no collector is running, it reads the devices itself, for 30 s at most.`,
		Example: "  collector support -c collector.yaml /tmp/support.zip",
		Args:    cobra.ExactArgs(1),
	}
	file, logger := addConfigFlag(cmd), addTraceFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		printed, err := config.Print(file.paths)
		if err != nil {
			return err
		}
		return writeFile(args[0], zipStart, func(out io.Writer) error {
			bundle := service.GatherSupport(cmd.Context(), c, logger())
			bundle.PrintedConfig = printed
			bundle.Plan = planText(c)
			bundle.Version = fmt.Sprintf("collector %s\n%s %s/%s\n", buildVersion(), runtime.Version(), runtime.GOOS,
				runtime.GOARCH)
			files, err := bundle.Write(out)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), bundle.Missing)
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s has these files, and no password or token:\n%s", printable(args[0]),
				support.Listing(files))
			return err
		})
	}
	return cmd
}

func planText(c *config.Config) string {
	var text strings.Builder
	for _, bus := range c.Buses {
		printPlan(&text, bus)
	}
	printWarnings(&text, warningsOf(c))
	return text.String()
}
