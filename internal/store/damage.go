package store

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const mostSetAside = 1 << 20 // bytes of damaged rows

// read runs a query, and tries once more in a new file if this one is damaged.
func (d *database) read(query func() error) {
	err := query()
	if isDamage(err) && d.standIn == nil {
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
	if d.standIn != nil {
		d.report(d.standIn.cause)
		return d.standIn.cause
	}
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

// intactRow checks a row, and sets a damaged one aside. columns are those before the body.
func (d *database) intactRow(table string, body []byte, sum int64, columns ...any) bool {
	if rowChecksum(table, body, columns...) == sum {
		return true
	}
	d.setRowAside(table, body, columns)
	return false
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
