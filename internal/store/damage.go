package store

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	mostSetAside = 1 << 20 // bytes of damaged rows
	filesKept    = 3
)

// read runs a query, and tries once more in a new file if this one is damaged.
func (d *database) read(query func() error) {
	err := query()
	if isDamage(err) {
		err = d.replaceDamaged(err)
		if err == nil {
			err = query()
		}
	}
	if err != nil {
		d.report(err)
	}
}

// write runs a transaction, and mends what it can if that fails.
func (d *database) write(change func(*sql.Tx) error) error {
	return d.writeMakingRoom(change, d.makeRoom)
}

func (d *database) writeMakingRoom(change func(*sql.Tx) error, makeRoom func() bool) error {
	err := d.transact(change)
	if isDamage(err) {
		err = d.replaceDamaged(err)
		if err == nil {
			err = d.transact(change)
		}
	}
	for isFull(err) && makeRoom() {
		err = d.transact(change)
	}
	d.report(err)
	return err
}

// discard deletes a damaged row. If its own key does not find it, the whole file counts as damaged.
func (d *database) discard(table string, row rowRef) error {
	conn := d.conn
	err := d.write(func(tx *sql.Tx) error {
		if d.conn != conn { // this is the second try, in a new file that has no such row
			return nil
		}
		result, err := tx.Exec("DELETE FROM "+table+" WHERE rowid = ? AND checksum = ?", row.id, row.sum)
		if err != nil {
			return err
		}
		if deleted, _ := result.RowsAffected(); deleted == 0 {
			return errGarbled
		}
		return nil
	})
	if err == nil {
		err = d.recount()
	}
	return err
}

// rowRef is the rowid and the checksum that a row was read with.
type rowRef struct{ id, sum int64 }

// report logs a problem once, and once that it is over.
func (d *database) report(err error) {
	switch known := d.currentProblem() != ""; {
	case err != nil && !known:
		d.log.Error("the store cannot be written; collection goes on, with events held in memory",
			"error", err, "check", "free space on "+d.dir+", and the SD card")
	case err == nil && known:
		d.log.Info("the store can be written again")
	}
	if err != nil {
		d.problem.Store(new(err.Error()))
	} else {
		d.problem.Store(nil)
	}
}

func (d *database) currentProblem() string {
	if problem := d.problem.Load(); problem != nil {
		return *problem
	}
	return ""
}

// replaceDamaged sets the file aside, starts a new one, and copies into it what can still be read.
func (d *database) replaceDamaged(cause error) error {
	d.close()
	aside := filepath.Join(d.dir, "damaged-"+time.Now().UTC().Format("20060102T150405.000")+".db")
	for _, suffix := range []string{"", "-wal", "-shm"} {
		if err := os.Rename(d.path()+suffix, aside+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return errors.Join(cause, err)
		}
	}
	d.forgetOlderDamage()
	if d.reserve.release() { // the disk may be full too
		defer d.reserve.take()
	}
	format := formatOf(aside)
	if err := d.openAs(format); err != nil {
		return err
	}
	saved := salvage(d.conn, aside)
	if err := migrate(d.conn, format, len(migrations)); err != nil {
		return err
	}
	d.log.Error("the store was damaged; it is set aside, and a new one holds what could be read",
		"error", cause, "set_aside", aside, "rows_saved", saved, "check", "the SD card and the power supply")
	d.replaced()
	return d.recount()
}

// forgetOlderDamage keeps a failing card from filling up. The first file is likely to hold the most.
func (d *database) forgetOlderDamage() {
	files, _ := fs.Glob(os.DirFS(d.dir), "damaged-*.db")
	for i := 1; i <= len(files)-filesKept; i++ {
		for _, suffix := range []string{"", "-wal", "-shm"} {
			_ = os.Remove(filepath.Join(d.dir, files[i]+suffix))
		}
	}
}

// intactRow checks a row, and sets a damaged one aside. columns are those before the body.
func (d *database) intactRow(table string, body []byte, sum int64, columns ...any) bool {
	if rowChecksum(table, body, columns...) == sum {
		return true
	}
	d.setRowAside(table, body, columns)
	return false
}

// intact is intactRow.
func (d *database) intact(table string, body []byte, sum int64, columns ...any) bool {
	return d.intactRow(table, body, sum, columns...)
}

// setRowAside logs a damaged row, and copies it to a file of bounded size.
func (d *database) setRowAside(table string, body []byte, columns []any) {
	what := fmt.Sprintf("%s %.200q", table, fmt.Sprintf("%v", columns))
	path := filepath.Join(d.dir, "damaged-rows.txt")
	if info, err := os.Stat(path); err != nil || info.Size() < mostSetAside {
		if file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o640); err == nil {
			_, _ = fmt.Fprintf(file, "%s %s %x\n", time.Now().UTC().Format(time.RFC3339), what, body)
			_ = file.Close()
		}
	}
	d.log.Error("a stored row is damaged; it is set aside",
		"row", what, "set_aside", path, "check", "the SD card and the power supply")
}
