package store

import (
	"database/sql"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// To add a table: give it a file with its migrationStep and a type that implements table,
// list the step in migrations, and list the table in newStore.
//
// SQLite does not notice a flipped byte in a value. So the last two columns of every table are
// "body BLOB NOT NULL, checksum INTEGER NOT NULL", and the others are INTEGER or TEXT, and never NULL.
// Write a row with writer.put, and check it with database.intactRow. Salvage and backup then need no more.

// table owns what is in memory of one SQLite table. The caller of each method holds the database's lock.
type table interface {
	// load reads what the table keeps in memory. At the start it is called again if the file turns out damaged.
	load() error
	// takeChanges hands over what is unsaved, or returns nil. No Commit runs meanwhile.
	takeChanges() changes
}

// changes are one table's part of a save.
type changes interface {
	// write may be called again, in a new transaction, if the first one fails.
	write(*writer)
	// done is called once. If the changes are not saved, the table takes them back, within a bound on memory.
	done(saved bool)
}

// expendable is a table, or its changes, that gives way to state and events on a full disk.
type expendable interface {
	// dropOldest reports whether there was anything to give up.
	dropOldest() bool
}

// resavable is a table that is wholly in memory, and so can fill a file that has replaced a damaged one.
type resavable interface{ saveAllAgain() }

// changeFuncs makes changes of two functions.
type changeFuncs struct {
	writeRows func(*writer)
	putBack   func()
}

func (c changeFuncs) write(w *writer) { c.writeRows(w) }

func (c changeFuncs) done(saved bool) {
	if !saved {
		c.putBack()
	}
}

// writer runs the statements of a transaction until one fails.
type writer struct {
	tx  *sql.Tx
	err error
}

func (w *writer) exec(statement string, args ...any) {
	if w.err == nil {
		_, w.err = w.tx.Exec(statement, args...)
	}
}

// put inserts or replaces a row. columns are those before the body, in the table's order.
func (w *writer) put(table string, body []byte, columns ...any) {
	values := slices.Concat(columns, []any{body, rowChecksum(table, body, columns...)})
	w.exec("INSERT OR REPLACE INTO "+table+" VALUES (?"+strings.Repeat(", ?", len(values)-1)+")", values...)
}

// checksum covers a row: its body, and the integers and texts in the columns before it.
func checksum(body []byte, columns ...any) int64 {
	var head []byte
	for _, column := range columns {
		head = fmt.Appendf(head, "%v\x00", column)
	}
	return int64(crc32.Update(crc32.ChecksumIEEE(head), crc32.IEEETable, body))
}

// rowChecksum includes the table's name, so that salvage can tell whose a stray row is.
// The tables from before format 3 keep the checksum that they had.
func rowChecksum(table string, body []byte, columns ...any) int64 {
	switch table {
	case "state", "events", "batches", "trends", "recordings":
		return checksum(body, columns...)
	}
	return checksum(body, append([]any{table}, columns...)...)
}
