package store

import (
	"database/sql"
	"errors"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

func connect(path string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", fileURI(path))
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

func transact(db *sql.DB, change func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback()
		return err
	}
	return tx.Commit()
}

// querier is a database or a transaction.
type querier interface {
	Query(query string, args ...any) (*sql.Rows, error)
}

// eachRow scans each row into fields and calls visit, until that returns false.
func eachRow(db querier, query string, args, fields []any, visit func() bool) error {
	rows, err := db.Query(query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return errors.Join(errGarbled, err)
		}
		if !visit() {
			break
		}
	}
	return rows.Err()
}

func oneRow(db *sql.DB, query string, fields ...any) error {
	return eachRow(db, query, nil, fields, func() bool { return true })
}

var errGarbled = errors.New("the file is garbled")

func codeOf(err error) int {
	if sqliteErr, ok := errors.AsType[*sqlite.Error](err); ok {
		return sqliteErr.Code()
	}
	return 0
}

// isDamage includes SQLITE_ERROR: our statements are fixed, so a missing table or column is the file's fault.
func isDamage(err error) bool {
	code := codeOf(err) & 0xFF
	return code == sqlite3.SQLITE_CORRUPT || code == sqlite3.SQLITE_NOTADB || code == sqlite3.SQLITE_ERROR ||
		errors.Is(err, errGarbled)
}

func isFull(err error) bool {
	return codeOf(err) == sqlite3.SQLITE_FULL || codeOf(err) == sqlite3.SQLITE_IOERR_WRITE
}

// fileURI keeps a ? or a # in a folder's name from being read as part of the URI.
func fileURI(path string) string {
	return "file:" + strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23").Replace(filepath.ToSlash(path))
}
