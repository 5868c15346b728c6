package wire

import (
	"log/slog"
	"time"

	"modbus-collector/internal/base/frame"
)

const (
	// longestNoise is how long a request waits for a quiet line before it fails.
	longestNoise = 2 * time.Second
	// otherMasterTimeout is the least time that another master's request is given for its reply.
	otherMasterTimeout = 500 * time.Millisecond
)

// awaitQuiet opens the link, and listens until the line is free for x.
func (l *Line) awaitQuiet(x *exchange) error {
	defer func() { x.ambiguous, x.miss = false, NoReply{} }()
	var giveUp time.Time
	for reopened := false; ; {
		if err := l.link.open(x.timeout); err != nil {
			return err
		}
		until := later(later(l.quietUntil, l.link.readyAt), l.others.busyUntil)
		m, err := l.link.next(until)
		if err != nil && l.settings.onNetwork() && !reopened {
			reopened = true // many gateways close after each reply, or when idle
			continue
		} else if err != nil || m.kind == silence {
			return err
		}
		now := time.Now()
		l.overhear(x, m, now)
		if giveUp.IsZero() {
			giveUp = later(now, until).Add(longestNoise)
		} else if now.After(giveUp) {
			miss := heard(Noise, "the line is never quiet, and its bytes fit no frame", checkLineSettings, checkOtherMaster,
				checkTermination)
			miss.note(x.miss)
			return miss
		}
	}
}

// overhear handles a message that is not the reply to x.
func (l *Line) overhear(x *exchange, m message, now time.Time) {
	switch m.kind {
	case noise:
		if l.settings.Scheme() != ModbusTCP {
			l.keepQuiet(now.Add(l.settings.FrameGap() + adapterJitter)) // the rest of a frame may follow
		}
		return
	case ownEcho:
		x.miss.note(heardEcho)
		return
	case request:
		l.overhearRequest(x, m, now)
	default:
		l.overhearReply(x, m, now)
	}
	// A gateway's own frames tell nothing of its serial line.
	if l.settings.Scheme() != ModbusTCP || m.kind == reply && !m.isException() {
		l.keepQuiet(now.Add(l.settings.FrameGap() + x.Silence))
	}
}

func (l *Line) overhearRequest(x *exchange, m message, now time.Time) {
	r := m.Request()
	if r.IsOwnReply() {
		if u := l.pending.answeredBy(m, now); u != nil && u.target == targetOf(r) || targetOf(r) == l.lastWrite {
			l.overhearReply(x, m, now)
			return
		}
	}
	if l.pending.isOurs(targetOf(r)) {
		x.miss.note(heardLate) // our echo, over a slow link
	} else {
		l.others.noteRequest(l.log, r, now)
		x.miss.note(heardOtherMaster)
	}
	l.others.busyUntil = now.Add(max(x.timeout, otherMasterTimeout))
	l.pending.add(unanswered{
		target: targetOf(r), shape: r.Shape(), sent: now, blocksUntil: l.others.busyUntil.Add(LateWindow),
		byOtherMaster: true,
	})
	x.ambiguous = x.ambiguous || r.Shape() == x.shape()
}

func (l *Line) overhearReply(x *exchange, m message, now time.Time) {
	earliest := now
	if x.sent.IsZero() {
		earliest = l.listenedAt
	} else {
		x.passedOver = new(m.Shape())
	}
	bytes := fingerprintOf(m.Frame)
	u := l.pending.answeredBy(m, earliest)
	if u != nil && !u.byOtherMaster && !m.isException() {
		if novelty, _ := l.recent.classify(u.target, bytes, earliest); novelty == matchesOtherRequest {
			l.duplicates.seen(now)
		} else {
			l.recent.attribute(u.target, bytes, now)
		}
	}
	isNew := l.recent.overhear(bytes, earliest, now)
	if !m.isException() || !Exception(m.Data[0]).FromGateway() {
		l.overheard[m.Unit/64] |= 1 << (m.Unit % 64)
	}
	sameTransaction := u != nil && m.Transaction != 0 && m.Transaction == u.transaction
	switch {
	case u != nil && u.byOtherMaster:
		u.markAnswered(now)
		l.others.busyUntil = now
	case u != nil && m.isException() && Exception(m.Data[0]).FromGateway():
		l.timing.noteGatewayWait(now.Sub(u.sent))
	case u != nil:
		// Without a transaction id it may be a copy or another request's reply, so the shape stays blocked.
		if sameTransaction && isNew {
			u.markAnswered(now)
		}
		if u.timedOut && !m.isException() {
			l.timing.noteLate(u, now)
			x.miss.note(heardLate)
		}
	case x.ambiguous:
	case m.stale && m.Transaction != 0:
		if isNew || !l.link.everAnswered {
			x.miss.note(heardWrongField("transaction id", int(m.Transaction), int(x.transaction)))
		} else {
			l.duplicates.seen(now)
		}
	case !isNew && l.link.everAnswered:
		l.duplicates.seen(now)
	case x.sent.IsZero() || m.stale || !x.arrived.IsZero():
		l.others.noteUnaskedReply(l.log, now)
	default:
		x.miss.note(heardWrongReply(x.Request, m))
		x.heardUnasked = true
	}
}

// otherMasters is what a line knows of masters other than us.
type otherMasters struct {
	heard     recentFault
	announced bool
	// hiddenRequests says that replies come whose requests we do not hear,
	// as when a gateway sends replies to all clients.
	hiddenRequests recentFault
	unaskedReplies int
	// busyUntil is when the other master's request has had time for its reply.
	busyUntil time.Time
}

func (o *otherMasters) noteRequest(log *slog.Logger, r frame.Request, now time.Time) {
	if o.note(now) {
		log.Warn("a second master is on this line: we heard a request that we did not send. "+
			"Its replies are not used, but both masters will lose some",
			"unit", r.Unit, "function", r.Function, "address", r.Address, "check", checkOtherMaster)
	}
}

// noteUnaskedReply announces a master only after a few, since one may be a reply that was very late.
func (o *otherMasters) noteUnaskedReply(log *slog.Logger, now time.Time) {
	const enough = 3
	if now.Sub(o.hiddenRequests.last) > faultMemory {
		o.unaskedReplies = 0
	}
	o.hiddenRequests.seen(now)
	o.unaskedReplies++
	if o.unaskedReplies >= enough && o.note(now) {
		log.Warn("a second master seems to share this gateway or line: replies come that we did not ask for, "+
			"and one could pass for ours", "check", checkOtherMaster)
	}
}

// note records that another master was heard, and reports whether that should be logged.
func (o *otherMasters) note(now time.Time) bool {
	news := !o.announced || !o.heard.active(now)
	o.heard.seen(now)
	o.announced = true
	return news
}
