package store

import (
	"database/sql"
	"encoding/json"
)

// eventsFormat3 adds the run, the id and the device's id. Until then, a device's id was its name.
// events_by_time has all that the log is searched by, so that a search reads no bodies.
var eventsFormat3 = migrationStep{
	schema: `ALTER TABLE events RENAME TO events_format2;
		CREATE TABLE events (sequence INTEGER PRIMARY KEY, run TEXT NOT NULL, time INTEGER NOT NULL, id TEXT NOT NULL,
			device_id TEXT NOT NULL, kind TEXT NOT NULL, queues INTEGER NOT NULL,
			body BLOB NOT NULL, checksum INTEGER NOT NULL);
		CREATE INDEX events_by_id ON events (id);
		CREATE INDEX events_by_time ON events (run, time, device_id, kind);`,
	convert: copyFormat2Events,
}

// copyFormat2Events deletes each page of rows that it has copied, so that the file hardly grows.
func copyFormat2Events(tx *sql.Tx) error {
	w := &writer{tx: tx}
	for more := true; more && w.err == nil; {
		var r eventRow
		var page []eventRow
		fields := []any{&r.sequence, &r.milli, &r.deviceID, &r.kind, &r.queues, &r.body, &r.sum}
		w.err = eachRow(tx, "SELECT * FROM events_format2 ORDER BY sequence LIMIT ?", []any{eventsPerPage}, fields,
			func() bool {
				page = append(page, r)
				return true
			})
		for _, r := range page {
			var body struct{ ID string }
			// A damaged row is copied with its wrong checksum, and is set aside when it is read.
			intact := checksum(r.body, r.sequence, r.milli, r.deviceID, r.kind, r.queues) == r.sum
			if intact && json.Unmarshal(r.body, &body) == nil {
				r.id = body.ID
				r.sum = checksum(r.body, r.head()...)
			}
			r.write(w)
		}
		w.exec("DELETE FROM events_format2 WHERE sequence <= ?", r.sequence)
		more = len(page) == eventsPerPage
	}
	w.exec("DROP TABLE events_format2")
	return w.err
}

// eventRow is a row of the events table. Its times are the monotonic time of its run.
type eventRow struct {
	sequence           int64
	run                string
	milli              int64
	id, deviceID, kind string
	// queues has the bit of each queue that the event has joined.
	queues int64
	body   []byte
	sum    int64
}

func newEventRow(sequence, queues int64, e stampedEvent) (eventRow, error) {
	body, err := json.Marshal(e.Event)
	r := eventRow{
		sequence: sequence, run: e.Run, milli: e.Event.Time.UnixMilli(), id: e.Event.ID,
		deviceID: e.DeviceID, kind: e.Event.Kind, queues: queues, body: body,
	}
	r.sum = checksum(body, r.head()...)
	return r, err
}

// eachEventRow visits the rows that the end of a query picks, without checking them, until visit returns false.
func eachEventRow(db querier, where string, args []any, visit func(*eventRow) bool) error {
	var r eventRow
	fields := []any{&r.sequence, &r.run, &r.milli, &r.id, &r.deviceID, &r.kind, &r.queues, &r.body, &r.sum}
	return eachRow(db, "SELECT * FROM events WHERE "+where, args, fields, func() bool { return visit(&r) })
}

// head returns the columns before the body.
func (r *eventRow) head() []any {
	return []any{r.sequence, r.run, r.milli, r.id, r.deviceID, r.kind, r.queues}
}

func (r *eventRow) event() (e stampedEvent, intact bool) {
	e = stampedEvent{Run: r.run, DeviceID: r.deviceID}
	intact = checksum(r.body, r.head()...) == r.sum && json.Unmarshal(r.body, &e.Event) == nil
	return e, intact
}

func (r *eventRow) write(w *writer) {
	w.exec("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", append(r.head(), r.body, r.sum)...)
}

// byEventID is the end of a query for one event.
const byEventID = "id = ? ORDER BY sequence DESC LIMIT 1"
