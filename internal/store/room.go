package store

import (
	"os"
	"path/filepath"
	"time"
)

const (
	// reserveSize is kept in a file, to be given up on a full disk: even deleting needs some room.
	reserveSize = 4 << 20
	roomRetry   = 30 * time.Second
	eventSize   = 400 // a typical one, in bytes
)

// room is what the store has learnt from a full disk.
type room struct {
	// fullAt is when the disk was last full, and fits how many bytes of batches it then held.
	fullAt time.Time
	fits   int64
	// dropping says that the loss of samples has been reported.
	dropping bool
}

func (s *Store) reservePath() string { return filepath.Join(s.dir, "reserve") }

// takeReserve completes the reserve, or leaves it as it was.
func (s *Store) takeReserve() bool {
	before, complete := s.growReserve()
	if !complete && before == 0 {
		s.releaseReserve()
	} else if !complete {
		_ = os.Truncate(s.reservePath(), before)
	}
	return complete
}

// growReserve takes as much of the reserve as the disk has room for.
func (s *Store) growReserve() (before int64, complete bool) {
	if info, err := os.Stat(s.reservePath()); err == nil {
		before = info.Size()
	}
	file, err := os.OpenFile(s.reservePath(), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o640)
	if err != nil {
		return before, false
	}
	block := make([]byte, 64<<10)
	for size := before; size < reserveSize && err == nil; size += int64(len(block)) {
		_, err = file.Write(block)
	}
	return before, file.Close() == nil && err == nil
}

func (s *Store) releaseReserve() bool { return os.Remove(s.reservePath()) == nil }

// makeRoom answers a full disk, and reports whether trying again is worth it.
func (s *Store) makeRoom() bool {
	released := s.releaseReserve()
	_, _ = s.db.Exec("PRAGMA wal_checkpoint(RESTART)")
	_, before, _ := s.Backlog()
	s.fullAt, s.fits = time.Now(), before*9/10
	s.dropOldest(s.fits, "the disk is full")
	_, after, _ := s.Backlog()
	return released || after < before
}

// allowance returns how many bytes of batches may be held: the cap less the waiting events, or what the disk takes.
func (s *Store) allowance() (bytes int64, why string) {
	if !s.fullAt.IsZero() && time.Since(s.fullAt) > roomRetry {
		if s.fullAt = time.Now(); s.takeReserve() {
			s.fullAt = time.Time{}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	bytes = s.outbox.maxSize - s.waitingEvents()*eventSize
	if !s.fullAt.IsZero() && s.fits < bytes {
		return s.fits, "the disk is full"
	}
	return bytes, "outbox.max_size is reached"
}
