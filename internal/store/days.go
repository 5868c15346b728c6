package store

import (
	"errors"

	"modbus-collector/internal/base/clock"
)

// daysFormat3 holds the logbook's days. A day has a row for each run of the program in it.
var daysFormat3 = migrationStep{schema: `
	CREATE TABLE days (device_id TEXT NOT NULL, date TEXT NOT NULL, part TEXT NOT NULL,
		body BLOB NOT NULL, checksum INTEGER NOT NULL, UNIQUE (device_id, date, part));`}

const (
	// datesKept is five years. It counts a device's dates, so that a clock that has run ahead deletes nothing.
	datesKept = 1830
	// unsavedDayBytes bounds the days that a dead disk leaves in memory.
	unsavedDayBytes = 2 << 20
)

// dayTable holds the logbook's days.
type dayTable struct {
	db      *database
	unsaved unsavedRows[dayRow]
}

type dayRow struct {
	deviceID, date, part string
	body                 []byte
}

func (t *dayTable) load() error { return nil }

func (t *dayTable) takeChanges() changes {
	taken := t.unsaved.take()
	if taken == nil {
		return nil
	}
	return changeFuncs{func(w *writer) { writeDays(w, taken) }, func() { t.putBack(taken) }}
}

func writeDays(w *writer, rows []dayRow) {
	devices := map[string]bool{}
	for _, row := range rows {
		w.put("days", row.body, row.deviceID, row.date, row.part)
		devices[row.deviceID] = true
	}
	for id := range devices {
		w.exec(`DELETE FROM days WHERE device_id = ?1 AND date <=
			(SELECT DISTINCT date FROM days WHERE device_id = ?1 ORDER BY date DESC LIMIT 1 OFFSET ?2)`, id, datesKept)
	}
}

func (t *dayTable) putBack(failed []dayRow) {
	t.unsaved.putBack(failed, unsavedDayBytes, func(r dayRow) []byte { return r.body })
}

// eachDayRow visits a device's rows from one date to another, without checking them.
func eachDayRow(db querier, deviceID, from, to string, visit func(row dayRow, sum int64)) error {
	var sum int64
	row := dayRow{deviceID: deviceID}
	return eachRow(db, "SELECT date, part, body, checksum FROM days WHERE device_id = ? AND date BETWEEN ? AND ?",
		[]any{deviceID, from, to}, []any{&row.date, &row.part, &row.body, &sum}, func() bool {
			visit(row, sum)
			return true
		})
}

func (t *dayTable) bodies(deviceID, from, to string) (bodies [][]byte) {
	var damaged []dayRow
	t.db.Lock()
	defer t.db.Unlock()
	t.db.read(func() error {
		bodies = nil
		return eachDayRow(t.db.conn, deviceID, from, to, func(r dayRow, sum int64) {
			if t.db.intactRow("days", r.body, sum, r.deviceID, r.date, r.part) {
				bodies = append(bodies, r.body)
			} else {
				damaged = append(damaged, r)
			}
		})
	})
	for _, r := range damaged {
		t.db.deleteAny("DELETE FROM days WHERE device_id = ? AND date = ? AND part = ?", r.deviceID, r.date, r.part)
	}
	for _, r := range t.unsaved.all() {
		if r.deviceID == deviceID && r.date >= from && r.date <= to {
			bodies = append(bodies, r.body)
		}
	}
	return bodies
}

// SaveDay implements logbook.Store.
func (s *Store) SaveDay(deviceID, date, key string, body []byte) {
	s.days.unsaved.add(dayRow{deviceID, date, key, body})
}

// DayParts implements logbook.DayReader.
func (s *Store) DayParts(deviceID, from, to string) [][]byte {
	return s.days.bodies(deviceID, from, to)
}

// DayParts is as Store.DayParts.
func (r *Reader) DayParts(deviceID, from, to string) (bodies [][]byte) {
	r.err = errors.Join(r.err, eachDayRow(r.db, deviceID, from, to, func(row dayRow, sum int64) {
		if rowChecksum("days", row.body, row.deviceID, row.date, row.part) == sum {
			bodies = append(bodies, row.body)
		}
	}))
	return bodies
}

// Timeline converts the moments that are stored.
func (r *Reader) Timeline() clock.Timeline { return r.timeline }
