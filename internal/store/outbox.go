package store

import (
	"database/sql"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/sinks"
)

// roomRetry is how long after a full disk the outbox tries to grow again.
const roomRetry = 30 * time.Second

// outbox is the table of batches. It writes each at once, and holds none in memory.
type outbox struct {
	db  *database
	log *slog.Logger
	// maxBytes is what the cap on undelivered data leaves for batches.
	maxBytes func() int64

	// The database's lock guards these.
	lastID int64
	// undeleted is the id up to which batches are delivered, though the disk would not delete them.
	undeleted int64
	// fullAt is when the disk was last full, and fits how many bytes of batches it then held.
	fullAt time.Time
	fits   int64
	// dropping says that the loss of samples has been reported.
	dropping bool

	mu                      sync.Mutex
	samples, bytes, dropped int64
}

// Append implements sinks.Outbox.
func (o *outbox) Append(body []byte, samples int64) int64 {
	o.db.Lock()
	defer o.db.Unlock()
	allowed, why := o.allowance()
	if o.heldBytes()+int64(len(body)) > allowed {
		// A little more than is needed, so that not every append costs a delete as well.
		o.dropOldest(allowed*49/50-int64(len(body)), why)
	}
	o.lastID++
	id := o.lastID
	err := o.db.write(func(tx *sql.Tx) error {
		_, err := tx.Exec("INSERT INTO batches VALUES (?, ?, ?, ?)", id, samples, body, checksum(body, id, samples))
		return err
	})
	if err != nil {
		o.addToBacklog(0, 0, samples)
		return 0
	}
	o.addToBacklog(samples, int64(len(body)), 0)
	return id
}

// dropOldest deletes batches until no more than so many bytes are left.
func (o *outbox) dropOldest(keep int64, why string) {
	var id, samples, bytes, lostSamples, lostBytes int64
	held := o.heldBytes()
	if held <= keep || held == 0 {
		return
	}
	o.db.read(func() error {
		lostSamples, lostBytes = 0, 0
		return eachRow(o.db.conn, "SELECT id, samples, length(body) FROM batches WHERE id > ? ORDER BY id",
			[]any{o.undeleted}, []any{&id, &samples, &bytes}, func() bool {
				lostSamples, lostBytes = lostSamples+samples, lostBytes+bytes
				return held-lostBytes > keep
			})
	})
	if _, err := o.db.conn.Exec("DELETE FROM batches WHERE id <= ?", id); err != nil {
		return
	}
	o.addToBacklog(-lostSamples, -lostBytes, lostSamples)
	if !o.dropping {
		o.dropping = true
		o.log.Warn("the oldest undelivered samples are being dropped; events are kept", "because", why)
	}
}

// makeRoom answers a full disk, and reports whether trying again is worth it.
func (o *outbox) makeRoom() bool {
	released := o.db.reserve.release()
	_ = o.db.checkpoint()
	before := o.heldBytes()
	o.fullAt, o.fits = time.Now(), before*9/10
	o.dropOldest(o.fits, "the disk is full")
	return released || o.heldBytes() < before
}

// allowance returns how many bytes of batches may be held: what the cap leaves, or what the disk takes.
func (o *outbox) allowance() (bytes int64, why string) {
	if !o.fullAt.IsZero() && time.Since(o.fullAt) > roomRetry {
		o.fullAt = time.Now()
		if o.db.reserve.take() {
			o.fullAt = time.Time{}
		}
	}
	bytes = o.maxBytes()
	if !o.fullAt.IsZero() && o.fits < bytes {
		return o.fits, "the disk is full"
	}
	return bytes, "outbox.max_size is reached"
}

// Oldest implements sinks.Outbox.
func (o *outbox) Oldest(limit int) (batches []sinks.Batch) {
	o.db.Lock()
	defer o.db.Unlock()
	for {
		var damaged *rowRef
		before, _, _ := o.Backlog()
		o.db.read(func() error {
			var b sinks.Batch
			var sum int64
			batches, damaged = nil, nil
			size := 0
			return eachRow(o.db.conn, "SELECT id, samples, body, checksum FROM batches WHERE id > ? ORDER BY id",
				[]any{o.undeleted}, []any{&b.ID, &b.Samples, &b.Body, &sum}, func() bool {
					if !o.db.intactRow("batches", b.Body, sum, b.ID, b.Samples) {
						damaged = &rowRef{b.ID, sum}
						return false
					}
					batches, size = append(batches, b), size+len(b.Body)
					return size < limit
				})
		})
		done := damaged == nil || o.db.discard("batches", *damaged) != nil
		after, _, _ := o.Backlog()
		o.addToBacklog(0, 0, max(0, before-after)) // what damage has taken
		if done {
			return batches
		}
	}
}

// Remove implements sinks.Outbox.
func (o *outbox) Remove(first, last int64) {
	o.db.Lock()
	defer o.db.Unlock()
	o.remove(first, last)
	if o.heldBytes() == 0 {
		if o.dropping {
			o.log.Info("the backlog is delivered, and no more samples are dropped")
		}
		o.dropping = false
		o.shrink()
	}
}

func (o *outbox) remove(first, last int64) {
	var samples, bytes, oldest int64
	err := o.db.write(func(tx *sql.Tx) error {
		err := tx.QueryRow(
			`SELECT coalesce(sum(samples), 0), coalesce(sum(length(body)), 0), coalesce((SELECT min(id) FROM batches WHERE id > ?3), 0)
			FROM batches WHERE id BETWEEN ?1 AND ?2`, max(first, o.undeleted+1), last, o.undeleted).Scan(&samples, &bytes,
			&oldest)
		if err == nil {
			_, err = tx.Exec("DELETE FROM batches WHERE id BETWEEN ? AND ?", first, last)
		}
		if err == nil && o.undeleted > 0 {
			_, err = tx.Exec("DELETE FROM batches WHERE id <= ?", o.undeleted)
		}
		return err
	})
	if err != nil && oldest >= first { // none waits before them, so they can be skipped
		o.undeleted = max(o.undeleted, last)
	} else if err != nil {
		return
	}
	o.addToBacklog(-samples, -bytes, 0)
}

// shrink gives the room of a large backlog back to the disk.
func (o *outbox) shrink() {
	const worthwhile = 8 << 20 / pageSize // pages
	var free int
	if o.db.conn.QueryRow("PRAGMA freelist_count").Scan(&free) == nil && free > worthwhile {
		_ = eachRow(o.db.conn, "PRAGMA incremental_vacuum", nil, nil, func() bool { return true })
		_ = o.db.checkpoint()
	}
}

// Backlog implements sinks.Outbox.
func (o *outbox) Backlog() (samples, bytes, dropped int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.samples, o.bytes, o.dropped
}

func (o *outbox) heldBytes() int64 {
	_, bytes, _ := o.Backlog()
	return bytes
}

func (o *outbox) addToBacklog(samples, bytes, dropped int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.samples, o.bytes, o.dropped = o.samples+samples, o.bytes+bytes, o.dropped+dropped
}

// recount takes the backlog from the file.
func (o *outbox) recount() error {
	var samples, bytes, lastID int64
	err := oneRow(o.db.conn,
		"SELECT coalesce(sum(samples), 0), coalesce(sum(length(body)), 0), coalesce(max(id), 0) FROM batches WHERE id > "+
			fmt.Sprint(o.undeleted), &samples, &bytes, &lastID)
	if err != nil {
		return err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.samples, o.bytes, o.lastID = samples, bytes, max(lastID, o.lastID)
	return nil
}
