package influx

import (
	"bytes"
	"context"
	"time"

	"modbus-collector/sinks"
)

const (
	// Up to drainBytes of batches, about 2 MB of lines, go in one request. On a slow
	// line it is as many as take drainTime, which is well within the timeout.
	drainBytes = 256 << 10
	drainTime  = 8 * time.Second
	mostGrowth = 8
)

// backlogSender sends the batches that wait on disk, oldest first.
type backlogSender struct {
	sink   *Sink
	ctx    context.Context
	filter *fieldFilter
	lines  bytes.Buffer
	// limit is how many bytes of batches the next request takes; there is at least one batch.
	limit int
}

// newBacklogSender offers a refused field again with each request, since the next day's shard may take it.
func newBacklogSender(ctx context.Context, s *Sink) *backlogSender {
	return &backlogSender{sink: s, ctx: ctx, filter: newFieldFilter(s, 0)}
}

func (d *backlogSender) run(running context.Context) {
	d.sink.keepSending(running, backlog, d.sink.newBacklog, d.sendOldest)
}

func (d *backlogSender) sendOldest() (next time.Duration, err error) {
	s, began := d.sink, time.Now()
	heldSamples, heldBytes, _ := s.outbox.Backlog()
	if heldSamples+heldBytes == 0 {
		return d.idle()
	}
	if err := s.client.ready(d.ctx); err != nil {
		s.status.report(backlog, began, err, false)
		return 0, err
	}
	batches := s.claimOldest(d.limit)
	if len(batches) == 0 {
		return d.idle()
	}
	samples, size := d.unpack(batches)
	if d.lines.Len() > 0 {
		refused, err := d.filter.deliver(d.ctx, d.lines.Bytes(), nil)
		s.status.report(backlog, began, err, s.takesOtherData(d.ctx, err))
		if err != nil {
			d.limit = 0
			return 0, err
		}
		s.status.forgetProblem(backlog)
		s.status.deliveredUpTo(lastTime(d.lines.Bytes()))
		s.countDelivery(samples, d.filter.retryOne(d.ctx, refused), countFields)
	}
	d.limit = int(min(drainBytes, size*int64(drainTime)/int64(max(time.Since(began), drainTime/mostGrowth))))
	s.outbox.Remove(batches[0].ID, batches[len(batches)-1].ID)
	// If the disk cannot even delete, do not send the same again at full speed.
	if _, left, _ := s.outbox.Backlog(); left >= heldBytes {
		return firstPause / 10, nil
	}
	return 0, nil
}

// idle finds the end of an outage even if the disk holds nothing to try with.
func (d *backlogSender) idle() (next time.Duration, err error) {
	s, began := d.sink, time.Now()
	d.lines, d.limit = bytes.Buffer{}, 0
	s.status.forgetProblem(backlog)
	if _, down := s.status.down(); down {
		err = s.client.ready(d.ctx)
		if err == nil {
			err = s.canary(d.ctx)
		}
		s.status.report(backlog, began, err, false)
	}
	return untilWoken, err
}

// unpack joins the lines of batches, with their times corrected. Not every server reads a gzip stream past its first
// member.
func (d *backlogSender) unpack(batches []sinks.Batch) (samples, size int64) {
	s := d.sink
	d.lines.Reset()
	for _, batch := range batches {
		from := d.lines.Len()
		label, err := expand(&d.lines, batch.Body)
		if err != nil {
			s.log.Error("a stored batch is unreadable, and is dropped", "error", err)
			s.status.drop(batch.Samples)
			s.outbox.Remove(batch.ID, batch.ID)
			continue
		}
		shiftTimes(&d.lines, from, batchCorrection(s.clock.Timeline(), label))
		samples, size = samples+batch.Samples, size+int64(len(batch.Body))
	}
	return samples, size
}

// claimOldest returns batches for the backlog's sender.
func (s *Sink) claimOldest(bytes int) []sinks.Batch {
	s.claiming.Lock()
	defer s.claiming.Unlock()
	batches := s.outbox.Oldest(bytes)
	if len(batches) > 0 {
		s.lastClaimed = batches[len(batches)-1].ID
	}
	return batches
}
