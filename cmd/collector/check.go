package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check -c FILE [--connect]",
		Short: "Check a config and its maps; with --connect, try the whole site",
		Long: `Checks a config and the maps that it names, without touching a port or a server.
Every mistake is listed with its file and line, and the exit code is 2. Warnings leave it at 0.

With --connect it then tries each port, device and server, the store, the disk and the clock, and prints a line for
each. The exit code is 1 if any fails. It works beside a running collector, as its user, and sends no notification.`,
		Example: "  collector check -c collector.yaml\n  collector check -c collector.yaml --connect",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	printOnly := cmd.Flags().Bool("print", false, "print the merged config, without secrets, with each value's origin")
	connect := cmd.Flags().Bool("connect", false, "also try each port, device and server for real")
	cmd.MarkFlagsMutuallyExclusive("print", "connect")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *printOnly {
			return printMerged(cmd, file)
		}
		c, err := file.load(config.Whole)
		if err == nil {
			err = c.FieldConflicts.Err()
		}
		if err != nil {
			return err
		}
		printWarnings(cmd.ErrOrStderr(), warningsOf(c))
		if *connect {
			return checkConnections(cmd.Context(), cmd.OutOrStdout(), c)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "OK: site %s, %s, %s\n", c.Site, counted(len(c.Buses), "bus", "buses"),
			counted(len(c.DeviceNames()), "device", "devices"))
		return err
	}
	return cmd
}
