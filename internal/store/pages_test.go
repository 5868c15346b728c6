package store

import (
	"bytes"
	"os"
	"testing"
)

func TestABatchOfAnOutageCostsLittleMoreThanItsSize(t *testing.T) {
	format1, err := os.ReadFile("testdata/format-1.db")
	must(t, err)
	for name, dir := range map[string]string{"a new store": t.TempDir(), "one of format 1": folderWith(t, format1)} {
		r := open(t, dir)
		r.exec("PRAGMA wal_checkpoint(TRUNCATE)")
		const batches, size = 50, 3000 // 10 s from five devices
		for range batches {
			r.outbox.Append(bytes.Repeat([]byte{1}, size), 1)
		}
		log, err := os.Stat(r.db.path() + "-wal")
		must(t, err)
		if each := log.Size() / batches; each < size || each > 8000 {
			t.Errorf("%s writes %d bytes for each batch", name, each)
		}
	}
}
