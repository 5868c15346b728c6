package store

import (
	"database/sql"
	"errors"
	"strings"

	"modbus-collector/internal/base/sqlitefile"
)

// rowsPerSalvageCommit bounds what is lost if the disk fills up during a salvage.
const rowsPerSalvageCommit = 500

// isBulk reports whether a table can be too large for memory, or for what is left of a disk.
func isBulk(table string) bool { return table == "batches" || table == "trends" }

func isEssential(table string) bool { return !isBulk(table) }

// schema has the number of columns of each table of one format.
type schema map[string]int

func schemaOf(db *sql.DB) (schema, error) {
	var name string
	var columns int
	s := schema{}
	query := "SELECT name, ncol FROM pragma_table_list WHERE schema = 'main' AND name NOT LIKE 'sqlite%'"
	err := eachRow(db, query, nil, []any{&name, &columns}, func() bool {
		s[name] = columns
		return true
	})
	return s, err
}

func schemaOfFormat(format int) (schema, error) {
	db, err := newInMemory(format)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	return schemaOf(db)
}

// tableOf returns the table whose checksum a row has, or "" if it is garbled or an entry of an index.
func (s schema) tableOf(row sqlitefile.Row) string {
	if len(row) < 3 {
		return ""
	}
	body, isBody := row[len(row)-2].([]byte)
	sum, isSum := row[len(row)-1].(int64)
	if !isBody || !isSum {
		return ""
	}
	for table, columns := range s {
		if columns == len(row) && rowChecksum(table, body, row[:len(row)-2]...) == sum && fitsTable(table, row) {
			return table
		}
	}
	return ""
}

// fitsTable tells apart the tables of format 2 that have four columns, since their checksums lack the table's name.
func fitsTable(table string, row sqlitefile.Row) bool {
	_, firstIsText := row[0].(string)
	_, secondIsText := row[1].(string)
	switch {
	case len(row) != 4:
		return true
	case table == "batches":
		return !firstIsText && !secondIsText
	case table == "trends":
		return !firstIsText && secondIsText
	case table == "recordings":
		return firstIsText && secondIsText
	}
	return true
}

// formatOf goes by the rows, since the header may be garbled: the format is the newest one that a row needs.
// Format 1 is read as format 2, which only added a table.
func formatOf(file *sqlitefile.File) (format int, err error) {
	const oldest = 2
	schemas := make([]schema, len(migrations)+1)
	for f := oldest; f <= len(migrations) && err == nil; f++ {
		schemas[f], err = schemaOfFormat(f)
	}
	format = oldest
	fitsNewest := true
	for row := range file.Rows() {
		if err != nil || format == len(migrations) {
			break
		}
		if schemas[format].tableOf(row) != "" {
			fitsNewest = fitsNewest && schemas[len(migrations)].tableOf(row) != ""
			continue
		}
		for f := format + 1; f <= len(migrations); f++ {
			if schemas[f].tableOf(row) != "" {
				format = f
				break
			}
		}
	}
	if header := file.UserVersion(); fitsNewest && (header < 1 || header >= len(migrations)) {
		return len(migrations), err
	}
	return format, err
}

// salvage copies the intact rows of some tables into a database of the file's format. Of two versions, the first stays.
func salvage(db *sql.DB, file *sqlitefile.File, wanted func(table string) bool) (saved int64, err error) {
	tables, err := schemaOf(db)
	if err != nil {
		return 0, err
	}
	type tableRow struct {
		table string
		row   sqlitefile.Row
	}
	var found []tableRow
	insertFound := func(tx *sql.Tx) error {
		for _, f := range found {
			result, err := tx.Exec("INSERT OR IGNORE INTO "+f.table+" VALUES (?"+strings.Repeat(", ?", len(f.row)-1)+")",
				f.row...)
			if err != nil {
				return err
			}
			inserted, _ := result.RowsAffected()
			saved += inserted
		}
		found = found[:0]
		return nil
	}
	for row := range file.Rows() {
		if table := tables.tableOf(row); table != "" && wanted(table) {
			found = append(found, tableRow{table, row})
		}
		if len(found) == rowsPerSalvageCommit {
			if err := transact(db, insertFound); err != nil {
				return saved, err
			}
		}
	}
	for row := range file.EarlierRows() {
		if tables.tableOf(row) == "events" && wanted("events") {
			found = append(found, tableRow{"events", row})
		}
	}
	err = transact(db, insertFound)
	return saved, err
}

// newInMemory returns an empty database of a format.
func newInMemory(format int) (*sql.DB, error) {
	db, err := connect(":memory:")
	if err != nil {
		return nil, err
	}
	_, err = db.Exec("PRAGMA temp_store = MEMORY")
	if err == nil {
		err = migrate(db, 0, format)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// copyInMemory returns what can be read of a file, without its bulk, in the present format. It writes to no disk.
func copyInMemory(path string) (*sql.DB, error) {
	file, err := sqlitefile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	format, err := formatOf(file)
	if err != nil {
		return nil, err
	}
	db, err := newInMemory(format)
	if err != nil {
		return nil, err
	}
	_, err = salvage(db, file, isEssential)
	if err == nil {
		err = migrate(db, format, len(migrations))
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
