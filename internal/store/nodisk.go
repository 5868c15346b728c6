package store

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// reopenEvery spaces the attempts on a disk that takes a small file, but not the store: each may wear it.
const reopenEvery = time.Minute

var errFileGone = errors.New("its file was deleted or replaced while the collector ran")

// standIn is set while a database in memory stands in for the file. It holds what could be read, and takes no writes,
// so the tables keep their changes just as they do when a write fails.
type standIn struct {
	// cause is why the file cannot be used.
	cause error
	// notBefore holds the next attempt on the file back.
	notBefore time.Time
}

// OnDisk reports whether the store has its folder and its file. Writes may fail even then: see Problem.
func (s *Store) OnDisk() bool {
	s.db.Lock()
	defer s.db.Unlock()
	return s.db.standIn == nil
}

// useStandIn closes the file, and goes on with a database in memory.
func (d *database) useStandIn(memory *sql.DB, cause error) {
	d.close()
	_, _ = memory.Exec("PRAGMA query_only = 1") // it cannot fail in memory
	d.conn, d.standIn = memory, &standIn{cause: cause}
}

// startWithoutDisk is for a file that cannot be opened for writing.
func (d *database) startWithoutDisk(cause error) error {
	d.close()
	memory, err := copyInMemory(d.path())
	if err != nil {
		memory, err = newInMemory(len(migrations))
	}
	if err != nil {
		return errors.Join(cause, err)
	}
	d.useStandIn(memory, cause)
	d.report(cause)
	return nil
}

// staleConnection returns why the file must be opened anew, or nil. SQLite would go on writing to a deleted file,
// and never gets over a disk that was mounted again.
func (d *database) staleConnection() error {
	if now, err := os.Stat(d.path()); errors.Is(err, os.ErrNotExist) || err == nil && !os.SameFile(now, d.file) {
		return errFileGone
	}
	failure := d.failure.Load()
	if failure != nil && !isFull(failure.err) && time.Since(failure.since) >= reopenEvery && d.probe() == nil {
		return failure.err
	}
	return nil
}

// probe tries a small write to the folder.
func (d *database) probe() error {
	if err := os.MkdirAll(d.dir, 0o750); err != nil {
		return fmt.Errorf("data_dir cannot be made: %w", err)
	}
	path := filepath.Join(d.dir, "probe")
	defer os.Remove(path)
	return os.WriteFile(path, make([]byte, 32<<10), 0o640)
}

// keepOnDisk leaves a file that no longer works, and comes back to one that does. The caller holds the database's lock.
// It reports whether a write must follow even without changes, to tell how the disk is.
func (s *Store) keepOnDisk() bool {
	if s.db.standIn == nil {
		s.db.leaveStaleFile()
	}
	if s.db.standIn == nil {
		return false
	}
	s.returnToDisk()
	return true
}

func (d *database) leaveStaleFile() {
	cause := d.staleConnection()
	if cause == nil {
		return
	}
	memory, err := newInMemory(len(migrations))
	if err != nil {
		return
	}
	_ = transact(memory, func(tx *sql.Tx) error {
		_ = copyEvents(&writer{tx: tx}, d.conn) // what can be read is all that there is
		return nil
	})
	d.useStandIn(memory, cause)
	d.report(cause)
}

func (s *Store) returnToDisk() {
	d := s.db
	if time.Now().Before(d.standIn.notBefore) || d.probe() != nil {
		return
	}
	memory, waiting := d.conn, d.standIn
	d.conn, d.standIn = nil, nil
	err := d.takeFolder()
	if err == nil {
		err = d.openAndLoad(func() error { return s.mergeIntoFile(memory) })
	}
	if err != nil {
		d.conn, d.standIn = memory, waiting
		waiting.cause, waiting.notBefore = err, time.Now().Add(pauseAfter(err))
		return
	}
	_ = memory.Close()
	restarted := *d.failure.Load()
	restarted.since = time.Now()
	d.failure.Store(&restarted)
}

// pauseAfter is short for a refusal by the system, which comes before anything is written.
func pauseAfter(err error) time.Duration {
	if errors.Is(err, os.ErrPermission) || errors.Is(err, ErrInUse) {
		return 0
	}
	return reopenEvery
}
