package backup

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
)

type fakeStore struct {
	failing atomic.Bool
	calls   atomic.Int64
}

func (s *fakeStore) Backup(_ context.Context, path string) error {
	s.calls.Add(1)
	if s.failing.Load() {
		return syscall.EROFS
	}
	return os.WriteFile(path, nil, 0o600)
}

func start(t *testing.T, folder string, store Store) *Daily {
	now := func() time.Time { return time.Now().UTC() } // the bubble begins on 2000-01-01
	d := NewDaily(Config{Folder: folder, Site: "north", Keep: 3}, store, now, slog.New(slog.DiscardHandler))
	go d.Run(t.Context())
	return d
}

func wantFiles(t *testing.T, folder string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("files (-want +got):\n%s", diff)
	}
}

func TestOneBackupADayAndOnlyOurOldestAreDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, store := t.TempDir(), &fakeStore{}
		for _, name := range []string{"1999-01-01.db", "collector-north-2-1999-01-01.db", "collector-north-1999-12-31.db.partial"} {
			if err := os.WriteFile(filepath.Join(folder, name), nil, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		start(t, folder, store)
		time.Sleep(4*24*time.Hour + time.Hour)
		start(t, folder, store) // a restart makes no second backup
		time.Sleep(time.Hour)
		wantFiles(t, folder, "1999-01-01.db", "collector-north-2-1999-01-01.db",
			"collector-north-2000-01-03.db", "collector-north-2000-01-04.db", "collector-north-2000-01-05.db")
		if calls := store.calls.Load(); calls != 5 {
			t.Errorf("%d backups in five days", calls)
		}
	})
}

func TestAFailingBackupShowsAndDeletesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, store := filepath.Join(t.TempDir(), "new"), &fakeStore{}
		d := start(t, folder, store)
		time.Sleep(time.Minute)
		store.failing.Store(true)
		time.Sleep(5 * 24 * time.Hour)
		if h := d.Health(); h.Problem == "" || !strings.Contains(h.Check, "ReadWritePaths="+folder) {
			t.Errorf("health while it fails: %+v", h)
		}
		wantFiles(t, folder, "collector-north-2000-01-01.db")
		store.failing.Store(false)
		time.Sleep(retryEvery + time.Second)
		if h := d.Health(); h.Problem != "" {
			t.Errorf("health afterwards: %+v", h)
		}
		wantFiles(t, folder, "collector-north-2000-01-01.db", "collector-north-2000-01-06.db")
	})
}
