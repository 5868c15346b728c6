package influx

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"
)

const (
	// Up to drainBytes of batches, about 2 MB of lines, go in one request. On a slow
	// line it is as many as take drainTime, since events wait behind them.
	drainBytes               = 256 << 10
	drainTime                = 2 * time.Second
	drainEvents              = 500
	firstPause, longestPause = time.Second, 15 * time.Second
	// mostSplits bounds the search for refused lines where the server has stored the others anyway.
	mostSplits = 64
	// rejectedSize is that of the file of refused lines; the one before it is kept too.
	rejectedSize = 8 << 20
	rejectQuiet  = time.Hour
)

// drainer sends what waits on disk: events first, then the oldest batches.
type drainer struct {
	*Sink
	ctx    context.Context
	zipper zipper
	lines  bytes.Buffer
	splits int
	// limit is how many bytes of batches the next request takes; there is at least one batch.
	limit int
}

func (s *Sink) drain(running, requests context.Context) {
	d := &drainer{Sink: s, ctx: requests}
	for pause := firstPause; running.Err() == nil; {
		sent, err := d.sendEvents()
		if !sent {
			sent, err = d.sendBatches()
		}
		wake, retry := s.wake, (<-chan time.Time)(nil)
		switch {
		case err != nil:
			answer, _ := errors.AsType[statusError](err)
			wake, retry, pause = nil, time.After(max(pause, answer.retryAfter)), min(2*pause, longestPause)
		case sent:
			pause = firstPause
			continue
		default:
			if s.Health().Problem != "" { // and the disk holds nothing to try with
				s.report(d.canary(), false)
				wake, retry = nil, time.After(firstPause)
			}
			d.lines, d.zipper, d.limit = bytes.Buffer{}, zipper{}, 0
		}
		select {
		case <-wake:
		case <-retry:
		case <-running.Done():
		}
	}
	if !s.isDown() {
		_, _ = d.sendEvents() // what fails stays queued
	}
}

func (d *drainer) sendEvents() (sent bool, err error) {
	events := d.events.Pending(drainEvents)
	if len(events) == 0 {
		return false, nil
	}
	var lines []byte
	for i := range events {
		lines = appendEvent(lines, d.config.Site, &events[i].Event)
	}
	if err = d.deliver(lines, int64(len(events)), func([]byte) int64 { return 1 }); err == nil {
		d.events.Ack(events[len(events)-1].Sequence)
	}
	return true, err
}

func (d *drainer) sendBatches() (sent bool, err error) {
	held, bytes, _ := d.outbox.Backlog()
	if held+bytes == 0 {
		return false, nil
	}
	batches := d.claimOldest(d.limit)
	if len(batches) == 0 {
		return false, nil
	}
	first, last := batches[0].ID, batches[len(batches)-1].ID
	// Not every server reads a gzip stream past its first member, so batches are joined unpacked.
	var samples, size int64
	d.lines.Reset()
	for _, batch := range batches {
		if err := d.zipper.expand(&d.lines, batch.Body); err != nil {
			d.log.Error("a stored batch is unreadable, and is dropped", "error", err)
			d.count(&d.health.Dropped, batch.Samples)
			d.outbox.Remove(batch.ID, batch.ID)
		} else {
			samples, size = samples+batch.Samples, size+int64(len(batch.Body))
		}
	}
	began := time.Now()
	if d.lines.Len() > 0 {
		if err = d.deliver(d.lines.Bytes(), samples, countFields); err != nil {
			d.limit = 0
			return true, err
		}
	}
	const mostGrowth = 8
	d.limit = int(min(drainBytes, size*int64(drainTime)/int64(max(time.Since(began), drainTime/mostGrowth))))
	d.outbox.Remove(first, last)
	// If the disk cannot even delete, do not send the same again at full speed.
	if _, left, _ := d.outbox.Backlog(); left >= bytes {
		time.Sleep(firstPause / 10)
	}
	return true, nil
}

// deliver returns nil once each line is stored or set aside. weigh says how much of total a line is.
func (d *drainer) deliver(lines []byte, total int64, weigh func(line []byte) int64) error {
	err := d.client.post(d.ctx, d.zipper.compress(lines))
	var refused []refusal
	if aboutContent(err) {
		refused, err = d.blame(lines)
	}
	// A server with a broken shard fails on that day's lines alone.
	answer, _ := errors.AsType[statusError](err)
	if d.report(err, answer.status == http.StatusInternalServerError && d.canary() == nil); err != nil {
		return err
	}
	var rejected int64
	for _, r := range refused {
		for line := range bytes.Lines(r.lines) {
			rejected += weigh(line)
		}
	}
	if refused != nil {
		d.setAside(refused, rejected)
	}
	d.count(&d.health.Delivered, max(0, total-rejected))
	return nil
}

func (d *drainer) canary() error {
	l := startLine(nil, seriesKey("collector_sink", "sink", "influxdb", "site", d.config.Site))
	l.integer("rejected", d.Health().Rejected)
	return d.client.post(d.ctx, d.zipper.compress(l.end(time.Now())))
}

type refusal struct {
	lines []byte
	why   error
}

// blame stores what it can of lines that were refused, and returns the others. A proxy or a wrong `org` answers
// 400 to everything, maybe only for a moment: a refusal counts if the server takes a good line before and after it.
func (d *drainer) blame(lines []byte) (refused []refusal, err error) {
	if err = d.canary(); err == nil {
		d.splits = 0
		refused, err = d.isolate(lines)
	}
	if refused != nil {
		err = d.canary()
	}
	return refused, err
}

// isolate posts lines, and halves them for as long as they are refused.
func (d *drainer) isolate(lines []byte) (refused []refusal, err error) {
	why := d.client.post(d.ctx, d.zipper.compress(lines))
	if !aboutContent(why) {
		return nil, why
	}
	middle := bytes.LastIndexByte(lines[:len(lines)/2], '\n') + 1
	if middle == 0 {
		middle = bytes.IndexByte(lines, '\n') + 1
	}
	if d.splits++; middle == 0 || middle == len(lines) || d.splits > mostSplits && strings.Contains(why.Error(), "partial write") {
		return []refusal{{lines, why}}, nil
	}
	for _, half := range [][]byte{lines[:middle], lines[middle:]} {
		more, err := d.isolate(half)
		if err != nil {
			return nil, err
		}
		refused = append(refused, more...)
	}
	return refused, nil
}

func (d *drainer) setAside(refused []refusal, count int64) {
	path := d.config.RejectedPath
	if info, err := os.Stat(path); err == nil && info.Size() > rejectedSize {
		_ = os.Rename(path, path+".old")
	}
	var text []byte
	for _, r := range refused {
		text = fmt.Appendf(text, "# %v\n%s", r.why, r.lines)
	}
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o640)
	if err == nil {
		_, err = file.Write(text)
		err = errors.Join(err, file.Close())
	}
	d.count(&d.health.Rejected, count)
	if d.lastReject.IsZero() || time.Since(d.lastReject) > rejectQuiet {
		d.log.Error("InfluxDB refuses some lines for good; they are set aside, and the others go on", "error", errors.Join(refused[0].why, err), "set_aside", path,
			"check", "a field of the same name with another type, and the retention period")
	}
	d.lastReject = time.Now()
}
