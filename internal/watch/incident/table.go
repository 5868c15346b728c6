package incident

import (
	"cmp"
	"iter"
	"strconv"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
)

// Rows yields the recording as a table for a spreadsheet: the headings, a row for each reply, and one for the event.
// A cell is empty unless its point was read in that reply. The report must have a recording.
func (r *Report) Rows() iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		all := r.Recording.Series
		headings := []string{"time", "seconds", "event"}
		for _, s := range all {
			if s.Unit == "" {
				headings = append(headings, s.Point)
			} else {
				headings = append(headings, s.Point+" ("+s.Unit+")")
			}
			if s.Role == RolePhase {
				headings = append(headings, s.Point+"_text")
			}
		}
		// next holds each series' first sample that is not yet in a row.
		next, eventDue := make([]int, len(all)), true
		for row := headings; yield(row); {
			at, found := earliest(all, next)
			switch {
			case eventDue && (!found || at >= 0):
				eventDue, row = false, append(r.rowStart(0, r.summary()), make([]string, len(headings)-3)...)
			case found:
				row = append(r.rowStart(at, ""), takeCells(all, next, at)...)
			default:
				return
			}
		}
	}
}

func earliest(all []*Series, next []int) (at int64, found bool) {
	for i, s := range all {
		if next[i] < len(s.Times) && (!found || s.Times[next[i]] < at) {
			at, found = s.Times[next[i]], true
		}
	}
	return at, found
}

// takeCells returns the samples read at a time, and moves next past them.
func takeCells(all []*Series, next []int, at int64) (cells []string) {
	for i, s := range all {
		var value, text string
		if n := next[i]; n < len(s.Times) && s.Times[n] == at {
			value, text = s.Values[n].String(), s.TextOf(s.Values[n])
			next[i]++
		}
		cells = append(cells, value)
		if s.Role == RolePhase {
			cells = append(cells, text)
		}
	}
	return cells
}

// TextOf returns the meaning of a value, or "".
func (s *Series) TextOf(v Value) string {
	if v.Missing != "" {
		return ""
	}
	return s.Texts[int64(v.Number)]
}

func (r *Report) rowStart(at int64, event string) []string {
	when := r.Event.Time.Add(time.Duration(at) * time.Millisecond)
	return []string{when.UTC().Format(collector.TimeLayout), strconv.FormatFloat(float64(at)/1000, 'f', 3, 64), event}
}

func (r *Report) summary() string {
	e := &r.Event
	text := phrase.Join(" ", e.Kind, e.CodeText, e.Text)
	if meaning := cmp.Or(e.DiagnosticMeaning, e.DiagnosticText); meaning != "" {
		text += " (diagnostic: " + meaning + ")"
	}
	if eventtext.Unseen(e) {
		text += " (at " + eventtext.When(e, "this time") + ")"
	}
	return text
}

func integer(n *int64) string {
	if n == nil {
		return ""
	}
	return strconv.FormatInt(*n, 10)
}
