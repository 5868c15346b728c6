package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrInUse says that another process has the store open.
var ErrInUse = errors.New("another collector is using this data_dir")

const (
	lockFile = "collector.lock"
	// readerWait is how long a starting collector waits for a command that is reading its store.
	readerWait = 30 * time.Second
)

// takeLock takes data_dir for one collector. It waits for readers, which share the lock, but not for another collector.
func takeLock(lock *flock.Flock) (locked bool, err error) {
	for deadline := time.Now().Add(readerWait); ; time.Sleep(20 * time.Millisecond) {
		locked, err = lock.TryLock()
		if locked || err != nil || time.Now().After(deadline) {
			return locked, err
		}
		if onlyReaders, err := lock.TryRLock(); !onlyReaders {
			return false, err
		}
		err = lock.Unlock()
		if err != nil {
			return false, err
		}
	}
}

// takeFolder makes data_dir if it is missing, and locks it anew: the earlier lock may be on a deleted file.
func (d *database) takeFolder() error {
	if err := os.MkdirAll(d.dir, 0o750); err != nil {
		return fmt.Errorf("data_dir cannot be made: %w", err)
	}
	d.releaseFolder()
	d.folderLock = flock.New(filepath.Join(d.dir, lockFile))
	locked, err := takeLock(d.folderLock)
	if err != nil {
		return fmt.Errorf("data_dir cannot be written: %w", err)
	}
	if !locked {
		return fmt.Errorf("%s: %w", d.dir, ErrInUse)
	}
	return nil
}

func (d *database) releaseFolder() {
	if d.folderLock != nil {
		_ = d.folderLock.Close() // closing the file frees the lock in any case
	}
}

// whileShared keeps a collector from starting while a command reads its store.
func whileShared(dir string, read func() error) error {
	if _, err := os.Stat(filepath.Join(dir, databaseFile)); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	if shared, err := lock.TryRLock(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if err == nil && !shared {
		return fmt.Errorf("%s: %w", dir, ErrInUse)
	}
	return read()
}
