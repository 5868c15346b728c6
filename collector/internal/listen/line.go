package listen

import (
	"maps"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/frame"
)

const (
	// glitch is the most stray bytes that are not taken for the remains of a frame.
	glitch = 2
	// copyWait is how long a reply that may be a copy waits for the real one to show it up.
	copyWait = time.Second
	// mostReads bounds the memory that a master can take which never asks for the same twice.
	mostReads = 10_000
)

// Line pairs another master's requests with their replies. Its zero value is ready for use.
type Line struct {
	Counts Counts

	frames splitter
	// current is the last request, until it has an outcome.
	current *Exchange
	// afterNoise says that a request may have been lost in stray bytes, and has had no reply.
	afterNoise bool
	groups     map[frame.Shape]*group
	reads      int
	// finished exchanges go out in order, each no earlier than its time.
	finished []finished
	acks     acks
}

type finished struct {
	Exchange
	notBefore time.Time
}

// Hear takes the bytes that have arrived, or none to let time pass. It returns the exchanges that are over, in order.
func (l *Line) Hear(bytes []byte, now time.Time) (exchanges []Exchange) {
	l.Counts.Bytes += int64(len(bytes))
	l.frames.add(bytes, now)
	for {
		since := l.frames.settledUntil(now)
		f, skipped, ok := l.frames.next(now, l)
		if skipped > 0 && max(f.stray, l.frames.stray) > glitch {
			l.discardAllCopies(since)
		}
		l.Counts.StrayBytes += int64(skipped)
		if !ok {
			break
		}
		l.take(f)
	}
	if len(l.frames.bytes) == 0 {
		l.giveUpIfOverdue(now)
	}
	for len(l.finished) > 0 && !l.frames.settledUntil(now).Before(l.finished[0].notBefore) {
		exchanges, l.finished = append(exchanges, l.finished[0].Exchange), l.finished[1:]
	}
	return exchanges
}

// Interrupted notes that bytes may have been missed, as while the port was closed.
func (l *Line) Interrupted(now time.Time) {
	l.acceptAck()
	l.discardAllCopies(l.frames.settledUntil(now))
	l.frames, l.afterNoise = splitter{}, true
	if l.current != nil {
		l.miss(Damaged, now)
	}
}

func (l *Line) take(f found) {
	l.settleAck(f)
	if f.stray > glitch {
		// Bytes of just the reply's length were the reply. Any others may hide a request too.
		if l.current != nil && f.isRequest && f.stray == replyLength(l.current) {
			l.finish(Damaged, f.at)
		} else {
			l.afterNoise = true
			if l.current != nil {
				l.miss(Damaged, f.at)
			}
		}
	}
	l.giveUpIfOverdue(f.at)
	switch {
	case !f.isRequest:
		l.takeReply(f)
	case l.mayAcknowledge(f):
		l.holdAck(f)
	default:
		l.takeRequest(f)
	}
}

func replyLength(x *Exchange) int {
	_, length := x.Lengths()
	return length
}

func (l *Line) giveUpIfOverdue(now time.Time) {
	if held := l.acks.held; held != nil && now.After(held.until) {
		l.acceptAck()
	}
	if l.current != nil && now.Sub(l.current.Asked) > wire.LateWindow {
		l.miss(Unanswered, now)
	}
}

func (l *Line) takeRequest(f found) {
	l.Counts.Requests++
	if l.current != nil {
		l.miss(Unanswered, f.at)
	}
	r := Request{f.Request()}
	l.current = &Exchange{Request: r, Words: r.written(f.Data), Asked: f.at}
	if r.Unit == Broadcast {
		l.finish(Unanswered, f.at)
	} else if !r.IsWrite() {
		l.remember(r, f)
	}
}

func (l *Line) remember(r Request, f found) {
	if l.reads >= mostReads {
		l.reads = 0
		maps.DeleteFunc(l.groups, func(_ frame.Shape, g *group) bool {
			clear(g.reads)
			return len(g.missed) == 0
		})
	}
	g := l.groups[r.Shape()]
	if g == nil {
		g = (&group{reads: map[Request]*read{}})
		if l.groups == nil {
			l.groups = map[frame.Shape]*group{}
		}
		l.groups[r.Shape()] = g
	}
	if g.reads[r] == nil {
		g.reads[r] = &read{}
		l.reads++
	}
	g.asked(r, !f.mayBeReply)
}

func (l *Line) takeReply(f found) {
	l.Counts.Replies++
	x, afterNoise := l.current, l.afterNoise
	l.afterNoise = false
	switch {
	case x == nil || int(f.Unit) != x.Unit || int(f.Function&^frame.ExceptionFlag) != x.Function:
		l.unpaired(f, afterNoise)
	case f.Function&frame.ExceptionFlag != 0:
		l.takeException(f)
	case x.IsWrite() && f.Request() == x.Request.Request:
		l.finish(l.acks.outcomeOf(x, f.at), f.at)
	case x.IsWrite() || f.Shape() != x.Shape():
		l.unpaired(f, afterNoise)
	default:
		verdict := l.groups[x.Shape()].judge(x, string(f.Data), f.at, afterNoise)
		if verdict == discard {
			l.discardCopies(x.Shape(), f.at)
			l.finish(Discarded, f.at)
			return
		}
		x.Words = x.AppendValues(nil, f.Data[1:])
		l.finish(Answered, f.at)
		if verdict == takeUnlessCopy {
			l.finished[len(l.finished)-1].notBefore = f.at.Add(copyWait)
		}
	}
}

// takeException leaves the request open to a late reply unless the exception surely ends it. An exception has no length
// to be known by.
func (l *Line) takeException(f found) {
	const acknowledged = 5
	x := l.current
	x.Exception = wire.Exception(f.Data[0])
	if x.Exception == acknowledged || x.Exception.FromGateway() {
		l.miss(Unanswered, f.at)
		return
	}
	for s, g := range l.groups {
		if int(s.Unit) == x.Unit && int(s.Function) == x.Function && g.awaitsOtherThan(x.Request, f.at) {
			l.miss(Discarded, f.at)
			return
		}
	}
	l.finish(Refused, f.at)
}

// unpaired takes a reply too many as a sign that the last ones of its shape went to the wrong requests.
func (l *Line) unpaired(f found, afterNoise bool) {
	s := f.Shape()
	if g := l.groups[s]; g != nil {
		l.discardCopies(s, f.at)
		g.surplus(string(f.Data), f.at, afterNoise)
	}
}

// discardCopies discards the replies of a shape that wait as possible copies, and those that came after them.
func (l *Line) discardCopies(s frame.Shape, now time.Time) {
	afterCopy := false
	for i := range l.finished {
		x := &l.finished[i]
		if x.Shape() != s || x.Outcome != Answered {
			continue
		}
		afterCopy = afterCopy || x.notBefore.After(now)
		if afterCopy {
			l.groups[s].takeBack(x.Request)
			x.Outcome, x.Words, x.notBefore = Discarded, nil, time.Time{}
		}
	}
}

// discardAllCopies is for bytes that were missed or not understood. They may have been the real reply that a copy waits
// for.
func (l *Line) discardAllCopies(now time.Time) {
	for i := range l.finished {
		if x := &l.finished[i]; x.notBefore.After(now) {
			l.discardCopies(x.Shape(), now)
		}
	}
}

// miss ends the current request while its reply may still come.
func (l *Line) miss(outcome Outcome, now time.Time) {
	if g := l.groups[l.current.Shape()]; g != nil {
		l.discardCopies(l.current.Shape(), now)
		g.miss(l.current)
	}
	l.acks.missed(l.current)
	l.finish(outcome, now)
}

func (l *Line) finish(outcome Outcome, now time.Time) {
	l.current.Outcome, l.current.Time = outcome, now
	l.acks.noteRead(l.current)
	l.finished, l.current = append(l.finished, finished{Exchange: *l.current}), nil
}

func (l *Line) replyIsDue(s frame.Shape) bool {
	return l.current != nil && l.current.Shape() == s || l.groups[s] != nil && len(l.groups[s].missed) > 0
}

func (l *Line) isKnown(r Request) bool {
	g := l.groups[r.Shape()]
	return g != nil && g.reads[r] != nil && g.reads[r].sure
}
