package wire

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"modbus-collector/internal/base/frame"
)

// exchange is a request on the line, and the best reply to it so far.
type exchange struct {
	*Request
	times       *replyTimes
	transaction uint16
	sent        time.Time
	timeout     time.Duration
	// waitFullTimeout keeps listening until the timeout after a reply that matches another request.
	waitFullTimeout bool

	// arrived is zero until a reply has come. Its data is in Line.data.
	arrived time.Time
	took    time.Duration
	bytes   fingerprint
	novelty novelty
	// age is the time since the same bytes were last heard, unless they are new.
	age time.Duration
	// conflicting says that a different reply came too.
	conflicting bool
	exception   bool
	// wrongShape says that it is a copy which does not even have the right shape.
	wrongShape bool

	// ambiguous says that another master's reply could pass for ours.
	ambiguous bool
	// heardUnasked says that a new reply of another shape came first. If ours follows, that was another master's.
	heardUnasked bool
	miss         NoReply
	// passedOver is the shape of the last reply that was heard since the request, and not taken.
	passedOver *frame.Shape
}

// exchange sends a request once. It returns nil if a reply came that is no exception.
func (l *Line) exchange(x *exchange) error {
	if until := l.BlockedUntil(x.Request); !until.IsZero() {
		return Blocked{until}
	}
	x.times, x.timeout = l.timing.of(x.shape()), l.Timeout(x.Request)
	if err := l.awaitQuiet(x); err != nil {
		return notSent{err}
	}
	if until := l.BlockedUntil(x.Request); !until.IsZero() {
		return Blocked{until}
	}
	if !x.isRead() {
		l.lastWrite = x.target()
	}
	x.sent = time.Now()
	var err error
	x.transaction, err = l.link.send(x.Request, x.timeout)
	if err == nil {
		err = l.listen(x)
	}
	l.listenedAt = time.Now()
	switch {
	case errors.Is(err, errLibraryCannotParse) && x.isRead() && !l.link.everAnswered:
		l.timing.noteDelay(time.Since(x.sent) - x.Expect)
		return l.exchange(x) // try again without the library
	case errors.Is(err, errLibraryCannotParse):
		err = heardDamagedReply
	case err != nil && l.settings.Scheme() == ModbusTCP:
		return err // no reply follows on another connection
	case err == nil && x.arrived.IsZero():
		err = l.explain(x)
	case err == nil && x.exception:
		return l.refusal(x)
	case err == nil:
		return nil
	}
	l.block(x, true)
	return err
}

// listen reads the line until the timeout, or until the reply has come and no better one can follow.
// It also waits out the silence that the device needs after its reply.
func (l *Line) listen(x *exchange) error {
	for until := x.sent.Add(x.timeout); ; {
		m, err := l.link.next(until)
		now := time.Now()
		switch {
		case err != nil && x.arrived.IsZero():
			return err
		case err != nil || m.kind == silence:
			return nil
		case l.answers(x, &m, now), l.isRelabelledCopy(x, m, now):
			l.keepLikelier(x, m, now)
		default:
			l.overhear(x, m, now)
		}
		if x.arrived.IsZero() {
			x.timeout = max(x.timeout, l.Timeout(x.Request)) // a late reply may just have shown that the link is slow
			until = x.sent.Add(x.timeout)
		} else {
			until = later(x.arrived.Add(x.Silence+l.settings.FrameGap()), l.keepListeningUntil(x))
			if !until.After(now) && !l.link.hasMore() {
				return nil
			}
		}
		if now.Sub(until) > longestNoise {
			return nil
		}
	}
}

// answers reports whether a message has the form of the reply to x.
func (l *Line) answers(x *exchange, m *message, now time.Time) bool {
	if m.kind != reply || m.stale || x.ambiguous {
		return false
	}
	got, want := m.Shape(), x.shape()
	if got.Function != want.Function || !m.isException() && got.Bytes != want.Bytes {
		return false
	}
	if l.settings.Scheme() == ModbusTCP && !l.link.usesLibrary() {
		anonymous := got.Unit != want.Unit && namesNoUnit(got.Unit)
		if (anonymous || m.Transaction == 0) && !m.isException() && !l.loggedOddHeaders {
			l.loggedOddHeaders = true
			l.log.Info("replies do not repeat the request's transaction id or unit id; they are read all the same",
				"transaction_id", m.Transaction, "unit_id", got.Unit)
		}
		if anonymous && m.Transaction == 0 && !m.isException() {
			l.pending.anyUnit = true
			return l.pending.blockedUntil(want, now).IsZero()
		} else if anonymous {
			m.Unit = want.Unit
		}
	}
	return m.Unit == want.Unit && (x.isRead() || m.isException() || bytes.HasPrefix(x.appendData(nil), m.Data))
}

// namesNoUnit reports whether a unit id is one that some Modbus TCP devices put on every reply.
func namesNoUnit(id uint8) bool { return id == 0 || id == 255 }

// isRelabelledCopy reports whether a gateway has answered a read with a copy of another read's reply.
// It will not answer twice, so there is no use in waiting for the timeout.
func (l *Line) isRelabelledCopy(x *exchange, m message, now time.Time) bool {
	return m.kind == reply && m.Transaction != 0 && !m.stale && x.isRead() && !x.ambiguous &&
		l.recent.wasTaken(fingerprintOf(m.Frame), now)
}

// keepLikelier keeps the likelier of the replies to one request.
func (l *Line) keepLikelier(x *exchange, m message, now time.Time) {
	l.keepQuiet(now.Add(x.Silence + l.settings.FrameGap()))
	bytes := fingerprintOf(m.Frame)
	novelty, age := l.recent.classify(x.target(), bytes, now)
	x.conflicting = x.conflicting || !x.arrived.IsZero() && bytes != x.bytes
	got, want := m.Shape(), x.shape()
	wrongShape := !m.isException() &&
		(got.Function != want.Function || got.Bytes != want.Bytes || !l.pending.sameUnit(got, want))
	if wrongShape {
		novelty = matchesOtherRequest
	} else if !x.isRead() && !m.isException() {
		novelty = newBytes // a write is checked by reading it back
	}
	switch {
	case x.arrived.IsZero():
		if x.heardUnasked {
			l.others.noteUnaskedReply(l.log, now)
		}
	case bytes == x.bytes:
		l.duplicates.seen(now)
		x.took = max(x.took, min(now.Sub(x.sent), x.times.slowest))
		return
	case novelty == newBytes && x.novelty == newBytes:
		l.recent.overhear(bytes, now, now)
		l.recent.overhear(x.bytes, now, now)
		l.others.noteUnaskedReply(l.log, now)
		x.arrived = time.Time{}
		x.ambiguous = true
		x.miss.note(heardOtherMaster)
		return
	case novelty < x.novelty:
		l.duplicates.seen(now)
		return
	default:
		l.duplicates.seen(now)
	}
	x.arrived, x.took = now, now.Sub(x.sent)
	x.bytes, x.novelty, x.age = bytes, novelty, age
	x.exception = m.isException()
	l.data = append(l.data[:0], m.Data...)
	x.wrongShape = wrongShape
}

// keepListeningUntil returns how long the real reply may still come, if the one that we have is not it.
func (l *Line) keepListeningUntil(x *exchange) time.Time {
	due := x.times.due()
	if x.times.replies == 0 {
		due = x.Expect + l.timing.roundTrip
	}
	switch {
	case l.link.usesLibrary():
		return time.Time{}
	case l.others.hiddenRequests.active(x.arrived) && x.novelty != unchanged:
		return x.arrived.Add(min(due+adapterJitter, x.timeout)) // our request may wait in the gateway behind the other's
	case x.times.isEarly(x.took):
	case x.novelty == newBytes, x.novelty == unchanged && !l.duplicates.active(x.arrived):
		return time.Time{}
	}
	if x.waitFullTimeout && x.novelty == matchesOtherRequest {
		due = x.timeout
	}
	return x.sent.Add(min(due, x.timeout))
}

// refusal turns an exception into the request's error.
func (l *Line) refusal(x *exchange) error {
	code := Exception(l.data[0])
	l.recent.overhear(x.bytes, x.arrived, x.arrived)
	switch {
	case code.FromGateway():
		l.timing.noteGatewayWait(x.took)
		x.arrived = time.Time{} // the device may yet answer, and the gateway pass that on as the next reply
		l.block(x, true)
		return heardGatewayGiveUp(code)
	case l.pending.mayGetException(x.shape(), x.arrived), x.novelty != newBytes && l.duplicates.active(x.arrived):
		l.block(x, true)
		return Doubtful{code}
	}
	return code
}

// explain says what was heard in place of a reply.
func (l *Line) explain(x *exchange) NoReply {
	miss := heardNothing(l.settings, l.link.everAnswered)
	if other := x.passedOver; other != nil {
		miss.Detail = fmt.Sprintf("only a reply that cannot be this request's came: from address %d, with function %d "+
			"and %d bytes of data", other.Unit, other.Function, other.Bytes)
	}
	miss.note(x.miss)
	miss.note(l.link.unanswered(x.Request, x.timeout))
	return miss
}

func (l *Line) keepQuiet(until time.Time) { l.quietUntil = later(l.quietUntil, until) }

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// messageKind is what a link has heard.
type messageKind int

const (
	silence messageKind = iota // nothing until the deadline
	noise                      // bytes that are no frame, or not yet
	ownEcho                    // the request that we have just sent
	request                    // any other request
	reply
)

// message is one thing heard on a link. Its data is valid until the next is asked for.
type message struct {
	kind messageKind
	frame.Frame
	// stale marks a reply that began before our request was sent, or has another transaction id.
	stale bool
}

func (m message) isException() bool { return m.Function&frame.ExceptionFlag != 0 }
