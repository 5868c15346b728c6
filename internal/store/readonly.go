package store

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
)

// Reader reads the events and recordings of a collector that is not running. It implements incident.Archive.
type Reader struct {
	db       *sql.DB
	timeline clock.Timeline
	state    map[string][]byte
	err      error
}

// Read lets a command look at the store in a folder without changing it: it neither migrates nor mends.
// The error is ErrInUse if a collector is running on it, and fs.ErrNotExist if there is no store.
func Read(dir string, look func(*Reader)) error {
	return whileShared(dir, func() error { return readFile(filepath.Join(dir, databaseFile), look) })
}

func readFile(path string, look func(*Reader)) error {
	// An immutable file needs no files made beside it, but its log, which only a crash leaves, would not be read.
	mode := "?immutable=1"
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		mode = "?mode=ro"
	}
	db, err := sql.Open("sqlite", fileURI(path)+mode)
	if err != nil {
		return err
	}
	defer db.Close()
	r := &Reader{db: db}
	var format int
	format, r.err = formatInHeader(db)
	if r.err == nil && format < len(migrations) {
		r.db, r.err = copyInMemory(path)
		if r.err == nil {
			defer r.db.Close()
		}
	}
	if r.err == nil {
		r.state, r.err = storedState(r.db, "")
		r.timeline = clock.SavedTimeline(r.state[clockStepsKey])
	}
	if r.err == nil {
		look(r)
	}
	if isDamage(r.err) {
		return fmt.Errorf("%s is damaged; start the collector, which keeps all that can be read: %w", path, r.err)
	}
	if r.err != nil {
		return fmt.Errorf("%s cannot be read: %w", path, r.err)
	}
	return nil
}

// selectEvents skips damaged rows, which the collector sets aside when it meets them.
func (r *Reader) selectEvents(where string, args ...any) (events []collector.Event) {
	r.err = errors.Join(r.err, eachEventRow(r.db, where, args, func(row *eventRow) bool {
		if e, intact := row.event(); intact {
			events = append(events, e.onWallClock(r.timeline))
		}
		return true
	}))
	return withPresentNames(r, events)
}

// Event is as Store.Event.
func (r *Reader) Event(id string) (collector.Event, bool) {
	if found := r.selectEvents(byEventID, id); len(found) == 1 && found[0].ID == id {
		return found[0], true
	}
	return collector.Event{}, false
}

// Events is as Store.Events.
func (r *Reader) Events(device string, kinds []string, before time.Time, limit int) []collector.Event {
	q := logQuery{collector.StoredDeviceID(r, device), kinds, before, limit}
	if q.deviceID == "" && device != "" {
		return nil
	}
	sequences, err := q.find(r.db, r.timeline)
	r.err = errors.Join(r.err, err)
	return q.newestFirst(r.selectEvents(bySequences, sequences))
}

// Load is as Store.Load.
func (r *Reader) Load(key string) []byte { return r.state[devicePrefix+key] }

// Note is as Store.Note.
func (r *Reader) Note(key string) []byte { return r.state[notePrefix+key] }

// Commit refuses. With it, a Reader is a collector.Store.
func (r *Reader) Commit(string, []byte, []collector.Event) <-chan error {
	refusal := make(chan error, 1)
	refusal <- errors.New("the store is open only for reading")
	return refusal
}

// Recording is as Store.Recording.
func (r *Reader) Recording(eventID string) (body []byte) {
	r.err = errors.Join(r.err, selectRecording(r.db, eventID, func(found recording, row rowRef) {
		if checksum(found.body, found.eventID, found.kind) == row.sum {
			body = found.body
		}
	}))
	return body
}
