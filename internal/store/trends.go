package store

import (
	"cmp"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"time"
)

const trendsKept = 8 * 24 * time.Hour

type trendKey struct {
	start  int64 // Unix milliseconds
	device string
}

func compareTrendKeys(a, b trendKey) int {
	return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.device, b.device))
}

// SaveTrend implements web.Archive.
func (s *Store) SaveTrend(device string, start time.Time, block []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unsaved.trends == nil {
		s.unsaved.trends = map[trendKey][]byte{}
		// The blocks of all devices come together, and should share one write.
		time.AfterFunc(time.Second, s.signal)
	}
	s.unsaved.trends[trendKey{start.UnixMilli(), device}] = append([]byte{}, block...)
}

// Trends implements web.Archive.
func (s *Store) Trends(device string, from time.Time) (blocks [][]byte) {
	s.disk.Lock()
	defer s.disk.Unlock()
	byStart := map[int64][]byte{}
	var damaged []int64
	s.read(func() error {
		var start, sum int64
		var body []byte
		return eachRow(s.db, "SELECT start, body, checksum FROM trends WHERE start >= ? AND device = ?", []any{from.UnixMilli(), device}, []any{&start, &body, &sum}, func() bool {
			if s.intact(fmt.Sprint("trend ", device, " ", start), body, sum) {
				byStart[start] = body
			} else {
				damaged = append(damaged, start)
			}
			return true
		})
	})
	for _, start := range damaged {
		_ = s.write(func(tx *sql.Tx) error { // write reports its own failure
			_, err := tx.Exec("DELETE FROM trends WHERE start = ? AND device = ?", start, device)
			return err
		})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, block := range s.unsaved.trends {
		if key.device == device && key.start >= from.UnixMilli() {
			byStart[key.start] = block
		}
	}
	for _, start := range slices.Sorted(maps.Keys(byStart)) {
		blocks = append(blocks, byStart[start])
	}
	return blocks
}
