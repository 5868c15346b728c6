package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/watch/logbook/book"
	"modbus-collector/internal/watch/logbook/report"
)

func newReportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report -c FILE",
		Short: "Print the logbook's report: starts, hours, fuel, lockouts, and what deserves a visit",
		Long: `Prints each burner's figures and each other device's counters for a period, beside the period before,
with each lockout and what deserves a visit. The default is the last 7 days and today.

It works whether a collector is running or not, and changes nothing. Run it as the collector's user.`,
		Example: `  collector report -c collector.yaml > report.html
  collector report -c collector.yaml --from 2026-03-01 --to 2026-03-31 --format csv > march.csv`,
		Args: cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	from := cmd.Flags().String("from", "", "the first `DATE`, as in 2026-03-01 (default 7 days before the last)")
	to := cmd.Flags().String("to", "", "the last `DATE` (default today)")
	formatName := cmd.Flags().String("format", "html", "html, csv or json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		format, isKnown := report.Formats[strings.ToLower(*formatName)]
		if !isKnown {
			return usageErrorf("--format takes html, csv or json, not %.40q", *formatName)
		}
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		period, err := report.ParsePeriod(*from, *to, book.DateOf(time.Now(), c.Zone))
		if err != nil {
			return usageErrorf("--from and --to: %w", err)
		}
		made, err := service.Report(cmd.Context(), c, period)
		if err != nil {
			return explainStoreError(c.DataDir, err)
		}
		return format.Write(made, cmd.OutOrStdout())
	}
	return cmd
}
