package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"modbus-collector/internal/base/sqlitefile"
)

const (
	// nextFile is where a file is built that is to take the place of the store's.
	nextFile  = "collector.db.next"
	filesKept = 3
)

// fileSuffixes are those of the files that make up one SQLite database.
var fileSuffixes = []string{"", "-wal", "-shm", "-journal"}

// replaceDamaged builds a new file from what can be read of the present one, and sets that one aside.
// Until the new file is complete, the damaged one stays where it is.
func (d *database) replaceDamaged(cause error) error {
	d.close()
	if d.reserve.release() { // the disk may be full too
		defer d.reserve.take()
	}
	saved, err := d.buildFromDamaged()
	var aside string
	if err == nil {
		aside, err = installNext(d.dir, "damaged")
	}
	if err != nil {
		return errors.Join(cause, err)
	}
	d.log.Error("the store was damaged; it is set aside, and a new one holds what could be read",
		"error", cause, "set_aside", aside, "rows_saved", saved, "check", "the SD card and the power supply")
	if err := d.open(); err != nil {
		return err
	}
	d.replaced()
	return d.recount()
}

// buildFromDamaged makes nextFile, in the format of the damaged file.
func (d *database) buildFromDamaged() (saved int64, err error) {
	damaged, err := sqlitefile.Open(d.path())
	if err != nil {
		return 0, err
	}
	defer damaged.Close()
	format, err := formatOf(damaged)
	if err != nil {
		return 0, err
	}
	path := filepath.Join(d.dir, nextFile)
	removeDatabase(path)
	next, err := connect(path)
	if err != nil {
		return 0, err
	}
	_, err = next.Exec(newFilePragmas)
	if err == nil {
		err = migrate(next, 0, format)
	}
	if err == nil {
		saved, err = salvage(next, damaged, isEssential)
	}
	if err == nil && d.reserve.take() { // the bulk must leave room for a start
		bulk, bulkErr := salvage(next, damaged, isBulk)
		saved += bulk
		if bulkErr != nil {
			d.log.Error("some waiting samples and trends stay behind in the damaged store", "error", bulkErr)
		}
		d.reserve.release()
	}
	err = errors.Join(err, next.Close())
	if err != nil {
		removeDatabase(path)
	}
	return saved, err
}

// installNext sets the store's file aside under a name that begins with why, and puts nextFile in its place.
// aside is empty if there was no file.
func installNext(dir, why string) (aside string, err error) {
	path := filepath.Join(dir, databaseFile)
	name := filepath.Join(dir, why+"-"+time.Now().UTC().Format("20060102T150405.000")+".db")
	for _, suffix := range fileSuffixes {
		err := os.Rename(path+suffix, name+suffix)
		if err == nil {
			aside = name
		} else if !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	if err := os.Rename(filepath.Join(dir, nextFile), path); err != nil {
		return "", err
	}
	syncFolder(dir)
	// A failing card must not fill up. The first file is likely to hold the most.
	files, _ := fs.Glob(os.DirFS(dir), why+"-*.db")
	for i := 1; i <= len(files)-filesKept; i++ {
		if old := filepath.Join(dir, files[i]); old != name {
			removeDatabase(old)
		}
	}
	return aside, nil
}

// finishInstall completes an installNext that a power cut has interrupted.
func finishInstall(dir string) error {
	_, noNext := os.Stat(filepath.Join(dir, nextFile))
	if _, err := os.Stat(filepath.Join(dir, databaseFile)); noNext != nil || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	_, err := installNext(dir, "damaged")
	return err
}

func removeDatabase(path string) {
	for _, suffix := range fileSuffixes {
		_ = os.Remove(path + suffix)
	}
}

// syncFolder makes a rename outlast a power cut, where the file system can.
func syncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
