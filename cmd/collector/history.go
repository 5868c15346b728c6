package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/format/eventtext"
)

func newHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history -c FILE DEVICE",
		Short: "Print a burner's lockout and error history",
		Long: `Reads the histories that a burner keeps itself, and prints them decoded, the newest first.
Times are by the burner's own clock, which may be wrong.

If a collector is running and has the line, the reads go through it, between its own. Run this as its user.`,
		Example: "  collector history -c collector.yaml boiler1",
		Args:    cobra.ExactArgs(1),
	}
	file, logger, asJSON := addDeviceFlags(cmd, "print one JSON object per record")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, d, err := file.loadDevice(args[0])
		if err != nil {
			return err
		}
		if len(d.Map.Histories) == 0 {
			return fmt.Errorf("%s (%s) keeps no history; what the collector has seen is in the live page's event log",
				d.Name, d.Map.Name)
		}
		bus := c.Buses[0]
		if err := service.ShareLine(cmd.Context(), c.DataDir, &bus); err != nil {
			return err
		}
		histories, err := bus.ReadHistories(cmd.Context(), logger(), d)
		for _, h := range histories {
			if *asJSON {
				printRecordsAsJSON(cmd.OutOrStdout(), h)
			} else {
				printRecords(cmd.OutOrStdout(), d.Name, h)
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", d.Name, err)
		}
		return nil
	}
	return cmd
}

func printRecordsAsJSON(out io.Writer, h collector.HistoryRecords) {
	for _, e := range h.Records {
		e.Kind, e.Record, e.Source = collector.EventHistory, e.Kind, h.Name
		_ = json.NewEncoder(out).Encode(e)
	}
}

func printRecords(out io.Writer, device string, h collector.HistoryRecords) {
	fmt.Fprintf(out, "%s, %s: %s\n", device, printable(h.Name), counted(len(h.Records), "record", "records"))
	if len(h.Records) > 0 {
		t := newTable(out, "  #", "KIND", "BURNER'S TIME", "CODE", "DIAGNOSTIC", "CLASS", "PHASE", "FUEL", "OUTPUT",
			"STARTS", "HOURS")
		for i, e := range h.Records {
			output := numberCell(e.OutputStage, "stage %d")
			if e.Output != nil {
				output = fmt.Sprint(*e.Output, " %")
			}
			t.row(fmt.Sprint("  ", i+1), e.Kind, textCell(eventtext.DeviceClock(&e)), textCell(e.CodeText, e.Text),
				textCell(e.DiagnosticText, e.DiagnosticMeaning),
				numberCell(e.Class, "%d"), textCell(eventtext.Phase(&e)), textCell(e.FuelText), output,
				numberCell(e.StartupCount, "%d"),
				numberCell(e.HoursRun, "%d"))
		}
		_ = t.Flush()
		printChecks(out, h.Records)
	}
	fmt.Fprintln(out)
}

// printChecks gives each check once, with the numbers of the records that it is for.
func printChecks(out io.Writer, records []collector.Event) {
	var checks []string
	numbers := map[string][]string{}
	for i, e := range records {
		if e.Check != "" && numbers[e.Check] == nil {
			checks = append(checks, e.Check)
		}
		numbers[e.Check] = append(numbers[e.Check], fmt.Sprint(i+1))
	}
	for _, check := range checks {
		fmt.Fprintf(out, "  #%s: %s\n", strings.Join(numbers[check], ", #"), printable(check))
	}
}
