package store

import (
	"database/sql"
	"fmt"
)

// migrationStep is one table's part of a migration.
type migrationStep struct {
	schema string
	// convert, if not nil, runs after schema. It must skip rows whose checksum is wrong, and it must give
	// the same result each time: on a disk that cannot be written, it first runs on a copy in memory.
	convert func(tx *sql.Tx) error
}

// migrations[n] takes the file from format n to n+1, in one transaction, and its steps run in order.
// A released one is never changed: add the next, and a file of each released format to testdata.
var migrations = [][]migrationStep{
	{{schema: format1}},
	{{schema: format2}},
	{
		eventsFormat3,
		trendsFormat3,
		daysFormat3,
		cursorsFormat3,
	},
}

const format1 = `
	CREATE TABLE state (key TEXT PRIMARY KEY, body BLOB NOT NULL, checksum INTEGER NOT NULL) WITHOUT ROWID;
	CREATE TABLE events (sequence INTEGER PRIMARY KEY, time INTEGER NOT NULL, device TEXT NOT NULL, kind TEXT NOT NULL,
		queues INTEGER NOT NULL, body BLOB NOT NULL, checksum INTEGER NOT NULL);
	CREATE TABLE batches (id INTEGER PRIMARY KEY, samples INTEGER NOT NULL, body BLOB NOT NULL, checksum INTEGER NOT NULL);
	CREATE TABLE trends (start INTEGER NOT NULL, device TEXT NOT NULL, body BLOB NOT NULL, checksum INTEGER NOT NULL,
		UNIQUE (start, device));`

const format2 = `
	CREATE TABLE recordings (event_id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, body BLOB NOT NULL,
		checksum INTEGER NOT NULL);`

// migrate takes a database from one format to a later one, wholly or not at all.
func migrate(db *sql.DB, from, to int) error {
	if from == to {
		return nil
	}
	return transact(db, func(tx *sql.Tx) error {
		for _, migration := range migrations[from:to] {
			for _, step := range migration {
				if err := step.run(tx); err != nil {
					return err
				}
			}
		}
		_, err := tx.Exec(fmt.Sprintf("PRAGMA user_version = %d", to))
		return err
	})
}

func (s migrationStep) run(tx *sql.Tx) error {
	w := &writer{tx: tx}
	if s.schema != "" {
		w.exec(s.schema)
	}
	if w.err != nil || s.convert == nil {
		return w.err
	}
	return s.convert(tx)
}

// storedState returns the intact values of the state table whose keys have a prefix, by the rest of the key.
func storedState(db querier, prefix string) (map[string][]byte, error) {
	var key string
	var body []byte
	var sum int64
	found := map[string][]byte{}
	query := "SELECT key, body, checksum FROM state WHERE instr(key, ?) = 1"
	err := eachRow(db, query, []any{prefix}, []any{&key, &body, &sum}, func() bool {
		if checksum(body, key) == sum {
			found[key[len(prefix):]] = body
		}
		return true
	})
	return found, err
}
