package store

import (
	"encoding/json"
	"strings"
	"time"

	"modbus-collector/collector"
)

// eventRow is a row of the events table.
type eventRow struct {
	sequence, unixMilli int64
	device, kind        string
	// queues has the bit of each queue that the event has joined.
	queues int64
	body   []byte
	sum    int64
}

// eachEventRow visits the rows that the end of a query picks, without checking them, until visit returns false.
func eachEventRow(db querier, where string, args []any, visit func(*eventRow) bool) error {
	var r eventRow
	fields := []any{&r.sequence, &r.unixMilli, &r.device, &r.kind, &r.queues, &r.body, &r.sum}
	return eachRow(db, "SELECT * FROM events WHERE "+where, args, fields, func() bool { return visit(&r) })
}

// head returns the columns before the body.
func (r *eventRow) head() []any { return []any{r.sequence, r.unixMilli, r.device, r.kind, r.queues} }

func (r *eventRow) event() (e collector.Event, intact bool) {
	intact = checksum(r.body, r.head()...) == r.sum && json.Unmarshal(r.body, &e) == nil
	return e, intact
}

// write stores the row, with its time and its body taken from an event.
func (r *eventRow) write(w *writer, e collector.Event) {
	if w.err == nil {
		r.unixMilli = e.Time.UnixMilli()
		r.body, w.err = json.Marshal(e)
	}
	w.exec("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)",
		append(r.head(), r.body, checksum(r.body, r.head()...))...)
}

// byEventID is the end of a query for one event. The id is not a column, but no text in a body can hold its bare
// quotes.
const byEventID = `instr(body, '"id":"' || ? || '"') ORDER BY sequence DESC LIMIT 1`

// logQuery returns the end of a query for the event log, and its arguments.
func logQuery(device string, kinds []string, before time.Time, limit int) (where string, args []any) {
	where, args = "? IN ('', device)", []any{device}
	if !before.IsZero() {
		where, args = where+" AND time < ?", append(args, before.UnixMilli())
	}
	if kinds != nil {
		where += " AND kind IN (NULL" + strings.Repeat(", ?", len(kinds)) + ")"
		for _, kind := range kinds {
			args = append(args, kind)
		}
	}
	return where + " ORDER BY time DESC LIMIT ?", append(args, limit)
}
