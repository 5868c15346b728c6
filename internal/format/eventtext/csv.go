package eventtext

import (
	"fmt"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
)

// releasedColumns keep their places, since a spreadsheet may refer to them by position. Other fields follow.
var releasedColumns = strings.Fields(`time device event code code_text text diagnostic diagnostic_text class phase
	phase_text fuel fuel_text output output_stage startup_count hours_run recovered record device_time phases point value
	result source id diagnostic_meaning check changed rule severity`)

// Columns returns the headings of a CSV file of events.
func Columns() []string {
	columns := slices.Clone(releasedColumns)
	for _, d := range declarations {
		if !slices.Contains(releasedColumns, d.name) {
			columns = append(columns, d.name)
		}
	}
	return columns
}

// Row returns an event's cells in those columns.
func Row(e *collector.Event, columns []string) []string {
	cells := map[string]string{"time": e.Time.UTC().Format(collector.TimeLayout), "device": e.Device, "event": e.Kind}
	for _, f := range Fields(e) {
		cells[f.Name] = f.Text
	}
	cells["phases"] = phasesWithTimes(e.Phases)
	row := make([]string, len(columns))
	for i, column := range columns {
		row[i] = cells[column]
	}
	return row
}

func phasesWithTimes(phases []collector.PhaseChange) string {
	steps := make([]string, len(phases))
	for i, change := range phases {
		steps[i] = phrase.Join(" ", change.Time.UTC().Format(collector.TimeLayout), fmt.Sprint(change.Phase), change.Text)
	}
	return strings.Join(steps, " > ")
}
