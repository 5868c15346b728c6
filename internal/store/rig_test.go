package store

import (
	"bytes"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/logtest"
)

var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// rig is an open store, with what it has logged and announced.
type rig struct {
	*Store
	t      *testing.T
	closed bool
	log    logtest.Buffer

	heard     sync.Mutex
	announced []string
}

func open(t *testing.T, dir string) *rig {
	t.Helper()
	return openWithClock(t, clock.New(nil), dir)
}

func openWithClock(t *testing.T, c *clock.Clock, dir string) *rig {
	t.Helper()
	r := &rig{t: t}
	var err error
	r.Store, err = OpenWithClock(c, dir, slog.New(slog.NewTextHandler(&r.log, nil)), func(e collector.Event) {
		r.heard.Lock()
		defer r.heard.Unlock()
		r.announced = append(r.announced, e.ID)
	})
	must(t, err)
	r.Configure(math.MaxInt64, InfluxDB, MQTT)
	t.Cleanup(func() {
		if !r.closed {
			_ = r.Close()
		}
	})
	return r
}

func (r *rig) announcements() string {
	r.heard.Lock()
	defer r.heard.Unlock()
	return strings.Join(r.announced, " ")
}

func (r *rig) close() {
	r.t.Helper()
	r.closed = true
	must(r.t, r.Close())
}

func (r *rig) reopen() *rig {
	r.t.Helper()
	r.close()
	return open(r.t, r.db.dir)
}

func (r *rig) exec(statement string) {
	r.t.Helper()
	r.db.Lock()
	defer r.db.Unlock()
	_, err := r.db.conn.Exec(statement)
	must(r.t, err)
}

func event(n int, kind string) collector.Event {
	e := collector.Event{Time: epoch.Add(time.Duration(n) * time.Second), Device: "boiler", DeviceID: "boiler", Kind: kind, ID: fmt.Sprint("e", n)}
	if kind == "lockout" {
		e.Problem = e.ID
	}
	return e
}

// commit stores the events numbered from first to last.
func (r *rig) commit(kind string, first, last int) error {
	var events []collector.Event
	for n := first; n <= last; n++ {
		events = append(events, event(n, kind))
	}
	return <-r.Commit("boiler", fmt.Append(nil, "state ", last), events)
}

func (r *rig) pending(q Queue, limit int) string {
	var ids []string
	for _, e := range r.Queue(q).Pending(limit) {
		ids = append(ids, e.ID)
	}
	return strings.Join(ids, " ")
}

const batchSize, batchSamples = 1000, 10

func batch(n int) []byte { return bytes.Repeat(fmt.Appendf(nil, "batch%05d", n), batchSize/10) }

// fill appends the batches numbered from first to last, which are also their ids.
func (r *rig) fill(first, last int) {
	r.t.Helper()
	for n := first; n <= last; n++ {
		equal(r.t, "the id", r.outbox.Append(batch(n), batchSamples), int64(n))
	}
}

// checkNewestKept wants an unbroken run of batches up to the last, and all before them counted as dropped.
func (r *rig) checkNewestKept(last int) (kept int) {
	r.t.Helper()
	batches := r.outbox.Oldest(math.MaxInt)
	for i, b := range batches {
		if n := last - len(batches) + 1 + i; !bytes.Equal(b.Body, batch(n)) {
			r.t.Fatalf("%.10s is in the place of batch %d", b.Body, n)
		}
	}
	r.checkBacklog(len(batches), last-len(batches))
	return len(batches)
}

func (r *rig) checkBacklog(held, dropped int) {
	r.t.Helper()
	equal(r.t, "samples, bytes and dropped", fmt.Sprint(r.outbox.Backlog()), fmt.Sprint(held*batchSamples, held*batchSize, dropped*batchSamples))
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
