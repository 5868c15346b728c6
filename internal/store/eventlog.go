package store

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
)

// logQuery asks for the newest events by wall time. An empty deviceID, nil kinds and a zero time each mean any.
type logQuery struct {
	deviceID string
	kinds    []string
	before   time.Time
	limit    int
}

func (q logQuery) matches(e *collector.Event) bool {
	return (q.before.IsZero() || e.Time.UnixMilli() < q.before.UnixMilli()) &&
		(q.deviceID == "" || q.deviceID == e.DeviceID) && (q.kinds == nil || slices.Contains(q.kinds, e.Kind))
}

// eachRunQuery lists the runs that have events, with one step through the index for each.
const eachRunQuery = `WITH RECURSIVE runs(run) AS (SELECT min(run) FROM events
	UNION ALL SELECT (SELECT min(run) FROM events WHERE run > runs.run) FROM runs WHERE run IS NOT NULL)
	SELECT run, (SELECT max(time) FROM events WHERE run = runs.run) FROM runs WHERE run IS NOT NULL`

// runSpan is a run that has events. correction makes its times wall time, and newest is its last wall time.
type runSpan struct {
	run                string
	correction, newest int64
}

// runsNewestFirst returns the runs that have events.
func runsNewestFirst(db querier, timeline clock.Timeline) (runs []runSpan, err error) {
	var r runSpan
	err = eachRow(db, eachRunQuery, nil, []any{&r.run, &r.newest}, func() bool {
		r.correction = timeline.Correction(r.run).Milliseconds()
		r.newest += r.correction
		runs = append(runs, r)
		return true
	})
	slices.SortFunc(runs, func(a, b runSpan) int { return cmp.Compare(b.newest, a.newest) })
	return runs, err
}

// inRun returns the query for the sequence numbers and times of the newest matches in one run.
func (q logQuery) inRun(r runSpan) (query string, args []any) {
	before := int64(math.MaxInt64)
	if !q.before.IsZero() {
		before = q.before.UnixMilli() - r.correction
	}
	query = "SELECT sequence, time FROM events WHERE run = ? AND time < ? AND ? IN ('', device_id)"
	args = []any{r.run, before, q.deviceID}
	if q.kinds != nil {
		query += " AND kind IN (NULL" + strings.Repeat(", ?", len(q.kinds)) + ")"
		for _, kind := range q.kinds {
			args = append(args, kind)
		}
	}
	return query + " ORDER BY time DESC LIMIT ?", append(args, q.limit)
}

// bySequences is the end of a query for the events whose sequence numbers are in a JSON list.
const bySequences = "sequence IN (SELECT value FROM json_each(?)) ORDER BY sequence"

func jsonList(numbers []int64) string {
	encoded, _ := json.Marshal(numbers) // numbers always encode
	return string(encoded)
}

// find returns the argument for bySequences. Each run has its own correction, so each is searched by itself.
func (q logQuery) find(db querier, timeline clock.Timeline) (sequences string, err error) {
	type match struct{ sequence, wallMilli int64 }
	var matches []match
	runs, err := runsNewestFirst(db, timeline)
	for _, r := range runs {
		if err != nil || q.limit <= 0 || len(matches) == q.limit && matches[q.limit-1].wallMilli > r.newest {
			break
		}
		var m match
		query, args := q.inRun(r)
		err = eachRow(db, query, args, []any{&m.sequence, &m.wallMilli}, func() bool {
			m.wallMilli += r.correction
			matches = append(matches, m)
			return true
		})
		slices.SortFunc(matches, func(a, b match) int { return cmp.Compare(b.wallMilli, a.wallMilli) })
		matches = matches[:min(len(matches), q.limit)]
	}
	list := make([]int64, len(matches))
	for i, m := range matches {
		list[i] = m.sequence
	}
	return jsonList(list), err
}

// newestFirst sorts events, and cuts them to the limit.
func (q logQuery) newestFirst(events []collector.Event) []collector.Event {
	slices.SortStableFunc(events, func(a, b collector.Event) int { return b.Time.Compare(a.Time) })
	return events[:min(len(events), max(q.limit, 0))]
}

func (t *eventTable) newest(q logQuery) (events []collector.Event) {
	t.db.Lock()
	defer t.db.Unlock()
	for _, e := range t.inMemory() {
		if q.matches(&e.Event) {
			events = append(events, e.Event)
		}
	}
	var sequences string
	t.db.read(func() (err error) {
		sequences, err = q.find(t.db.conn, t.clock.Timeline())
		return err
	})
	stored, _ := t.onDisk(bySequences, sequences)
	for _, e := range stored {
		events = append(events, e.Event)
	}
	return q.newestFirst(events)
}

func (t *eventTable) byID(id string) (collector.Event, bool) {
	t.db.Lock()
	defer t.db.Unlock()
	for _, e := range t.inMemory() {
		if e.ID == id {
			return e.Event, true
		}
	}
	if found, _ := t.onDisk(byEventID, id); len(found) == 1 && found[0].ID == id {
		return found[0].Event, true
	}
	return collector.Event{}, false
}

// each visits the events of a kind since a wall time, in the order in which they were stored.
func (t *eventTable) each(kind string, since time.Time, visit func(clock.Moment, *collector.Event)) {
	t.db.Lock()
	var moments map[int64]clock.Moment
	t.db.read(func() (err error) {
		moments, err = momentsSince(t.db.conn, t.clock.Timeline(), kind, since)
		return err
	})
	unsaved := t.inMemory()
	t.db.Unlock()
	for sequences := range slices.Chunk(slices.Sorted(maps.Keys(moments)), eventsPerPage) {
		t.db.Lock()
		page, _ := t.onDisk(bySequences, jsonList(sequences))
		t.db.Unlock()
		for i := range page {
			visit(moments[page[i].Sequence], &page[i].Event)
		}
	}
	for i := range unsaved {
		if e := &unsaved[i]; e.Kind == kind && !e.Time.Before(since) {
			visit(e.stamped.moment(), &e.Event)
		}
	}
}

// momentsSince finds the events of a kind since a wall time, by their sequence numbers.
func momentsSince(db querier, timeline clock.Timeline, kind string, since time.Time) (map[int64]clock.Moment, error) {
	moments := map[int64]clock.Moment{}
	runs, err := runsNewestFirst(db, timeline)
	for _, r := range runs {
		if err != nil || r.newest < since.UnixMilli() {
			break
		}
		var sequence, milli int64
		err = eachRow(db, "SELECT sequence, time FROM events WHERE run = ? AND time >= ? AND kind = ?",
			[]any{r.run, since.UnixMilli() - r.correction, kind}, []any{&sequence, &milli}, func() bool {
				moments[sequence] = clock.Moment{Run: r.run, Milli: milli}
				return true
			})
	}
	return moments, err
}

// withPresentNames gives events the names that their devices have now. A queue keeps the name of the time.
func withPresentNames(state collector.Store, events []collector.Event) []collector.Event {
	names := map[string]string{}
	for i := range events {
		e := &events[i]
		if _, known := names[e.DeviceID]; !known {
			names[e.DeviceID] = collector.StoredDeviceName(state, e.DeviceID)
		}
		e.Device = cmp.Or(names[e.DeviceID], e.Device)
	}
	return events
}
