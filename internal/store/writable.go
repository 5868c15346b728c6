package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckWritable returns an error if a file of the store in a folder cannot be opened for writing. It changes nothing.
func CheckWritable(dir string) error {
	for _, name := range []string{lockFile, databaseFile, databaseFile + "-wal"} {
		file, err := os.OpenFile(filepath.Join(dir, name), os.O_RDWR, 0)
		if err == nil {
			err = file.Close()
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
