package store

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"modbus-collector/internal/base/wake"
)

const trendsKept = 8 * 24 * time.Hour

// trendTable holds the blocks of the live page's trends. Their content is opaque here.
type trendTable struct {
	db      *database
	steps   *clockSteps
	changed wake.Signal
	// shiftBlock moves the times in a block. The rows after lastRowOfEarlierRuns are of this run.
	shiftBlock           func(block []byte, by time.Duration) []byte
	lastRowOfEarlierRuns int64

	mu      sync.Mutex
	unsaved trendBlocks
}

type trendBlocks map[trendKey][]byte

type trendKey struct {
	start  int64 // Unix milliseconds
	device string
}

func compareTrendKeys(a, b trendKey) int {
	return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.device, b.device))
}

func (t *trendTable) add(device string, start time.Time, block []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.unsaved == nil {
		t.unsaved = trendBlocks{}
		// The blocks of all devices come together, and should share one write.
		time.AfterFunc(time.Second, t.changed.Raise)
	}
	key, block := t.shift(trendKey{start.UnixMilli(), device}, append([]byte{}, block...), t.steps.stepped(), 0)
	t.unsaved[key] = block
}

func (t *trendTable) takeUnsaved() (taken trendBlocks) {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken, t.unsaved = t.unsaved, nil
	return taken
}

// putBack keeps blocks that could not be written, unless newer ones have replaced them.
func (t *trendTable) putBack(failed trendBlocks) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if failed != nil && len(failed) < mostUnsaved {
		maps.Copy(failed, t.unsaved)
		t.unsaved = failed
	}
}

// write also deletes blocks that are older than trendsKept.
func (t *trendTable) write(w *writer, blocks trendBlocks) {
	var newest int64
	for _, key := range slices.SortedFunc(maps.Keys(blocks), compareTrendKeys) {
		key, block := t.shift(key, blocks[key], 0, t.steps.onDisk)
		w.exec("INSERT OR REPLACE INTO trends VALUES (?, ?, ?, ?)",
			key.start, key.device, block, checksum(block, key.start, key.device))
		newest = key.start
	}
	if newest != 0 {
		// A few at a time, so that one block from a clock that has run ahead cannot sweep all away.
		w.exec("DELETE FROM trends WHERE rowid IN (SELECT rowid FROM trends WHERE start < ? ORDER BY start LIMIT ?)",
			newest-trendsKept.Milliseconds(), 2*len(blocks))
	}
}

// dropOldest gives up a tenth of the stored blocks, and reports whether there were any. The caller holds the database's
// lock.
func (t *trendTable) dropOldest() bool {
	return t.db.deleteAny("DELETE FROM trends WHERE rowid IN (SELECT rowid FROM trends ORDER BY start LIMIT (SELECT " +
		"count(*) / 10 + 1 FROM trends))")
}

func (t *trendTable) since(device string, from time.Time) (blocks [][]byte) {
	t.db.Lock()
	defer t.db.Unlock()
	byStart := map[int64][]byte{}
	var damaged []rowRef
	t.db.read(func() error {
		var id, start, sum int64
		var body []byte
		return eachRow(t.db.conn, "SELECT rowid, start, body, checksum FROM trends WHERE start >= ? AND device = ?",
			[]any{from.UnixMilli(), device}, []any{&id, &start, &body, &sum}, func() bool {
				if t.db.intact("trends", body, sum, start, device) {
					byStart[start] = body
				} else {
					damaged = append(damaged, rowRef{id, sum})
				}
				return true
			})
	})
	if damaged != nil { // any others go at the next call
		_ = t.db.discard("trends", damaged[0]) // it reports its own failure
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, block := range t.unsaved {
		if key, block := t.shift(key, block, 0, t.steps.stepped()); key.device == device && key.start >= from.UnixMilli() {
			byStart[key.start] = block
		}
	}
	for _, start := range slices.Sorted(maps.Keys(byStart)) {
		blocks = append(blocks, byStart[start])
	}
	return blocks
}
