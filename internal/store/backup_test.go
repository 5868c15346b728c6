package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func restored(t *testing.T, backup string) *rig {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "new")
	_, err := Restore(t.Context(), dir, backup)
	must(t, err)
	return open(t, dir)
}

func TestABackupIsWholeWhetherTheStoreRunsOrNot(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 3))
	r.Queue(MQTT).Ack(1)
	r.fill(1, 2)
	folder := t.TempDir()
	must(t, r.Flush())
	must(t, Backup(t.Context(), r.killed(), filepath.Join(folder, "killed"), nil))
	must(t, r.Backup(t.Context(), filepath.Join(folder, "daily")))
	must(t, Backup(t.Context(), r.db.dir, filepath.Join(folder, "running"), r))
	r.close()
	must(t, Backup(t.Context(), r.db.dir, filepath.Join(folder, "stopped"), nil))
	entries, err := os.ReadDir(folder)
	must(t, err)
	equal(t, "files", len(entries), 4)
	for _, entry := range entries {
		again := restored(t, filepath.Join(folder, entry.Name()))
		equal(t, entry.Name(), fmt.Sprintf("%s, %s, %s", again.pending(MQTT, 9), again.Load("boiler"), again.Note(restoredNote)),
			fmt.Sprint("e2 e3, state 3, ", event(3, "").Time.UnixMilli()))
		again.checkBacklog(2, 0)
	}
}

func TestAFrozenStoreTakesWritesAndKeepsItsFile(t *testing.T) {
	r := open(t, t.TempDir())
	ticket, err := r.Freeze()
	must(t, err)
	before, err := os.ReadFile(r.db.path())
	must(t, err)
	must(t, r.commit("lockout", 1, 1))
	r.outbox.Append(make([]byte, 3<<20), 1) // far more than the log usually holds
	after, err := os.ReadFile(r.db.path())
	must(t, err)
	equal(t, "the file is as it was", bytes.Equal(before, after), true)
	second, err := r.Freeze()
	must(t, err)
	equal(t, "the first ticket is void", errors.Is(r.Thaw(ticket), errThawed), true)
	r.db.Lock()
	r.outbox.makeRoom()
	r.db.Unlock()
	equal(t, "a full disk voids the second", errors.Is(r.Thaw(second), errThawed), true)
}

func TestABackupOverwritesOnlyABackup(t *testing.T) {
	r := open(t, t.TempDir())
	config, backup := filepath.Join(t.TempDir(), "collector.yaml"), filepath.Join(t.TempDir(), "b.db")
	must(t, os.WriteFile(config, []byte("site: north"), 0o600))
	for path, want := range map[string]string{config: "is no backup", r.db.path(): "the store itself"} {
		if err := Backup(t.Context(), r.db.dir, path, r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
	for range 2 {
		must(t, Backup(t.Context(), r.db.dir, backup, r))
	}
}

func TestARestoreRefusesABadFileAndKeepsTheStoreThatItReplaces(t *testing.T) {
	used := usedFile(t)
	newer := bytes.Clone(used)
	newer[63]++
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 1))
	backupOf := func(file []byte) string { return filepath.Join(folderWith(t, file), databaseFile) }
	_, err := Restore(t.Context(), r.db.dir, backupOf(used))
	equal(t, "a running collector is in the way", errors.Is(err, ErrInUse), true)
	r.close()
	for name, file := range map[string][]byte{"empty": nil, "text": batch(1), "cut": used[:len(used)-1024], "newer": newer} {
		if _, err := Restore(t.Context(), r.db.dir, backupOf(file)); err == nil || !strings.Contains(err.Error(), "unchanged") {
			t.Errorf("a file that is %s: got %v", name, err)
		}
	}
	result, err := Restore(t.Context(), r.db.dir, backupOf(used))
	must(t, err)
	equal(t, "events now", len(open(t, r.db.dir).storedBodies()), usedEvents)
	equal(t, "events in what was set aside", len(restored(t, result.SetAside).storedBodies()), 1)
}

func TestARestoreKeepsAnOldFormatForADowngrade(t *testing.T) {
	dir := t.TempDir()
	result, err := Restore(t.Context(), dir, "testdata/format-2.db")
	must(t, err)
	file, err := os.ReadFile(filepath.Join(dir, databaseFile))
	must(t, err)
	equal(t, "the format as told, and in the file", fmt.Sprint(result.Format, file[63]), "2 2")
}
