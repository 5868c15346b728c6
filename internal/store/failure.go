package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// repeatFailureEvery keeps a dead disk in sight of whoever reads the end of the log.
const repeatFailureEvery = time.Hour

// failure is why the store cannot be written.
type failure struct {
	err error
	// check is what to do about it.
	check string
	// since is when it began, or when the file was last opened anew because of it.
	since, loggedAt time.Time
}

// report logs a failure when it begins and then each hour, and once that it is over.
func (d *database) report(err error) {
	before := d.failure.Load()
	if err == nil {
		if before != nil {
			d.log.Info("the store can be written again")
		}
		d.failure.Store(nil)
		return
	}
	now := failure{since: time.Now()}
	if before != nil {
		now = *before
	}
	if now.err == nil || now.err.Error() != err.Error() {
		now.err, now.check = err, Advice(d.dir, err)
	}
	if time.Since(now.loggedAt) >= repeatFailureEvery {
		now.loggedAt = time.Now()
		d.log.Error("the store cannot be written; polling and notifications go on, "+
			"but events are held only in memory, and are lost at a restart", "error", err, "check", now.check)
	}
	d.failure.Store(&now)
}

// Problem is empty while the store can be written.
func (s *Store) Problem() string {
	if f := s.db.failure.Load(); f != nil {
		return f.err.Error()
	}
	return ""
}

// Check says what to do about the Problem.
func (s *Store) Check() string {
	if f := s.db.failure.Load(); f != nil {
		return f.check
	}
	return ""
}

// Advice says what to do about an error with the store in a folder.
func Advice(dir string, err error) string {
	switch {
	case errors.Is(err, ErrInUse):
		return "stop the other collector, or give this one its own data_dir"
	case errors.Is(err, syscall.EROFS):
		return "the SD card: the system has made it read-only. Or data_dir is outside what the service may write"
	case isFull(err):
		return "free space on " + dir + ", limits on the size of files, and the SD card"
	}
	if cure := ownerCure(dir); cure != "" {
		return cure
	}
	if errors.Is(err, fs.ErrPermission) {
		return "the permissions of " + dir + " and its files: chmod -R u+rwX " + dir
	}
	return "that " + dir + " is a folder that can be written, its free space, and the SD card"
}

// ownerCure returns "" unless the folder or one of the store's files belongs to another user.
func ownerCure(dir string) string {
	for _, name := range []string{"", lockFile, databaseFile, databaseFile + "-wal"} {
		path := filepath.Join(dir, name)
		info, err := os.Stat(path)
		if name == "" && err != nil && ourName() != "" {
			return fmt.Sprintf("the collector runs as %[1]s, who cannot make or reach %[2]s: "+
				"sudo mkdir -p %[2]s && sudo chown -R %[1]s %[2]s, or set another data_dir", ourName(), dir)
		}
		if err != nil {
			continue
		}
		owner := otherOwner(info)
		if owner == "" {
			continue
		}
		cure := fmt.Sprintf("%s belongs to the user %s, but the collector runs as %s. Hand the store over with "+
			"`sudo chown -R %[3]s %s`", path, owner, ourName(), dir)
		if owner != "root" {
			cure += fmt.Sprintf(", or run the command as its user with `sudo -u %s`", owner)
		}
		return cure
	}
	return ""
}
