package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestReadSeesAStoppedOrKilledStore(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.record("lockout", 1, 3))
	r.exec("UPDATE events SET body = replace(body, 'e2', 'e9'); UPDATE recordings SET body = 'x' WHERE event_id = 'e3'")
	equal(t, "while it runs", errors.Is(Read(r.db.dir, nil), ErrInUse), true)
	killed := r.killed()
	r.close()
	for _, dir := range []string{r.db.dir, killed} {
		var got string
		must(t, Read(dir, func(reader *Reader) {
			_, found := reader.Event("e1")
			got = fmt.Sprint(found, len(reader.Events("boiler", []string{"lockout"}, time.Time{}, 9)), len(reader.Recording("e1")), len(reader.Recording("e3")))
		}))
		equal(t, "an event, the intact events, a recording and a damaged one", got, "true 2 1000 0")
		equal(t, "a recording at the next start", open(t, dir).hasRecording(1), true)
	}
}

func TestReadChangesNothing(t *testing.T) {
	file, err := os.ReadFile("testdata/format-1.db")
	must(t, err)
	dir, got := folderWith(t, file), ""
	must(t, Read(dir, func(reader *Reader) {
		e, _ := reader.Event("OOPDBP3FZ6DAGEWJ")
		got = fmt.Sprint(e.Text, ", ", len(reader.Recording(e.ID)))
	}))
	equal(t, "a lockout of format 1", got, "safety loop open, 0")
	after, _ := os.ReadFile(filepath.Join(dir, databaseFile))
	equal(t, "a folder that is not there", errors.Is(Read(filepath.Join(dir, "none"), nil), fs.ErrNotExist), true)
	entries, _ := os.ReadDir(dir)
	equal(t, "files, and whether the store is as it was", fmt.Sprint(len(entries), string(after) == string(file)), "1 true")
}

func TestReadNamesAFileThatItCannotRead(t *testing.T) {
	newer := open(t, t.TempDir())
	newer.exec(fmt.Sprint("PRAGMA user_version = ", len(migrations)+1))
	newer.close()
	for dir, want := range map[string]string{newer.db.dir: "use the newer collector", folderWith(t, batch(1)): "not a database"} {
		if err := Read(dir, nil); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), dir) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAStartWaitsForAReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		r.close()
		go func() { _ = Read(r.db.dir, func(*Reader) { time.Sleep(5 * time.Second) }) }()
		synctest.Wait()
		begun := time.Now()
		open(t, r.db.dir)
		_, err := Open(r.db.dir, slog.Default(), nil)
		equal(t, "the wait, and a second collector refused at once", fmt.Sprint(time.Since(begun).Round(time.Second), errors.Is(err, ErrInUse)), "5s true")
	})
}
