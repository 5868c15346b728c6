package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/safecsv"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/incident"
)

const mostIncidentsListed = 2000

func newIncidentsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "incidents -c FILE [DEVICE | ID]",
		Short: "List the stored lockouts and faults, or print one with its recording",
		Long: `Lists the lockouts and faults that the collector has stored, the newest first: all, or one device's.
With an ID from that list, it prints what the incident page shows: the code, what changed,
what to check, the minutes before the error, and the burner's other lockouts.

It works whether the collector is running or not, sends nothing to a device, and changes nothing.
Run it as a user who may read data_dir. Times are in the config's timezone.`,
		Example: `  collector incidents -c collector.yaml
  collector incidents -c collector.yaml boiler1
  collector incidents -c collector.yaml OOPDBP3FZ6DAGEWJ
  collector incidents -c collector.yaml OOPDBP3FZ6DAGEWJ --csv > lockout.csv
  collector incidents -c collector.yaml OOPDBP3FZ6DAGEWJ --capture lockout.pcapng`,
		Args: cobra.MaximumNArgs(1),
	}
	file := addConfigFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object per incident")
	asCSV := cmd.Flags().Bool("csv", false, "with an ID: print the recording as CSV")
	capturePath := cmd.Flags().String("capture", "", "with an ID: write the bus's traffic around it to this pcapng `FILE`")
	limit := cmd.Flags().Int("limit", 50, "list at most `N` incidents")
	cmd.MarkFlagsMutuallyExclusive("json", "csv", "capture")
	cmd.ValidArgsFunction = file.completeDevice
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *limit < 1 || *limit > mostIncidentsListed {
			return usageErrorf("--limit must be from 1 to %d", mostIncidentsListed)
		}
		c, err := file.loadAndWarn(config.BusesOnly)
		if err != nil {
			return err
		}
		name, out := strings.Join(args, ""), cmd.OutOrStdout()
		isDevice := name == "" || slices.Contains(c.DeviceNames(), name)
		if !isDevice {
			stored, err := service.FindIncident(cmd.Context(), c.DataDir, strings.ToUpper(name))
			if err != nil {
				return explainStoreError(c.DataDir, err)
			}
			if stored != nil && *capturePath != "" {
				return saveIncidentCapture(out, stored, *capturePath)
			}
			if stored != nil {
				report := stored.Report(c.Units)
				d, _ := c.Device(report.Event.Device)
				report.FindLateChanges(d)
				return printIncident(out, report, c.Zone, *asJSON, *asCSV)
			}
		}
		// A device that has left the config still has its incidents.
		events, err := service.ListIncidents(cmd.Context(), c.DataDir, name, *limit+1)
		switch {
		case err != nil:
			return explainStoreError(c.DataDir, err)
		case !isDevice && len(events) == 0:
			return usageErrorf("%q is neither a device nor the ID of a stored incident%s",
				name, yamlfile.Suggest(name, c.DeviceNames()))
		case *capturePath != "":
			return usageErrorf("--capture needs the ID of one incident; without --capture, the list shows the IDs")
		case *asCSV:
			return usageErrorf("--csv needs the ID of one incident; without --csv, the list shows the IDs")
		case *asJSON:
			for _, e := range events[:min(*limit, len(events))] {
				_ = json.NewEncoder(out).Encode(e)
			}
		default:
			printIncidentList(out, events, *limit, c.Zone)
		}
		return nil
	}
	return cmd
}

func explainStoreError(dir string, err error) error {
	if _, isFile := errors.AsType[*fs.PathError](err); isFile && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("no collector has stored anything in %s; check data_dir and COLLECTOR_DATA_DIR", dir)
	} else if isFile && errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; check: %s", err, store.Advice(dir, err))
	}
	return err
}

func printIncident(out io.Writer, report *incident.Report, zone *time.Location, asJSON, asCSV bool) error {
	switch {
	case asJSON:
		return json.NewEncoder(out).Encode(report)
	case !asCSV:
		printReport(out, report, zone)
		return nil
	case report.Recording == nil:
		return errors.New(report.NoRecording)
	}
	sheet := safecsv.NewWriter(out)
	for row := range report.Rows() {
		sheet.Row(row...)
	}
	sheet.Flush()
	return sheet.Error()
}

func printIncidentList(out io.Writer, events []collector.Event, limit int, zone *time.Location) {
	if len(events) == 0 {
		fmt.Fprintln(out, "No lockout or fault is stored.")
		return
	}
	t := newTable(out, "ID", "TIME", "DEVICE", "KIND", "CODE", "PHASE", "CHANGED")
	for _, e := range events[:min(limit, len(events))] {
		t.row(e.ID, eventTime(&e, zone), e.Device, e.Kind, textCell(e.CodeText, e.Text), textCell(eventtext.Phase(&e)),
			textCell(eventtext.Changes(e.Changed, e.Time)))
	}
	_ = t.Flush()
	if len(events) > limit {
		fmt.Fprintf(out, "These are the newest %d; --limit shows more.\n", limit)
	}
}
