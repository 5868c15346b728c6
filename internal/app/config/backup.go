package config

import (
	"cmp"
	"path/filepath"

	"modbus-collector/devicemaps/yamlfile"
)

const defaultBackupsKept = 7

// Backup is the daily backup of the store.
type Backup struct {
	To   string
	Keep int
}

type backupFile struct {
	yamlfile.Source
	switchable
	To   string `key:"to,required,short" doc:"The folder for the backups, on another disk than data_dir. It is relative to this file."`
	Keep int    `key:"keep" range:"1..1000" doc:"How many daily backups stay. Default: 7."`
}

func loadBackup(c *checker, f *backupFile, dataDir string) *Backup {
	if f == nil {
		return nil
	}
	b := &Backup{To: c.path(f.To, f.At("to")), Keep: cmp.Or(f.Keep, defaultBackupsKept)}
	if f.To != "" && filepath.Clean(b.To) == filepath.Clean(dataDir) {
		c.Addf(f.At("to"), "backup: `to` is data_dir itself, which a dead card takes with it; name a folder on another disk")
	}
	return b
}
