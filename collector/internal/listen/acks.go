package listen

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/frame"
)

const (
	// shortestTimeout is less than any master waits before it tries again.
	shortestTimeout = 50 * time.Millisecond
	// A write takes up to twice as long as a read. ackMargin is added for adapters and gateways.
	ackMargin = 100 * time.Millisecond
	// unknownAckTime is allowed to a device whose reads have not been heard.
	unknownAckTime = 400 * time.Millisecond
)

// acks decides whether a write was acknowledged. The reply to function 5 or 6 is the same bytes as the request, and so
// as the master's next try. Only time tells them apart: a reply comes as fast as the device's other replies,
// and tries come one timeout apart. In doubt it is a try, so that a write is unconfirmed rather than falsely done.
type acks struct {
	// held repeats the current request, and waits for the next frame to show what it is.
	held *heldAck
	// timeout is the time between the master's tries, once three have shown it.
	timeout time.Duration
	// silent says, by unit, that its last read had no reply.
	silent [256]bool
	// unanswered is the last write that had no reply, though one may still come.
	unanswered *Exchange
}

type heldAck struct {
	found
	until time.Time
}

// aboutEqual allows for the jitter of a master's timer and of our adapter.
func aboutEqual(a, b time.Duration) bool { return (a - b).Abs() <= tolerance(b) }

func tolerance(d time.Duration) time.Duration { return d/8 + 15*time.Millisecond }

func (a *acks) noteRead(x *Exchange) {
	if !x.IsWrite() {
		a.silent[uint8(x.Unit)] = x.Outcome == Unanswered
	}
}

func (a *acks) missed(x *Exchange) {
	if x.IsWrite() {
		a.unanswered = x
	}
}

// outcomeOf judges a reply to function 15 or 16. It has no values, so it may be the late reply to a write of others.
func (a *acks) outcomeOf(x *Exchange, now time.Time) Outcome {
	earlier := a.unanswered
	if earlier == nil || earlier.Request != x.Request {
		return Answered
	}
	a.unanswered = nil
	if now.Sub(earlier.Asked) <= wire.LateWindow && !slices.Equal(earlier.Words, x.Words) {
		return Discarded
	}
	return Answered
}

func repeats(f found, x *Exchange) bool {
	return f.isRequest && x.IsOwnReply() && f.Request() == x.Request.Request && slices.Equal(x.written(f.Data), x.Words)
}

// slowestRead returns the longest time that a unit has lately taken to answer a read, or 0.
func (l *Line) slowestRead(unit int) (slowest time.Duration) {
	for s, g := range l.groups {
		if int(s.Unit) == unit {
			slowest = max(slowest, g.replyTime)
		}
	}
	return slowest
}

// mayAcknowledge reports whether a frame that looks like a request can be the reply to the current one.
func (l *Line) mayAcknowledge(f found) bool {
	x := l.current
	if x == nil || !repeats(f, x) {
		return false
	}
	took, longest := f.at.Sub(x.Asked), unknownAckTime
	if slowest := l.slowestRead(x.Unit); slowest > 0 {
		longest = 2*slowest + ackMargin
	}
	if took < shortestTimeout {
		return true
	}
	return took < longest && !aboutEqual(took, l.acks.timeout) && !l.acks.silent[uint8(x.Unit)]
}

func (l *Line) holdAck(f found) {
	took := f.at.Sub(l.current.Asked)
	l.acks.held = &heldAck{f, f.at.Add(took + tolerance(took))}
	if took < shortestTimeout {
		l.acceptAck()
	}
}

func (l *Line) acceptAck() {
	if held := l.acks.held; held != nil {
		l.acks.held, l.afterNoise = nil, false
		l.Counts.Replies++
		l.finish(Answered, held.at)
	}
}

// settleAck decides on the held frame by the one that follows it.
func (l *Line) settleAck(next found) {
	held, x := l.acks.held, l.current
	if held == nil {
		return
	}
	took := held.at.Sub(x.Asked)
	evenlySpaced := next.isRequest && aboutEqual(next.at.Sub(held.at), took)
	slow := took > l.slowestRead(x.Unit)
	switch {
	case evenlySpaced && repeats(next, x): // a third try
		l.acks.timeout = took
	case slow && evenlySpaced: // the master has waited for its timeout again, and gone on
	case slow && repeats(next, x) && next.at.Before(held.until): // the reply to the second try
	case !next.isRequest && int(next.Unit) == x.Unit && int(next.Function) == x.Function|frame.ExceptionFlag:
		// the second try was refused
	default:
		l.acceptAck()
		return
	}
	l.acks.held = nil
	l.takeRequest(held.found)
}
