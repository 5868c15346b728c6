package wire

import (
	"bytes"
	"errors"
	"time"

	"modbus-collector/collector/internal/wire/frame"
)

// exchange is a request on the line, and the best reply to it so far.
type exchange struct {
	*Request
	times       *replyTimes
	transaction uint16
	sent        time.Time
	timeout     time.Duration
	// patient has another read's words heard out until the timeout.
	patient bool

	// arrived is zero until a reply has come. Its data is in Line.data.
	arrived time.Time
	took    time.Duration
	bytes   fingerprint
	novelty novelty
	// age is the time since the same bytes were last heard, unless they are fresh.
	age time.Duration
	// rivalled says that a different reply came too.
	exception, rivalled bool
	// misfit says that it is a copy which does not even have the right shape.
	misfit bool

	// contested says that another master's reply could pass for ours.
	contested bool
	// heardUnasked says that a fresh reply of another shape came first. If ours follows, that was another master's.
	heardUnasked bool
	miss         NoReply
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
	case errors.Is(err, errBeyondLibrary) && x.isRead() && !l.link.everAnswered:
		l.timing.noteDelay(time.Since(x.sent) - x.Expect)
		return l.exchange(x) // now on our own socket
	case errors.Is(err, errBeyondLibrary):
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

// listen takes in all that is heard until the reply has come, no better one can follow, and the silence after it is
// over.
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
			l.consider(x, m, now)
		default:
			l.overhear(x, m, now)
		}
		if x.arrived.IsZero() {
			x.timeout = max(x.timeout, l.Timeout(x.Request)) // a late reply may just have shown that the link is slow
			until = x.sent.Add(x.timeout)
		} else if until = later(x.arrived.Add(x.Silence+l.settings.FrameGap()), l.hearOutUntil(x)); !until.After(now) &&
			!l.link.hasMore() {
			return nil
		}
		if now.Sub(until) > longestNoise {
			return nil
		}
	}
}

// answers reports whether a message has the form of the reply to x.
func (l *Line) answers(x *exchange, m *message, now time.Time) bool {
	if m.kind != reply || m.stale || x.contested {
		return false
	}
	got, want := m.Shape(), x.shape()
	if got.Function != want.Function || !m.isException() && got.Bytes != want.Bytes {
		return false
	}
	if l.settings.Scheme() == ModbusTCP && !l.link.usesLibrary() {
		anonymous := got.Unit != want.Unit && namesNoUnit(got.Unit)
		if (anonymous || m.Transaction == 0) && !m.isException() && !l.oddHeaders {
			l.oddHeaders = true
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
	return m.kind == reply && m.Transaction != 0 && !m.stale && x.isRead() && !x.contested &&
		l.repeats.wasTaken(fingerprintOf(m.Frame), now)
}

// consider keeps the likelier of the replies to one request.
func (l *Line) consider(x *exchange, m message, now time.Time) {
	l.keepQuiet(now.Add(x.Silence + l.settings.FrameGap()))
	bytes := fingerprintOf(m.Frame)
	novelty, age := l.repeats.judge(x.target(), bytes, now)
	x.rivalled = x.rivalled || !x.arrived.IsZero() && bytes != x.bytes
	got, want := m.Shape(), x.shape()
	misfit := !m.isException() &&
		(got.Function != want.Function || got.Bytes != want.Bytes || !l.pending.sameUnit(got, want))
	if misfit {
		novelty = borrowed
	} else if !x.isRead() && !m.isException() {
		novelty = fresh // a write is checked by reading it back
	}
	switch {
	case x.arrived.IsZero():
		if x.heardUnasked {
			l.others.noteUnaskedReply(l.log, now)
		}
	case bytes == x.bytes:
		l.doubling.seen(now)
		x.took = max(x.took, min(now.Sub(x.sent), x.times.slowest))
		return
	case novelty == fresh && x.novelty == fresh:
		l.repeats.overhear(bytes, now, now)
		l.repeats.overhear(x.bytes, now, now)
		l.others.noteUnaskedReply(l.log, now)
		x.arrived, x.contested = time.Time{}, true
		x.miss.note(heardOtherMaster)
		return
	case novelty < x.novelty:
		l.doubling.seen(now)
		return
	default:
		l.doubling.seen(now)
	}
	x.arrived, x.took, x.bytes, x.novelty, x.age, x.exception = now, now.Sub(x.sent), bytes, novelty, age, m.isException()
	l.data = append(l.data[:0], m.Data...)
	x.misfit = misfit
}

// hearOutUntil returns how long the real reply may still come, if the one that we have is not it.
func (l *Line) hearOutUntil(x *exchange) time.Time {
	due := x.times.due()
	if x.times.replies == 0 {
		due = x.Expect + l.timing.roundTrip
	}
	switch {
	case l.link.usesLibrary():
		return time.Time{}
	case l.others.unseen.holds(x.arrived) && x.novelty != steady:
		return x.arrived.Add(min(due+adapterJitter, x.timeout)) // our request may wait in the gateway behind the other's
	case x.times.isEarly(x.took):
	case x.novelty == fresh, x.novelty == steady && !l.doubling.holds(x.arrived):
		return time.Time{}
	}
	if x.patient && x.novelty == borrowed {
		due = x.timeout
	}
	return x.sent.Add(min(due, x.timeout))
}

// refusal turns an exception into the request's error.
func (l *Line) refusal(x *exchange) error {
	code := Exception(l.data[0])
	l.repeats.overhear(x.bytes, x.arrived, x.arrived)
	switch {
	case code.FromGateway():
		l.timing.noteGatewayWait(x.took)
		x.arrived = time.Time{} // the device may yet answer, and the gateway pass that on as the next reply
		l.block(x, true)
		return heardGatewayGiveUp(code)
	case l.pending.mayRefuse(x.shape(), x.arrived), x.novelty != fresh && l.doubling.holds(x.arrived):
		l.block(x, true)
		return Doubtful{code}
	}
	return code
}

// explain says what was heard in place of a reply.
func (l *Line) explain(x *exchange) NoReply {
	miss := heardNothing(l.settings, l.link.everAnswered)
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
