package influx

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const (
	eventsPerRequest = 500
	// mostPassed bounds the events that are delivered past a failing one. Then that one is set aside.
	mostPassed = 2000
	// retriesPerPause bounds the requests for failing events, however many there are.
	retriesPerPause = 10
)

// eventSender sends events in order, but lets them pass one that the server keeps failing on.
type eventSender struct {
	sink  *Sink
	ctx   context.Context
	queue eventCursor
	// failing is by sequence number.
	failing map[int64]failure
	unsaved unsaved
	written writtenBefore
}

type failure struct {
	why     error
	retryAt time.Time
	// passedBy counts the later events that were delivered meanwhile.
	passedBy int
}

func newEventSender(ctx context.Context, s *Sink) *eventSender {
	return &eventSender{
		sink: s, ctx: ctx, queue: asCursor(s.events), failing: map[int64]failure{}, unsaved: unsaved{},
		written: writtenBefore{sink: s},
	}
}

func (d *eventSender) run(running context.Context) {
	d.sink.keepSending(running, queuedEvents, d.sink.newEvents, d.sendNext)
	if _, down := d.sink.status.down(); !down {
		_, _ = d.sendNext() // what fails stays queued
	}
}

// sendNext sends the new events and the second copies that are due, or else one failing event whose turn it is.
func (d *eventSender) sendNext() (next time.Duration, err error) {
	s, began := d.sink, time.Now()
	if s.events.Len() == 0 {
		d.forgetAllBut(nil)
		return untilWoken, nil
	}
	if err := s.client.ready(d.ctx); err != nil {
		s.status.report(queuedEvents, began, err, false)
		return 0, err
	}
	pending := d.queue.Pending(eventsPerRequest + len(d.failing) + min(len(d.unsaved), mostUnsaved))
	d.forgetAllBut(pending)
	chosen, next := d.choose(pending)
	if len(chosen) == 0 {
		return next, nil
	}
	if err := d.send(chosen); err != nil {
		return 0, err
	}
	for i, e := range pending {
		if f := d.failing[e.Sequence]; f.passedBy > mostPassed {
			s.countDelivery(1, []refusal{{lines: d.lines(pending[i : i+1]), why: f.why}}, countEvents)
			d.remove(pending[i : i+1])
		}
	}
	return 0, nil
}

// forgetAllBut drops what is known of events that have left the queue.
func (d *eventSender) forgetAllBut(pending []sinks.QueuedEvent) {
	queued := make(map[int64]bool, len(pending))
	for i := range pending {
		queued[pending[i].Sequence] = true
	}
	maps.DeleteFunc(d.failing, func(sequence int64, _ failure) bool { return !queued[sequence] })
	maps.DeleteFunc(d.unsaved, func(sequence int64, _ time.Time) bool { return !queued[sequence] })
	if len(d.failing) == 0 {
		d.sink.status.forgetProblem(queuedEvents)
	}
}

// choose returns the events to send, or how long it is until there are some.
func (d *eventSender) choose(pending []sinks.QueuedEvent) (chosen []sinks.QueuedEvent, next time.Duration) {
	var due []sinks.QueuedEvent
	next = untilWoken
	for i, e := range pending {
		f, failing := d.failing[e.Sequence]
		retryIn, repeatIn := time.Until(f.retryAt), d.unsaved.untilRepeat(e.Sequence)
		switch {
		case failing && retryIn <= next:
			due = pending[i : i+1]
			next = retryIn
		case failing:
		case repeatIn > 0:
			next = min(next, repeatIn)
		case len(chosen) < eventsPerRequest:
			chosen = append(chosen, e)
		}
	}
	if len(chosen) == 0 && next <= 0 {
		return due, 0
	}
	return chosen, next
}

// send returns an error only if the server takes no data at all.
func (d *eventSender) send(events []sinks.QueuedEvent) error {
	s, began := d.sink, time.Now()
	lacking := d.written.leaveOut(d.ctx, events)
	if len(lacking) == 0 {
		d.remove(events)
		return nil
	}
	// A new filter withholds nothing: each event is offered whole.
	refused, err := newFieldFilter(s, 0).deliver(d.ctx, d.lines(lacking), nil)
	serverWorks := s.takesOtherData(d.ctx, err)
	switch {
	case err == nil:
		d.written.noteWrite()
		done := d.holdUnsaved(events)
		s.countDelivery(int64(max(0, len(lacking)-len(events)+len(done))), withoutOldRecords(refused), countEvents)
		d.remove(done)
		s.status.report(queuedEvents, began, nil, false)
		return nil
	case serverWorks:
		f := failure{why: err} // of several, each is tried alone at once
		if len(events) == 1 {
			f.retryAt = time.Now().Add(longestPause * time.Duration(1+len(d.failing)/retriesPerPause))
		}
		for i := range events {
			f.passedBy = d.failing[events[i].Sequence].passedBy
			d.failing[events[i].Sequence] = f
		}
		s.status.report(queuedEvents, began, err, true)
		return nil
	}
	s.status.report(queuedEvents, began, err, false)
	return err
}

// holdUnsaved takes acknowledged events, and returns those that may leave the queue.
func (d *eventSender) holdUnsaved(events []sinks.QueuedEvent) (done []sinks.QueuedEvent) {
	if !d.sink.client.victoria.Load() {
		return events
	}
	for _, e := range events {
		if _, repeated := d.unsaved[e.Sequence]; repeated || isRoutine(&e.Event) {
			done = append(done, e)
		} else {
			d.unsaved[e.Sequence] = time.Now()
			delete(d.failing, e.Sequence)
		}
	}
	return done
}

func (d *eventSender) remove(events []sinks.QueuedEvent) {
	sequences := make([]int64, len(events))
	for i := range events {
		sequences[i] = events[i].Sequence
		delete(d.failing, sequences[i])
	}
	d.queue.Remove(sequences)
	for sequence, f := range d.failing {
		earlier, _ := slices.BinarySearch(sequences, sequence)
		f.passedBy += len(sequences) - earlier
		d.failing[sequence] = f
	}
}

func (d *eventSender) lines(events []sinks.QueuedEvent) (lines []byte) {
	tags := map[string]map[string]string{}
	for _, device := range d.sink.plant.Devices() {
		if device.Tags != nil {
			tags[device.Name] = device.Tags
		}
	}
	for i := range events {
		e, site := &events[i].Event, d.sink.config.Site
		all := overlay(d.sink.config.siteTags(), tags[e.Device])
		// VictoriaMetrics would count a second copy of the usual line, so that goes only after a sign of a crash.
		if first, repeated := d.unsaved[events[i].Sequence]; !repeated || d.sink.status.wasDownSince(first) {
			lines = appendEvent(lines, site, all, e)
		}
		if d.sink.client.victoria.Load() {
			lines = appendEventInfo(lines, site, all, e)
		}
	}
	return lines
}

// withoutOldRecords leaves out history events that are refused whole. They have the device's own time,
// which may be older than the database keeps, and that is nothing to report.
func withoutOldRecords(refused []refusal) (rest []refusal) {
	for _, r := range refused {
		var lines []byte
		for line := range bytes.Lines(r.lines) {
			if r.field.String() != "" || !bytes.Contains(line, []byte(",kind="+collector.EventHistory+",")) {
				lines = append(lines, line...)
			}
		}
		if lines != nil {
			rest = append(rest, refusal{lines, r.why, r.field})
		}
	}
	return rest
}

// countEvents is 1 for a line with the id. An event that has lost only another field counts as delivered.
func countEvents(line []byte) int64 {
	for _, f := range parseLine(line).fields {
		if string(f.name()) == "id" {
			return 1
		}
	}
	return 0
}
