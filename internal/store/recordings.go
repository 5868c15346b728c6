package store

import (
	"database/sql"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/wake"
)

const (
	// recordingsKept counts per kind of event, so that a fault that comes and goes cannot push out the lockouts.
	recordingsKept = 200
	// unsavedRecordingBytes bounds the recordings that a dead disk leaves in memory.
	unsavedRecordingBytes = 2 << 20
)

// recordingTable holds the flight recorder's recordings.
type recordingTable struct {
	db      *database
	changed wake.Signal
	unsaved unsavedRows[recording]
}

// recordings has the oldest first.
type recordings []recording

// recording is what the flight recorder kept around one event. Its body is opaque here.
type recording struct {
	eventID, kind string
	body          []byte
}

func (t *recordingTable) add(e collector.Event, body []byte) {
	t.unsaved.add(recording{e.ID, e.Kind, body})
	time.AfterFunc(time.Second, t.changed.Raise) // not at once, so that it shares one write with its event
}

func (t *recordingTable) load() error { return nil }

func (t *recordingTable) takeChanges() changes {
	taken := t.unsaved.take()
	if len(taken) == 0 {
		return nil
	}
	return &recordingChanges{taken, t}
}

type recordingChanges struct {
	recordings
	table *recordingTable
}

func (c *recordingChanges) done(saved bool) {
	if !saved {
		c.table.putBack(c.recordings)
	}
}

// putBack keeps recordings that could not be written, as far as the newer ones leave room.
func (t *recordingTable) putBack(failed recordings) {
	t.unsaved.putBack(failed, unsavedRecordingBytes, func(r recording) []byte { return r.body })
}

func (all recordings) write(w *writer) {
	for _, r := range all {
		w.exec("INSERT INTO recordings VALUES (?, ?, ?, ?) ON CONFLICT (event_id) DO UPDATE SET kind = excluded.kind, "+
			"body = excluded.body, checksum = excluded.checksum",
			r.eventID, r.kind, r.body, checksum(r.body, r.eventID, r.kind))
		w.exec("DELETE FROM recordings WHERE rowid IN (SELECT rowid FROM recordings WHERE kind = ? ORDER BY rowid DESC "+
			"LIMIT -1 OFFSET ?)", r.kind, recordingsKept)
	}
}

// dropOldest reports whether there was a recording to give up.
func (all *recordings) dropOldest() bool {
	if len(*all) == 0 {
		return false
	}
	*all = (*all)[1:]
	return true
}

// dropOldest reports whether there was a stored recording to give up. Faults go before lockouts. The caller holds the
// database's lock.
func (t *recordingTable) dropOldest() bool {
	return t.db.deleteAny("DELETE FROM recordings WHERE rowid = (SELECT rowid FROM recordings ORDER BY kind = ?, "+
		"rowid LIMIT 1)", collector.EventLockout)
}

func (t *recordingTable) byEventID(eventID string) (body []byte) {
	t.db.Lock()
	defer t.db.Unlock()
	for _, r := range t.unsaved.all() {
		if r.eventID == eventID {
			body = r.body
		}
	}
	if body != nil {
		return body
	}
	var damaged *rowRef
	t.db.read(func() error {
		return selectRecording(t.db.conn, eventID, func(r recording, row rowRef) {
			if t.db.intactRow("recordings", r.body, row.sum, r.eventID, r.kind) {
				body = r.body
			} else {
				damaged = &row
			}
		})
	})
	if damaged != nil {
		_ = t.db.discard("recordings", *damaged) // it reports its own failure
	}
	return body
}

// selectRecording visits an event's row, if there is one, without checking it.
func selectRecording(db *sql.DB, eventID string, visit func(recording, rowRef)) error {
	r, row := recording{eventID: eventID}, rowRef{}
	return eachRow(db, "SELECT rowid, kind, body, checksum FROM recordings WHERE event_id = ?", []any{eventID},
		[]any{&row.id, &r.kind, &r.body, &row.sum}, func() bool {
			visit(r, row)
			return false
		})
}

// isRecordedFault is a condition on an event, which keeps it in the log for as long as its recording lasts.
const isRecordedFault = "(kind = 'fault' AND EXISTS (SELECT 1 FROM recordings WHERE event_id = events.id))"
