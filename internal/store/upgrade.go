package store

import (
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
)

// highestFormat tells damage from the work of a newer collector.
const highestFormat = 255

var errNewerFormat = errors.New("use the newer collector, restore the copy of the old store, or move the file away")

// formatInHeader returns a format that this collector knows, which is 0 for a new file.
func formatInHeader(db *sql.DB) (format int, err error) {
	err = oneRow(db, "PRAGMA user_version", &format)
	switch {
	case err != nil:
		return 0, err
	case format < 0 || format > highestFormat:
		return 0, fmt.Errorf("%w: the format version is %d", errGarbled, format)
	case format > len(migrations):
		return 0, fmt.Errorf("its format version is %d, and this collector knows up to %d: %w",
			format, len(migrations), errNewerFormat)
	}
	return format, nil
}

// upgrade migrates the file of an earlier release, and keeps a copy for going back to that release.
func (d *database) upgrade(format int) error {
	oldCopy := filepath.Join(d.dir, fmt.Sprintf("collector-format%d.db", format))
	noCopy := copyDatabase(d.conn, oldCopy)
	if isDamage(noCopy) {
		return noCopy
	}
	d.shrinkPages()
	if _, err := d.conn.Exec(pragmas); err != nil {
		return err
	}
	err := migrate(d.conn, format, len(migrations))
	if isFull(err) && noCopy == nil { // running matters more than going back
		noCopy = err
		removeDatabase(oldCopy)
		err = migrate(d.conn, format, len(migrations))
	}
	if err != nil {
		return err
	}
	if noCopy != nil {
		d.log.Warn("the store was migrated to a newer format, but no copy of the old one could be kept",
			"from", format, "to", len(migrations), "error", noCopy, "check", "free space on "+d.dir)
	} else {
		d.log.Info("the store was migrated to a newer format; a copy of the old one is kept for a downgrade",
			"from", format, "to", len(migrations), "copy", oldCopy)
	}
	return nil
}

// copyDatabase writes a database to one file.
func copyDatabase(db *sql.DB, path string) error {
	return writeWhole(path, func(partial string) error {
		_, err := db.Exec("VACUUM INTO ?", fileURI(partial))
		return err
	})
}
