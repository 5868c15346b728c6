package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/problem"
)

func newProblemsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "problems -c FILE",
		Short: "List what is open: lockouts, faults, alarms, alerts, silent devices and failing outputs",
		Long: `Lists the open problems, the critical ones first, with who has acknowledged each, and the silences.

If no collector is running, it lists what was open when the last one stopped. It changes nothing.
Run it as the collector's user.`,
		Example: "  collector problems -c collector.yaml\n  collector problems -c collector.yaml --json",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object per problem")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		open, err := service.ListProblems(cmd.Context(), c)
		if err != nil {
			return explainStoreError(c.DataDir, err)
		}
		if open.Stopped {
			fmt.Fprintln(cmd.ErrOrStderr(), "No collector is running. This is what was open when it stopped.")
		}
		if !*asJSON {
			printProblems(cmd.OutOrStdout(), open.Overview, c.Zone)
			return nil
		}
		for _, p := range open.Problems {
			_ = json.NewEncoder(cmd.OutOrStdout()).Encode(p)
		}
		return nil
	}
	return cmd
}

func printProblems(out io.Writer, open problem.Overview, zone *time.Location) {
	local := func(text string) string {
		t, _ := time.Parse(collector.TimeLayout, text) // the collector wrote it
		return t.In(zone).Format(time.DateTime)
	}
	if len(open.Problems) == 0 {
		fmt.Fprintln(out, "No problem is open.")
	} else {
		t := newTable(out, "ID", "SINCE", "DEVICE", "SEVERITY", "KIND", "WHAT", "STATE")
		for _, p := range open.Problems {
			since := local(p.Since)
			if p.OrEarlier {
				since += " or earlier"
			}
			t.row(p.ID, since, cmp.Or(p.Device, p.Output), p.Severity, p.Kind, textCell(p.CodeText, p.Text), p.State())
		}
		_ = t.Flush()
	}
	for _, s := range open.Silences {
		line := fmt.Sprintf("%s is silenced until %s by %s", cmp.Or(s.Device, "The site"), local(s.Until), s.By)
		if s.Reason != "" {
			line += ": " + phrase.OneLine(s.Reason, 200)
		}
		fmt.Fprintln(out, printable(line))
	}
}
