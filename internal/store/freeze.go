package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// longestFreeze ends the freeze of a backup that has died. The write-ahead log grows for as long as one lasts.
const longestFreeze = 30 * time.Minute

var errThawed = errors.New("the store changed during the backup, or another backup began; try again")

// Freezer is a running collector's store. While it is frozen, all writes go to the write-ahead log.
// So its file can be copied however slowly, and no lockout waits for the copy.
type Freezer interface {
	// Freeze puts all that is stored into the file, and ends any earlier freeze.
	Freeze() (ticket int64, err error)
	// Thaw fails if the file has not stayed frozen since Freeze gave this ticket.
	Thaw(ticket int64) error
}

// Freeze implements Freezer.
func (s *Store) Freeze() (ticket int64, err error) {
	if err := s.Flush(); err != nil {
		return 0, fmt.Errorf("the store cannot be written, so stop the collector to back it up: %w", err)
	}
	d := s.db
	d.Lock()
	defer d.Unlock()
	if err := d.checkpoint(); err != nil {
		return 0, err
	}
	if _, err := d.conn.Exec("PRAGMA wal_autocheckpoint = 0"); err != nil {
		return 0, err
	}
	ticket = 1 + rand.Int64N(1<<50)
	d.freeze = &freeze{ticket, time.AfterFunc(longestFreeze, func() { _ = s.Thaw(ticket) })}
	return ticket, nil
}

// Thaw implements Freezer.
func (s *Store) Thaw(ticket int64) error {
	s.db.Lock()
	defer s.db.Unlock()
	if s.db.freeze == nil || s.db.freeze.ticket != ticket {
		return errThawed
	}
	s.db.thaw()
	return nil
}

type freeze struct {
	ticket  int64
	timeout *time.Timer
}

func (d *database) thaw() {
	if d.freeze != nil {
		d.freeze.timeout.Stop()
		d.freeze = nil
		_, _ = d.conn.Exec(autoCheckpoint) // it does not touch the disk
	}
}

// checkpoint folds the write-ahead log into the file. Room on a full disk matters more than a backup that this spoils.
func (d *database) checkpoint() error {
	d.thaw()
	_, err := d.conn.Exec("PRAGMA wal_checkpoint(RESTART)")
	return err
}
