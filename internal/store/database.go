package store

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/gofrs/flock"

	"modbus-collector/internal/base/sqlitefile"
)

const databaseFile = "collector.db"

// The log is folded in often, so that it needs little room on a full disk.
const autoCheckpoint = "PRAGMA wal_autocheckpoint = 1024"

const pragmas = `PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 2097152;
	PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY; ` + autoCheckpoint

// With auto_vacuum, the space of a drained backlog can be given back.
var newFilePragmas = fmt.Sprintf("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL", pageSize)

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
	failure  atomic.Pointer[failure]

	// The lock guards what follows. All methods but path need it.
	sync.Mutex
	conn *sql.DB
	// file is the one that conn has open, unless standIn is set.
	file       fs.FileInfo
	standIn    *standIn
	folderLock *flock.Flock
	// freeze and readHandle are nil unless a backup has needed them.
	freeze     *freeze
	readHandle *os.File
}

func (d *database) path() string { return filepath.Join(d.dir, databaseFile) }

// openAndLoad opens the file and calls load, both again if the file is damaged or the disk is full.
func (d *database) openAndLoad(load func() error) error {
	attempt := func() error {
		if err := d.open(); err != nil {
			return err
		}
		return load()
	}
	err := d.inspect()
	if err == nil {
		err = attempt()
	}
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

// inspect finds what SQLite would not tell: it opens a file that it cannot write for reading,
// and it drops a write-ahead log from the first bad byte on.
func (d *database) inspect() error {
	if err := finishInstall(d.dir); err != nil {
		return err
	}
	for _, suffix := range []string{"", "-wal"} {
		if file, err := os.OpenFile(d.path()+suffix, os.O_RDWR, 0); err == nil {
			_ = file.Close()
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	file, err := sqlitefile.Open(d.path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	if damage := file.HiddenDamage(); damage != nil {
		return fmt.Errorf("%w: %w", errGarbled, damage)
	}
	return nil
}

// open writes nothing to a file of this format, so it works on a full disk too. A newer one is left alone.
func (d *database) open() (err error) {
	d.conn, err = connect(d.path())
	if err != nil {
		return err
	}
	if _, err := d.conn.Exec("PRAGMA locking_mode = EXCLUSIVE"); err != nil {
		return err
	}
	format, err := formatInHeader(d.conn)
	if err != nil {
		return err
	}
	d.file, err = os.Stat(d.path())
	if err != nil {
		return err
	}
	switch format {
	case 0:
		if _, err := d.conn.Exec(newFilePragmas + ";" + pragmas); err != nil {
			return err
		}
		return migrate(d.conn, 0, len(migrations))
	case len(migrations):
		d.shrinkPages()
		_, err = d.conn.Exec(pragmas)
		return err
	}
	return d.upgrade(format)
}

// checkIntegrity is run at each start: events out of order could pass for delivered, and a damaged page
// could hide rows. The other tables are too large for that, and their damage shows when they are read.
func (d *database) checkIntegrity() error {
	for _, table := range []string{"events", "state"} {
		var verdict string
		if err := oneRow(d.conn, "PRAGMA integrity_check("+table+")", &verdict); err != nil {
			return err
		}
		if verdict != "ok" {
			return fmt.Errorf("%w: %.200s", errGarbled, verdict)
		}
	}
	return nil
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

func (d *database) close() {
	if d.conn != nil {
		d.thaw()
		_ = d.conn.Close()
	}
	if d.readHandle != nil {
		_ = d.readHandle.Close()
		d.readHandle = nil
	}
}

func (d *database) transact(change func(*sql.Tx) error) error {
	if d.standIn != nil {
		return d.standIn.cause
	}
	return transact(d.conn, change)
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
