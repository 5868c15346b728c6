package store

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// formatOf returns the format of a file, or the present one if that cannot be told.
func formatOf(path string) int {
	format := 0
	if old, err := connect(path); err == nil {
		_ = oneRow(old, "PRAGMA user_version", &format)
		_ = old.Close()
	}
	if format < 1 || format > len(migrations) {
		return len(migrations)
	}
	return format
}

// copyInMemory returns a copy of a file in the present format.
func copyInMemory(path, mode string) (*sql.DB, error) {
	old, err := sql.Open("sqlite", fileURI(path)+mode)
	if err != nil {
		return nil, err
	}
	defer old.Close()
	db, err := connect(":memory:")
	if err != nil {
		return nil, err
	}
	var format int
	err = errors.Join(oneRow(old, "PRAGMA user_version", &format), migrate(db, 0, format))
	copyRows(db, old, "batches")
	return db, errors.Join(err, migrate(db, format, len(migrations)))
}

func salvage(db *sql.DB, path string) (saved int) {
	old, err := connect(path)
	if err != nil {
		return 0
	}
	defer old.Close()
	return copyRows(db, old, "")
}

// copyRows reads each table from both ends, so that one bad page loses only what is on it.
func copyRows(db, old *sql.DB, except string) (saved int) {
	var name string
	var count int
	columns := map[string]int{}
	_ = eachRow(db, "SELECT name, ncol FROM pragma_table_list WHERE name NOT LIKE 'sqlite%' AND name != ?", []any{except},
		[]any{&name, &count}, func() bool {
			columns[name] = count
			return true
		})
	for name, count := range columns {
		values, fields := make([]any, count), make([]any, count)
		for i := range values {
			fields[i] = &values[i]
		}
		insert := fmt.Sprintf("INSERT OR IGNORE INTO %s VALUES (?%s)", name, strings.Repeat(", ?", count-1))
		_ = transact(db, func(tx *sql.Tx) error {
			for _, order := range []string{"ASC", "DESC"} {
				err := eachRow(old, fmt.Sprintf("SELECT * FROM %s ORDER BY 1 %s", name, order), nil, fields, func() bool {
					body, _ := values[count-2].([]byte)
					if sum, _ := values[count-1].(int64); body != nil && sum == rowChecksum(name, body, values[:count-2]...) {
						if _, err := tx.Exec(insert, values...); err == nil {
							saved++
						}
					}
					return true
				})
				if err == nil {
					break
				}
			}
			return nil
		})
	}
	return saved
}
