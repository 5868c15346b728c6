package store

import (
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series/trend"
)

const (
	// blocksPerDay is how many rows of minutes are summed up into one row of hours.
	blocksPerDay = int64(24 * time.Hour / trend.BlockSpan)
	// One device in so many is summed up in a save, so that a large site does not hold the disk for long.
	// It is well under blocksPerDay, so each gets its turn.
	devicesPerRollup = 32
)

// trendWriter adds rows, sums minutes up into hours, and deletes what is too old.
type trendWriter struct {
	*writer
	timeline clock.Timeline
	lastID   int64
	// added counts the new rows by their step.
	added map[time.Duration]int
}

func writeTrends(w *writer, blocks []trend.Block, timeline clock.Timeline) {
	t := trendWriter{writer: w, timeline: timeline, added: map[time.Duration]int{}}
	t.lastID = t.number("SELECT coalesce(max(id), 0) FROM trend_blocks")
	var newest time.Time
	var devices []string
	for _, b := range blocks {
		t.add(trendRow{Block: b})
		devices = append(devices, b.DeviceID)
		if end := timeline.Wall(b.End); end.After(newest) {
			newest = end
		}
	}
	slices.Sort(devices)
	turns := len(blocks)/devicesPerRollup + 1
	for _, id := range slices.Compact(devices) {
		if turns > 0 && t.number("SELECT count(*) FROM trend_blocks WHERE "+minutesAfter, id, t.covered(id)) >= blocksPerDay {
			t.rollUp(id)
			turns--
		}
	}
	t.deleteBefore(time.Minute, newest.Add(-trend.MinutesKept), newest)
	t.deleteBefore(time.Hour, newest.Add(-trend.HoursKept), newest)
}

func (t *trendWriter) number(query string, args ...any) (n int64) {
	if t.err == nil {
		t.err = eachRow(t.tx, query, args, []any{&n}, func() bool { return false })
	}
	return n
}

func (t *trendWriter) add(row trendRow) {
	t.lastID++
	row.id = t.lastID
	t.put("trend_blocks", row.Body, row.columns()...)
	t.added[row.Step]++
}

// covered returns the id of the device's last row of minutes that is summed up in hours.
func (t *trendWriter) covered(deviceID string) int64 {
	return t.number("SELECT coalesce(max(covers), 0) FROM trend_blocks WHERE device_id = ? AND step = ?",
		deviceID, seconds(time.Hour))
}

// rollUp sums up the device's minutes that no hour covers yet.
func (t *trendWriter) rollUp(deviceID string) {
	covered := t.covered(deviceID)
	if t.err != nil {
		return
	}
	var minutes []trend.Block
	t.err = eachTrendRow(t.tx, true, minutesAfter, []any{deviceID, covered}, func(r trendRow) bool {
		covered = max(covered, r.id)
		if rowChecksum("trend_blocks", r.Body, r.columns()...) == r.sum {
			minutes = append(minutes, r.Block)
		}
		return true
	})
	trend.SortBlocks(minutes, t.timeline)
	for _, hours := range trend.Hours(minutes, t.timeline) {
		t.add(trendRow{Block: hours, covers: covered})
	}
}

// deleteBefore deletes at most twice as many rows as were added, so that a clock that has run ahead cannot sweep all
// away. Rows that such a clock has left after the newest are passed over.
func (t *trendWriter) deleteBefore(step time.Duration, oldest, newest time.Time) {
	if t.err != nil || t.added[step] == 0 {
		return
	}
	var expired []trendRow
	t.err = eachTrendRow(t.tx, false, "step = ? ORDER BY id", []any{seconds(step)}, func(r trendRow) bool {
		end := t.timeline.Wall(r.End)
		if end.Before(oldest) {
			expired = append(expired, r)
		}
		return len(expired) < 2*t.added[step] && (end.Before(oldest) || end.After(newest))
	})
	for _, r := range expired {
		// A device that has gone silent, or has left the config, never fills its last day.
		if step == time.Minute && r.id > t.covered(r.DeviceID) {
			t.rollUp(r.DeviceID)
		}
		t.exec("DELETE FROM trend_blocks WHERE id = ?", r.id)
	}
}
