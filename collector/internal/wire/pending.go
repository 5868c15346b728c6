package wire

import (
	"slices"
	"time"

	"modbus-collector/internal/base/frame"
)

// unanswered is a request whose reply has not been heard.
type unanswered struct {
	target      target
	shape       frame.Shape
	transaction uint16
	// The request blocks its shape until blocksUntil.
	sent, blocksUntil time.Time
	expect, timeout   time.Duration
	// byOtherMaster marks another master's request, and timedOut one of ours.
	// With neither, we accepted a reply that may have been a copy, so the real one may still come.
	byOtherMaster, timedOut bool
	// answered says that its reply has been heard since.
	answered bool
}

// pending lists the unanswered requests on a line, the oldest first.
type pending struct {
	requests []unanswered
	// anyUnit says that replies on this line name neither unit nor transaction.
	anyUnit bool
}

func (p *pending) add(u unanswered) {
	p.requests = append(slices.DeleteFunc(p.requests, func(old unanswered) bool {
		return u.sent.Sub(old.blocksUntil) > faultMemory ||
			!old.timedOut && (old.answered || u.sent.Sub(old.blocksUntil) > LateWindow)
	}), u)
}

func (p *pending) sameUnit(a, b frame.Shape) bool { return a.Unit == b.Unit || p.anyUnit }

// blockedUntil returns when no earlier reply can have the shape any more, or the zero time if that is now.
func (p *pending) blockedUntil(s frame.Shape, now time.Time) (until time.Time) {
	for i := range p.requests {
		u := &p.requests[i]
		if p.sameUnit(u.shape, s) && u.shape.Function == s.Function && u.shape.Bytes == s.Bytes &&
			u.blocksUntil.After(now) && u.blocksUntil.After(until) {
			until = u.blocksUntil
		}
	}
	return until
}

// mayGetException reports whether an exception could answer an earlier request. An exception has no length.
func (p *pending) mayGetException(s frame.Shape, now time.Time) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool {
		return p.sameUnit(u.shape, s) && u.shape.Function == s.Function && u.blocksUntil.After(now)
	})
}

// timedOutWithin reports whether a request to the unit has timed out lately.
func (p *pending) timedOutWithin(s frame.Shape, now time.Time, lately time.Duration) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool {
		return u.timedOut && p.sameUnit(u.shape, s) && now.Sub(u.sent) < u.timeout+lately
	})
}

// answeredBy returns the request that a reply most likely belongs to, or nil. The reply came at earliest or later.
func (p *pending) answeredBy(m message, earliest time.Time) (found *unanswered) {
	s := m.Shape()
	for i := range p.requests {
		u := &p.requests[i]
		switch {
		case u.answered || u.shape.Function != s.Function || !m.isException() && u.shape.Bytes != s.Bytes:
		case !u.timedOut && earliest.After(u.blocksUntil):
		// A gateway may put this request's id on another unit's late reply.
		case m.Transaction != 0 && m.Transaction == u.transaction && (s.Unit == u.shape.Unit || namesNoUnit(s.Unit)):
			return u
		case p.sameUnit(u.shape, s):
			found = u
		}
	}
	return found
}

func (u *unanswered) markAnswered(now time.Time) {
	u.answered = true
	u.blocksUntil = now
}

// isOurs reports whether we have an unanswered request for the target, whose echo may come late.
func (p *pending) isOurs(t target) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool {
		return u.target == t && !u.byOtherMaster && !u.answered
	})
}
