package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/watch/incident"
)

// chartColumn is a little longer than the usual medium period, so that a column is empty only if a read is missing.
const chartColumn = 6 * time.Second

func printReport(out io.Writer, r *incident.Report, zone *time.Location) {
	printErrorSummary(out, &r.Event, r.LateChanges, zone)
	if r.Cleared != nil {
		fmt.Fprintf(out, "\n%s: %s\n", eventtext.Kind(r.Cleared), eventTime(r.Cleared, zone))
	}
	for _, e := range r.Responses {
		fmt.Fprintf(out, "\n%s, %s. %s\n", eventtext.Kind(&e), eventTime(&e, zone), printable(eventtext.Description(&e)))
	}
	if r.Recording == nil {
		fmt.Fprintf(out, "\n%s\n", r.NoRecording)
	} else {
		printPhases(out, r.Recording.Phase())
		printChart(out, r.Recording, r.LastRunning)
	}
	if r.EarlierFaultCount > 0 {
		fmt.Fprintf(out, "\nEarlier faults with this code: %d\n", r.EarlierFaultCount)
	}
	if r.Event.Code != nil {
		fmt.Fprintf(out, "\nEarlier lockouts with this code: %d\n", r.EarlierCount)
	}
	if len(r.Earlier) > 0 {
		t := newTable(out, "  ID", "TIME", "BURNER'S TIME", "DIAGNOSTIC", "PHASE")
		for _, e := range r.Earlier {
			t.row("  "+e.ID, eventTime(&e, zone), textCell(eventtext.DeviceClock(&e)), textCell(e.DiagnosticText),
				textCell(eventtext.Phase(&e)))
		}
		_ = t.Flush()
	}
	printCounts(out, "BY CODE", r.ByCode)
	printCounts(out, "BY PHASE", r.ByPhase)
	if r.Partial {
		fmt.Fprintln(out, "The oldest lockouts are not counted.")
	}
}

func printErrorSummary(out io.Writer, e *collector.Event, late []collector.InputChange, zone *time.Location) {
	t := newTable(out, e.Device, strings.TrimSpace(e.Kind+" "+e.Record)+", "+eventTime(e, zone))
	row := func(name, value, remark string) {
		if value != "" {
			t.row(name, value+remark)
		}
	}
	row("Code", textCell(cmp.Or(e.CodeText, "not known"), e.Text), "")
	row("Meaning", e.DiagnosticMeaning, "")
	row("What changed", eventtext.Changes(e.Changed, e.Time), ". This was observed, and need not be the cause.")
	row("Shown just after", eventtext.Changes(late, e.Time),
		". The burner shows its inputs late, so this may have come before the error or after it.")
	row("What to check", e.Check, "")
	if note := e.LastNote; note != nil {
		row("Last note", note.Text, fmt.Sprintf(" (%s, %s)", note.By, note.Time.In(zone).Format(time.DateOnly)))
	}
	for _, fact := range eventtext.Facts(e) {
		row(fact.Label, fact.Value, "")
	}
	_ = t.Flush()
}

func printPhases(out io.Writer, phase *incident.Series) {
	if phase == nil {
		return
	}
	fmt.Fprintln(out)
	t := newTable(out, "PHASE", "FIRST READ", "LAST READ")
	first := 0
	for i, v := range phase.Values {
		if i+1 == len(phase.Values) || phase.Values[i+1] != v {
			t.row(textCell(v.String(), phase.TextOf(v)), offset(phase.Times[first]), offset(phase.Times[i]))
			first = i + 1
		}
	}
	_ = t.Flush()
}

func offset(milliseconds int64) string { return fmt.Sprintf("%+8.1f s", float64(milliseconds)/1000) }

func printChart(out io.Writer, r *incident.Recording, lastRunning int64) {
	before, after := int(incident.LeadUp/chartColumn), int(incident.Aftermath/chartColumn)
	fmt.Fprintln(out)
	t := newTable(out, "POINT", fmt.Sprintf("%-*s|%*s", before, "-5 min", after, "+30 s"),
		fmt.Sprintf("AT %.1f s", float64(lastRunning)/1000), "SCALE")
	var idle []string
	for _, s := range r.Series {
		if s.Idle {
			idle = append(idle, s.Title)
		}
		if s.Idle || s.Role == incident.RolePhase {
			continue
		}
		low, high := valueRange(s)
		columns, last := slices.Repeat([]rune{' '}, before+after), "-"
		for i, v := range s.Values {
			column := min(int((s.Times[i]+incident.LeadUp.Milliseconds())/chartColumn.Milliseconds()), len(columns)-1)
			if column == before-1 && s.Times[i] > lastRunning { // the burner may have shut down already
				column = before
			}
			columns[column] = bar(v, low, high)
			if s.Times[i] <= lastRunning {
				last = valueText(s, v)
			}
		}
		scale := fmt.Sprint(incident.Value{Number: low}, " to ", incident.Value{Number: high})
		t.row(s.Title, string(slices.Insert(columns, before, '|')), last, scale)
	}
	_ = t.Flush()
	if idle != nil {
		fmt.Fprintln(out, "Off or 0 at every read:", printable(strings.Join(idle, ", ")))
	}
	fmt.Fprintf(out, "| is when the error was seen. Each column shows the last read in %.0f s, "+
		"is blank without a read, and ? without a value. --csv has every read.\n", chartColumn.Seconds())
	if r.Until < incident.Aftermath.Milliseconds() {
		fmt.Fprintf(out, "The recording ends %.0f s after the error: it is still being made, or the collector stopped.\n",
			float64(r.Until)/1000)
	}
}

// valueRange returns the scale of a chart. All but a process value start at 0.
func valueRange(s *incident.Series) (low, high float64) {
	if s.IsBit() {
		return 0, 1
	}
	var numbers []float64
	if s.Role != devicemaps.RoleProcess.String() {
		numbers = append(numbers, 0)
	}
	for _, v := range s.Values {
		if v.Missing == "" {
			numbers = append(numbers, v.Number)
		}
	}
	return slices.Min(numbers), slices.Max(numbers)
}

func bar(v incident.Value, low, high float64) rune {
	bars := []rune("▁▂▃▄▅▆▇█")
	switch {
	case v.Missing != "":
		return '?'
	case low == high:
		return bars[0]
	}
	return bars[int((v.Number/2-low/2)/(high/2-low/2)*float64(len(bars)-1)+0.5)] // halved, so that no difference overflows
}

func valueText(s *incident.Series, v incident.Value) string {
	switch {
	case v.Missing != "":
		return v.Missing
	case s.IsBit() && v.Number != 0:
		return cmp.Or(s.TextOf(v), "on")
	case s.IsBit():
		return cmp.Or(s.TextOf(v), "off")
	}
	return textCell(v.String(), s.Unit)
}

func printCounts(out io.Writer, heading string, counts []incident.Count) {
	if len(counts) == 0 {
		return
	}
	fmt.Fprintln(out)
	t := newTable(out, heading, "LOCKOUTS", "OF THEM OLD RECORDS")
	for _, c := range counts {
		t.row(textCell(cmp.Or(c.Key, "not known"), c.Text), fmt.Sprint(c.Lockouts), fmt.Sprint(c.OldRecords))
	}
	_ = t.Flush()
}
