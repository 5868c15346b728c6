package store

import (
	"database/sql"
	"iter"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/series/trend"
)

// trendsFormat3 keeps the bodies of the old blocks, which package series still reads. A row's id rises with each new
// row, and its step is in seconds. In a row of hours, covers is the id of the device's last row of minutes that it
// sums up.
var trendsFormat3 = migrationStep{schema: `
	CREATE TABLE trend_blocks (id INTEGER PRIMARY KEY, device_id TEXT NOT NULL, step INTEGER NOT NULL,
		covers INTEGER NOT NULL, run TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
		body BLOB NOT NULL, checksum INTEGER NOT NULL);
	CREATE INDEX trend_blocks_by_device ON trend_blocks (device_id, step, covers);
	CREATE INDEX trend_blocks_by_age ON trend_blocks (step);`,
	convert: func(tx *sql.Tx) error {
		w := &writer{tx: tx}
		var row trendRow
		var firstSample, sum int64
		query := "SELECT start, device, body, checksum FROM trends ORDER BY start, device"
		err := eachRow(tx, query, nil, []any{&firstSample, &row.DeviceID, &row.Body, &sum}, func() bool {
			if checksum(row.Body, firstSample, row.DeviceID) == sum {
				row.id++
				row.Step = time.Minute
				row.Start = clock.Moment{Milli: firstSample}.Add(-time.Minute)
				row.End = clock.Moment{Milli: firstSample}.Add(trend.BlockSpan + time.Minute)
				w.put("trend_blocks", row.Body, row.columns()...)
			}
			return w.err == nil
		})
		if err != nil {
			return err
		}
		w.exec("DROP TABLE trends")
		return w.err
	}}

// unsavedTrendBytes bounds the blocks that a dead disk leaves in memory.
const unsavedTrendBytes = 4 << 20

// trendTable holds the trends' blocks of minutes and of hours.
type trendTable struct {
	db      *database
	clock   *clock.Clock
	changed wake.Signal
	unsaved unsavedRows[trend.Block]
}

type trendRow struct {
	trend.Block
	id, covers, sum int64
}

func seconds(step time.Duration) int64 { return int64(step / time.Second) }

func (r *trendRow) columns() []any {
	return []any{r.id, r.DeviceID, seconds(r.Step), r.covers, r.Start.Run, r.Start.Milli, r.End.Milli}
}

// eachTrendRow visits the rows that a condition selects, until visit returns false. Without withBody, they have none.
func eachTrendRow(db querier, withBody bool, where string, args []any, visit func(trendRow) bool) error {
	var r trendRow
	var step int64
	columns := "id, device_id, step, covers, run, start, end"
	fields := []any{&r.id, &r.DeviceID, &step, &r.covers, &r.Start.Run, &r.Start.Milli, &r.End.Milli}
	if withBody {
		columns += ", body, checksum"
		fields = append(fields, &r.Body, &r.sum)
	}
	return eachRow(db, "SELECT "+columns+" FROM trend_blocks WHERE "+where, args, fields, func() bool {
		r.Step = time.Duration(step) * time.Second
		r.End.Run = r.Start.Run
		return visit(r)
	})
}

func (t *trendTable) add(b trend.Block) {
	if isFirst := t.unsaved.add(b); isFirst {
		// The blocks of all devices come together, and should share one write.
		time.AfterFunc(time.Second, t.changed.Raise)
	}
}

func (t *trendTable) load() error { return nil }

func (t *trendTable) takeChanges() changes {
	taken := t.unsaved.take()
	if taken == nil {
		return nil
	}
	return changeFuncs{func(w *writer) { writeTrends(w, taken, t.clock.Timeline()) }, func() { t.putBack(taken) }}
}

// putBack keeps blocks that could not be written, as far as the newer ones leave room.
func (t *trendTable) putBack(failed []trend.Block) {
	t.unsaved.putBack(failed, unsavedTrendBytes, func(b trend.Block) []byte { return b.Body })
}

// dropOldest gives up a tenth of the minutes, or of the hours once there are no minutes.
func (t *trendTable) dropOldest() bool {
	const oldestTenth = `DELETE FROM trend_blocks WHERE id IN (SELECT id FROM trend_blocks WHERE step = ?1 ORDER BY id
		LIMIT (SELECT count(*) / 10 + 1 FROM trend_blocks WHERE step = ?1))`
	return t.db.deleteAny(oldestTenth, seconds(time.Minute)) || t.db.deleteAny(oldestTenth, seconds(time.Hour))
}

// blocks implements trend.Store. It reads one row at a time, so that a long chart holds up no lockout.
func (t *trendTable) blocks(deviceID string, step time.Duration, from, to time.Time) iter.Seq[trend.Block] {
	return func(yield func(trend.Block) bool) {
		for _, row := range t.list(deviceID, step, from, to) {
			if row.id != 0 {
				row.Body = t.body(row.id)
			}
			if row.Body != nil && !yield(row.Block) {
				return
			}
		}
	}
}

// list returns rows on disk without their bodies, and unsaved blocks with the id 0, oldest first.
func (t *trendTable) list(deviceID string, step time.Duration, from, to time.Time) (rows []trendRow) {
	timeline := t.clock.Timeline()
	var covered int64
	note := func(r trendRow) bool {
		covered = max(covered, r.covers)
		if timeline.Wall(r.End).After(from) && timeline.Wall(r.Start).Before(to) {
			rows = append(rows, r)
		}
		return true
	}
	t.db.Lock()
	defer t.db.Unlock()
	t.db.read(func() error {
		rows, covered = nil, 0
		if step == time.Hour {
			err := eachTrendRow(t.db.conn, false, "device_id = ? AND step = ?", []any{deviceID, seconds(time.Hour)}, note)
			if err != nil {
				return err
			}
		}
		return eachTrendRow(t.db.conn, false, minutesAfter, []any{deviceID, covered}, note)
	})
	for _, b := range t.unsaved.all() {
		if b.DeviceID == deviceID && b.Step <= step {
			note(trendRow{Block: b})
		}
	}
	slices.SortStableFunc(rows, func(a, b trendRow) int { return timeline.Wall(a.Start).Compare(timeline.Wall(b.Start)) })
	return rows
}

// minutesAfter selects a device's rows of minutes above an id. It names covers so that the index finds the id.
const minutesAfter = "device_id = ? AND step = 60 AND covers = 0 AND id > ?"

// body returns nil for a row that is damaged, or has gone.
func (t *trendTable) body(id int64) (body []byte) {
	t.db.Lock()
	defer t.db.Unlock()
	var damaged *rowRef
	t.db.read(func() error {
		return eachTrendRow(t.db.conn, true, "id = ?", []any{id}, func(r trendRow) bool {
			if t.db.intactRow("trend_blocks", r.Body, r.sum, r.columns()...) {
				body = r.Body
			} else {
				damaged = &rowRef{id, r.sum}
			}
			return false
		})
	})
	if damaged != nil {
		_ = t.db.discard("trend_blocks", *damaged) // it reports its own failure
	}
	return body
}
