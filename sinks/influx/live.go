package influx

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// longestInMemory is what a crash may cost: by then, a sample is acknowledged or on disk.
	longestInMemory = 2 * time.Second
	batchEvery      = time.Second
	// A slow server gets shorter batches, in steps of shortestBatch, which leave it more time to answer.
	// They leave ackMargin more than its slowest answer within shortBatchesFor.
	shortestBatch   = 250 * time.Millisecond
	ackMargin       = 300 * time.Millisecond
	shortBatchesFor = time.Hour
	// After mostLateAcks in a row that no batch is short enough for, short batches only add to the writes.
	mostLateAcks = 8
	mostInFlight = int(longestInMemory/shortestBatch) + 1
	// refusedFieldRetry is how often live values of a refused field are offered again.
	refusedFieldRetry = time.Minute
)

// liveSender posts each new batch at once, past any backlog and without waiting for the one before.
type liveSender struct {
	sink     *Sink
	ctx      context.Context
	senders  *sync.WaitGroup
	filter   *fieldFilter
	inFlight chan struct{}

	mu         sync.Mutex
	short      time.Duration
	shortUntil time.Time
	lateAcks   int
}

func newLiveSender(ctx context.Context, s *Sink, senders *sync.WaitGroup) *liveSender {
	return &liveSender{
		sink: s, ctx: ctx, senders: senders, filter: newFieldFilter(s, refusedFieldRetry),
		inFlight: make(chan struct{}, mostInFlight),
	}
}

// interval is the time between batches.
func (l *liveSender) interval() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, down := l.sink.status.down(); !down && time.Now().Before(l.shortUntil) {
		return l.short
	}
	return batchEvery
}

func (l *liveSender) noteAckTime(took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if took >= longestInMemory-shortestBatch {
		l.lateAcks++
		if l.lateAcks >= mostLateAcks {
			l.shortUntil = time.Time{}
		}
		return
	}
	l.lateAcks = 0
	needed := min(max((longestInMemory-ackMargin-took).Truncate(shortestBatch), shortestBatch), batchEvery)
	if needed <= l.short || time.Now().After(l.shortUntil) {
		l.short, l.shortUntil = needed, time.Now().Add(shortBatchesFor)
	}
}

// send has the batch acknowledged or on disk by the deadline.
func (l *liveSender) send(b batch, deadline time.Time) {
	if _, down := l.sink.status.down(); !down {
		select {
		case l.inFlight <- struct{}{}:
			l.senders.Go(func() {
				l.follow(b, deadline)
				<-l.inFlight
			})
			return
		default:
		}
	}
	l.sink.outbox.Append(b.body, b.samples)
	l.sink.newBacklog.Raise()
}

// follow sees one batch through to the server or to the backlog.
func (l *liveSender) follow(b batch, deadline time.Time) {
	s := l.sink
	storedAs := make(chan int64, 1)
	store := func() { storedAs <- s.outbox.Append(b.body, b.samples) }
	late := time.AfterFunc(time.Until(deadline), store)
	began := time.Now()
	refused, err := l.deliver(&b)
	if !errors.Is(err, errSearchRunning) {
		s.status.report(liveData, began, err, false)
	}
	inTime := late.Stop()
	if err != nil {
		if inTime {
			store()
		}
		<-storedAs
		s.newBacklog.Raise()
		return
	}
	l.noteAckTime(time.Since(began))
	s.status.deliveredUpTo(b.newest)
	if inTime || s.takeBack(<-storedAs) {
		s.countDelivery(b.samples, refused, countFields)
	}
	l.filter.retryOne(l.ctx, refused)
}

// deliver unpacks the batch only if its lines must change.
func (l *liveSender) deliver(b *batch) ([]refusal, error) {
	s := l.sink
	if err := s.client.ready(l.ctx); err != nil {
		return nil, err
	}
	shift := s.config.Clock.Stepped() - b.stepped
	b.newest = b.newest.Add(shift)
	var answer error
	if shift == 0 && !l.filter.withholds() {
		answer = s.client.post(l.ctx, b.body)
		if !isContentRefused(answer) {
			return nil, answer
		}
	}
	var lines bytes.Buffer
	if _, err := expand(&lines, b.body); err != nil {
		return nil, err
	}
	shiftTimes(&lines, 0, shift)
	return l.filter.deliver(l.ctx, lines.Bytes(), answer)
}

// takeBack removes a batch that was acknowledged late from the disk, unless the backlog's sender has it and will.
func (s *Sink) takeBack(id int64) bool {
	s.claiming.Lock()
	defer s.claiming.Unlock()
	if id != 0 && id <= s.lastClaimed {
		return false
	}
	s.outbox.Remove(id, id)
	return true
}
