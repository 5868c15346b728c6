package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/watch/logbook"
)

// Row is one figure beside that of the period before.
type Row struct {
	// Key is its name in the JSON, or its point's.
	Key, Label, Unit string
	// Value and Previous are nil if they are not known.
	Value, Previous *float64
	// IsMain marks those that a short message has.
	IsMain bool
}

// Rows returns the device's figures, in the order in which people read them.
func (d *Device) Rows() []Row {
	rows, before := rowsOf(&d.Figures), []Row(nil)
	if d.Previous != nil {
		before = rowsOf(d.Previous)
	}
	after := -1
	for _, old := range before {
		place := slices.IndexFunc(rows, func(r Row) bool { return r.Key == old.Key })
		if place < 0 {
			place = after + 1
			rows = slices.Insert(rows, place, Row{Key: old.Key, Label: old.Label, Unit: old.Unit, IsMain: old.IsMain})
		}
		rows[place].Previous = old.Value
		after = place
	}
	return rows
}

func rowsOf(f *logbook.Figures) (rows []Row) {
	isKnown := f.ObservedPercent > 0 || len(f.Counters) > 0 || f.Burner != nil && f.Starts > 0
	add := func(key, label, unit string, value float64, isMain bool) {
		row := Row{Key: key, Label: label, Unit: unit, IsMain: isMain}
		if isKnown || value > 0 {
			row.Value = &value
		}
		rows = append(rows, row)
	}
	counters := f.Counters
	if b := f.Burner; b != nil {
		add("starts", "Starts", "", float64(b.Starts), true)
		add("starts_aborted", "Starts aborted", "", float64(b.StartsAborted), false)
		add("starts_unseen", "Starts not seen", "", float64(b.StartsUnseen), false)
		add("hours_fired", "Fired", "h", b.HoursFired, true)
		for _, band := range slices.Sorted(maps.Keys(b.HoursByOutput)) {
			add("hours_"+band, "Fired at "+bandText(band), "h", b.HoursByOutput[band], false)
		}
		add("hours_fired_unseen", "Fired while not seen", "h", b.HoursFiredUnseen, false)
		add("lockouts", "Lockouts", "", float64(b.Lockouts), true)
		add("hours_locked_out", "Locked out", "h", b.HoursLockedOut, false)
		counters = b.Fuel
	}
	for _, point := range slices.Sorted(maps.Keys(counters)) {
		c := counters[point]
		add(point, c.Title, c.Unit, c.Value, f.Burner == nil || c.Value > 0)
	}
	observed := Row{Key: "observed_percent", Label: "Observed", Unit: "%", Value: &f.ObservedPercent, IsMain: true}
	return append(rows, observed)
}

func bandText(band string) string {
	if stage, isStage := strings.CutPrefix(band, "stage_"); isStage {
		return "stage " + stage
	}
	return strings.Replace(band, "_", " to ", 1) + " %"
}

// Text writes a value of the row for people.
func (r Row) Text(value *float64) string {
	if value == nil {
		return "–"
	}
	power := 100.0
	if math.Abs(*value) >= 10 {
		power = 10
	}
	return phrase.Join(" ", strconv.FormatFloat(math.Round(*value*power)/power, 'f', -1, 64), r.Unit)
}

// Remarks say what limits the device's figures.
func (d *Device) Remarks() (remarks []string) {
	if gap := d.InGap; gap != nil {
		var amounts []string
		for _, row := range rowsOf(&logbook.Figures{Amounts: gap.Amounts}) {
			if row.IsMain && row.Value != nil && *row.Value > 0 {
				amounts = append(amounts, row.Label+" "+row.Text(row.Value))
			}
		}
		if amounts != nil {
			remarks = append(remarks, fmt.Sprintf("This fell in gaps over midnight, from %s on, and may belong to an "+
				"earlier day: %s.", shortTime(gap.Since), strings.Join(amounts, ", ")))
		}
	}
	if d.Restarted != nil {
		remarks = append(remarks, "These counters were reset, set or exchanged, so a part of their increase may be missing: "+
			strings.Join(d.Restarted, ", ")+".")
	}
	return remarks
}

// When writes the lockout's time for people.
func (l Lockout) When() string {
	if l.OrEarlier {
		return shortTime(l.Time) + " or earlier"
	}
	return shortTime(l.Time)
}

// NoteText joins the notes.
func (l Lockout) NoteText() string {
	var texts []string
	for _, note := range l.Notes {
		texts = append(texts, note.By+": "+note.Text)
	}
	return strings.Join(texts, "; ")
}

// shortTime takes a time in RFC 3339, or "".
func shortTime(text string) string {
	return strings.Replace(text[:min(len(text), len("2006-01-02T15:04"))], "T", " ", 1)
}
