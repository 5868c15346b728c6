package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Backup writes the store to one file, which appears only once it is complete and checked.
func (s *Store) Backup(ctx context.Context, path string) error {
	return writeBackup(path, func(partial string) error {
		return whileFrozen(s, func() error {
			source, err := s.db.reader()
			if err != nil {
				return err
			}
			return copyTo(ctx, partial, source)
		})
	})
}

// reader returns the file for reading. It stays open as long as SQLite has it, since closing any handle of a file
// drops the process's locks on it. It takes the database's lock.
func (d *database) reader() (file *os.File, err error) {
	d.Lock()
	defer d.Unlock()
	if d.readHandle == nil {
		d.readHandle, err = os.Open(d.path())
	}
	return d.readHandle, err
}

// Backup is Store.Backup for another process. It uses running only if a collector has the store open.
// The error is fs.ErrNotExist if there is no store.
func Backup(ctx context.Context, dir, path string, running Freezer) error {
	source := filepath.Join(dir, databaseFile)
	if sameFile(source, path) {
		return fmt.Errorf("%s is the store itself; name another file", path)
	}
	err := whileShared(dir, func() error {
		return writeBackup(path, func(partial string) error { return copyWithLog(ctx, partial, source) })
	})
	if !errors.Is(err, ErrInUse) {
		return err
	}
	return writeBackup(path, func(partial string) error {
		return whileFrozen(running, func() error { return copyFile(ctx, partial, source) })
	})
}

func whileFrozen(f Freezer, work func() error) error {
	ticket, err := f.Freeze()
	if err != nil {
		return err
	}
	err = work()
	return errors.Join(err, f.Thaw(ticket))
}

// writeBackup has fill write a file, checks it, and gives it its name.
func writeBackup(path string, fill func(partial string) error) error {
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > 0 && !isSQLite(path)) {
		return fmt.Errorf("%s exists and is no backup, so it is left alone; name another file", path)
	}
	return writeWhole(path, func(partial string) error {
		if err := fill(partial); err != nil {
			return err
		}
		if _, err := checkCopy(partial); err != nil {
			return fmt.Errorf("the copy of the store cannot be used; check both disks: %w", err)
		}
		return nil
	})
}

// writeWhole has fill write a database, which appears at path only once it is complete.
func writeWhole(path string, fill func(partial string) error) error {
	partial := path + ".partial"
	removeDatabase(partial)
	defer removeDatabase(partial)
	if err := fill(partial); err != nil {
		return err
	}
	if err := os.Rename(partial, path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(path))
	return nil
}

// checkCopy reads all of a copy, and folds in its write-ahead log, so that it is one file.
func checkCopy(path string) (format int, err error) {
	db, err := connect(path)
	if err != nil {
		return 0, err
	}
	defer db.Close()
	if _, err := db.Exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE"); err != nil {
		return 0, err
	}
	format, err = formatInHeader(db)
	if err != nil {
		return 0, err
	}
	var verdict string
	if err := oneRow(db, "PRAGMA quick_check(1)", &verdict); err != nil {
		return 0, err
	}
	if verdict != "ok" {
		return 0, fmt.Errorf("%w: %.200s", errGarbled, verdict)
	}
	if tables, err := schemaOf(db); err != nil || format == 0 || tables["events"] == 0 || tables["state"] == 0 {
		return 0, errors.Join(errNoStore, err)
	}
	return format, nil
}

var errNoStore = errors.New("it holds no store of a collector")

func isSQLite(path string) bool {
	const magic = "SQLite format 3\x00"
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, len(magic))
	_, _ = io.ReadFull(file, start)
	return string(start) == magic
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

// copyWithLog copies a database that nobody has open. After a crash, its newest part is in the write-ahead log.
func copyWithLog(ctx context.Context, to, from string) error {
	if err := copyFile(ctx, to, from); err != nil {
		return err
	}
	if err := copyFile(ctx, to+"-wal", from+"-wal"); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func copyFile(ctx context.Context, to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return copyTo(ctx, to, source)
}

func copyTo(ctx context.Context, path string, source io.ReaderAt) error {
	const chunk = 1 << 20
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o640)
	if err != nil {
		return err
	}
	for offset, copied := int64(0), int64(chunk); copied == chunk && err == nil; offset += chunk {
		copied, err = io.Copy(file, io.NewSectionReader(source, offset, chunk))
		err = errors.Join(err, ctx.Err())
	}
	return errors.Join(err, file.Sync(), file.Close())
}
