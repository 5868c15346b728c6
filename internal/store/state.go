package store

import (
	"maps"
	"strings"
	"sync"

	"modbus-collector/internal/base/wake"
)

// The keys of the state table begin with these. They are part of the store's format.
const (
	devicePrefix = "device/"
	notePrefix   = "note/"
)

// stateTable holds small values by key. All of it is in memory, so no call waits for the disk.
type stateTable struct {
	db      *database
	changed wake.Signal

	mu      sync.Mutex
	values  map[string][]byte
	unsaved stateChanges
}

// stateChanges has nil for a key that is deleted.
type stateChanges map[string][]byte

func newStateTable(db *database, changed wake.Signal) *stateTable {
	return &stateTable{db: db, changed: changed, values: map[string][]byte{}, unsaved: stateChanges{}}
}

func (t *stateTable) load() error {
	var key string
	var body []byte
	var sum int64
	return eachRow(t.db.conn, "SELECT key, body, checksum FROM state", nil, []any{&key, &body, &sum}, func() bool {
		if t.db.intactRow("state", body, sum, key) {
			t.values[key] = body
		} else {
			t.set(key, nil)
		}
		return true
	})
}

func (t *stateTable) get(key string) []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.values[key]
}

// withPrefix returns the values whose keys have a prefix, by the rest of the key.
func (t *stateTable) withPrefix(prefix string) map[string][]byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	found := map[string][]byte{}
	for key, value := range t.values {
		if rest, ok := strings.CutPrefix(key, prefix); ok {
			found[rest] = value
		}
	}
	return found
}

func (t *stateTable) set(key string, value []byte) { t.setAll(stateChanges{key: value}) }

// setAll makes changes that reach the disk together.
func (t *stateTable) setAll(changes stateChanges) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, value := range changes {
		t.values[key] = value
		if value == nil {
			delete(t.values, key)
		}
		t.unsaved[key] = value
		t.changed.Raise()
	}
}

// saveAllAgain is for a file that has replaced a damaged one.
func (t *stateTable) saveAllAgain() {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.Copy(t.unsaved, t.values)
	t.changed.Raise()
}

func (t *stateTable) takeChanges() changes {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken := t.unsaved
	if len(taken) == 0 {
		return nil
	}
	t.unsaved = stateChanges{}
	return changeFuncs{taken.write, func() { t.putBack(taken) }}
}

// putBack keeps changes that could not be written, unless newer ones have replaced them.
func (t *stateTable) putBack(failed stateChanges) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.Copy(failed, t.unsaved)
	t.unsaved = failed
}

func (c stateChanges) write(w *writer) {
	for key, value := range c {
		if len(value) == 0 {
			w.exec("DELETE FROM state WHERE key = ?", key)
		} else {
			w.put("state", value, key)
		}
	}
}
