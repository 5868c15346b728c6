package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"
)

// restoredNote is set by a restore, to the Unix milliseconds of the backup's newest event.
// The InfluxDB sink reads it, to find what it had written between the backup and the restore.
const restoredNote = "influxdb/restored"

// Restored describes a backup that has become the store.
type Restored struct {
	Format int
	// NewestEvent is zero if it has no events.
	NewestEvent time.Time
	// SetAside is where the store that it replaced is now, or empty if there was none.
	SetAside string
}

// Restore makes a backup the store of a folder, in the format that it has: an older release can then use its own.
// After an error, the store is as it was. The error is ErrInUse if a collector is running.
func Restore(ctx context.Context, dir, backup string) (r Restored, err error) {
	if info, err := os.Stat(backup); err != nil {
		return r, err
	} else if !info.Mode().IsRegular() {
		return r, fmt.Errorf("%s is not a file; name one backup", backup)
	}
	d := &database{dir: dir}
	defer d.releaseFolder()
	if err := d.takeFolder(); err != nil {
		return r, err
	}
	giveToOwnerOf(dir, filepath.Join(dir, lockFile))
	next := filepath.Join(dir, nextFile)
	partial := next + ".partial"
	removeDatabase(partial)
	defer removeDatabase(partial)
	if err := copyWithLog(ctx, partial, backup); err != nil {
		return r, err
	}
	r.Format, err = checkCopy(partial)
	if err == nil {
		r.NewestEvent, err = markRestored(partial)
	}
	if err != nil {
		return r, fmt.Errorf("%s cannot be restored, and the store is unchanged: %w", backup, err)
	}
	giveToOwnerOf(dir, partial)
	removeDatabase(next)
	if err := os.Rename(partial, next); err != nil {
		return r, err
	}
	r.SetAside, err = installNext(dir, "replaced")
	return r, err
}

func markRestored(path string) (newestEvent time.Time, err error) {
	err = readFile(path, func(r *Reader) {
		for _, e := range r.Events("", nil, time.Time{}, 1) {
			newestEvent = e.Time
		}
	})
	if err != nil {
		return newestEvent, err
	}
	db, err := connect(path)
	if err != nil {
		return newestEvent, err
	}
	err = transact(db, func(tx *sql.Tx) error {
		w := &writer{tx: tx}
		w.put("state", strconv.AppendInt(nil, max(0, newestEvent.UnixMilli()), 10), notePrefix+restoredNote)
		return w.err
	})
	return newestEvent, errors.Join(err, db.Close())
}
