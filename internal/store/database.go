package store

import (
	"database/sql"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// The log is folded in often, so that it needs little room on a full disk.
const pragmas = `PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
	PRAGMA wal_autocheckpoint = 1024; PRAGMA journal_size_limit = 2097152; PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY`

// A version above this comes from damage, not from a newer collector.
const highestVersion = 255

// checksum covers a row: its body, and the integers and texts in the columns before it.
func checksum(body []byte, columns ...any) int64 {
	var head []byte
	for _, column := range columns {
		head = fmt.Appendf(head, "%v\x00", column)
	}
	return int64(crc32.Update(crc32.ChecksumIEEE(head), crc32.IEEETable, body))
}

const databaseFile = "collector.db"

// database is the SQLite file. It reports a failing disk, and replaces a file that is damaged.
type database struct {
	dir     string
	log     *slog.Logger
	reserve reserve
	// makeRoom gives up data on a full disk, and reports whether trying again is worth it.
	makeRoom func() bool
	// recount is called when rows have been lost to damage, and replaced before it if the whole file is new.
	recount  func() error
	replaced func()
	problem  atomic.Pointer[string]

	// The lock guards conn. All methods but path and currentProblem need it.
	sync.Mutex
	conn *sql.DB
}

func (d *database) path() string { return filepath.Join(d.dir, databaseFile) }

func connect(path string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", fileURI(path))
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

// openAndLoad opens the file and calls load, both again if the file is damaged or the disk is full.
func (d *database) openAndLoad(load func() error) error {
	attempt := func() error {
		if err := d.open(); err != nil {
			return err
		}
		return load()
	}
	err := attempt()
	if isDamage(err) {
		err = d.replaceDamaged(err)
		if err == nil {
			err = load()
		}
	}
	if isFull(err) {
		d.reserve.release()
		d.close()
		err = attempt()
	}
	if err != nil {
		d.close()
		return err
	}
	d.reserve.take()
	return nil
}

// open writes nothing to a file of this format, so it works on a full disk too. A newer one is left alone.
func (d *database) open() error { return d.openAs(len(migrations)) }

func (d *database) openAs(format int) error {
	db, err := connect(d.path())
	if err != nil {
		return err
	}
	d.conn = db
	var version int
	_, err = db.Exec("PRAGMA locking_mode = EXCLUSIVE")
	if err == nil {
		err = db.QueryRow("PRAGMA user_version").Scan(&version)
	}
	switch {
	case err != nil:
		return err
	case version < 0 || version > highestVersion:
		return fmt.Errorf("%w: the format version is %d", errGarbled, version)
	case version > len(migrations):
		return errNewerFormat(version)
	case version == 0: // so that the space of a drained backlog can be given back
		_, err = db.Exec(fmt.Sprintf("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL", pageSize))
	default:
		d.shrinkPages()
	}
	if err == nil {
		_, err = db.Exec(pragmas)
	}
	if err == nil {
		err = migrate(db, version, format)
	}
	return err
}

const (
	// pageSize is small, since each write to the outbox rewrites three pages beside those of its data.
	// With SQLite's usual 4096 bytes, an outage wears an SD card nearly twice as much.
	pageSize = 1024
	// mostConverted bounds the memory and the time that shrinkPages takes.
	mostConverted = 32 << 20
)

// shrinkPages rebuilds a file that has larger pages, as format 1 did. It works with either size,
// so one that is large, or on a full disk, is left for a later start.
func (d *database) shrinkPages() {
	var size, used int64
	err := oneRow(d.conn,
		"SELECT page_size, page_size * (page_count - freelist_count) FROM pragma_page_size, pragma_page_count, "+
			"pragma_freelist_count", &size, &used)
	if err == nil && size > pageSize && used <= mostConverted {
		_, _ = d.conn.Exec(fmt.Sprintf("PRAGMA temp_store = MEMORY; PRAGMA journal_mode = DELETE; "+
			"PRAGMA page_size = %d; VACUUM", pageSize))
	}
}

func errNewerFormat(version int) error {
	return fmt.Errorf("its format version is %d, and this collector knows up to %d: "+
		"use the newer collector, or move the file away", version, len(migrations))
}

func (d *database) close() {
	if d.conn != nil {
		_ = d.conn.Close()
	}
}

func (d *database) transact(change func(*sql.Tx) error) error { return transact(d.conn, change) }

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

// deleteAny runs a DELETE, and reports whether it found a row.
func (d *database) deleteAny(statement string, args ...any) bool {
	result, err := d.conn.Exec(statement, args...)
	if err != nil {
		return false
	}
	deleted, _ := result.RowsAffected()
	return deleted > 0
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
