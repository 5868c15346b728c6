package wire

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/wire/frame"
)

// LateWindow is how long a missing reply, or a copy of a reply, may still turn up.
const LateWindow = 5500 * time.Millisecond

// remembered is how long an unanswered request explains a stray reply, and marks its unit as one that loses replies.
const remembered = time.Minute

// unanswered is a request whose reply has not been heard.
type unanswered struct {
	target      target
	shape       frame.Shape
	transaction uint16
	// The request blocks its shape until blocksUntil.
	sent, blocksUntil time.Time
	expect, timeout   time.Duration
	// foreign marks another master's request, and missed one of ours that timed out.
	// With neither, we took a frame that may have been a copy.
	foreign, missed bool
	settled         bool
}

// pending lists the unanswered requests on a line, the oldest first.
type pending struct {
	requests []unanswered
	// anyUnit says that replies on this line name neither unit nor transaction.
	anyUnit bool
}

func (p *pending) add(u unanswered) {
	p.requests = append(slices.DeleteFunc(p.requests, func(old unanswered) bool {
		return u.sent.Sub(old.blocksUntil) > remembered ||
			!old.missed && (old.settled || u.sent.Sub(old.blocksUntil) > LateWindow)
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

// mayRefuse reports whether an exception could answer an earlier request. An exception has no length.
func (p *pending) mayRefuse(s frame.Shape, now time.Time) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool {
		return p.sameUnit(u.shape, s) && u.shape.Function == s.Function && u.blocksUntil.After(now)
	})
}

// missedWithin reports whether a request to the unit has timed out lately.
func (p *pending) missedWithin(s frame.Shape, now time.Time, lately time.Duration) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool {
		return u.missed && p.sameUnit(u.shape, s) && now.Sub(u.sent) < u.timeout+lately
	})
}

// answeredBy returns the request that a reply most likely belongs to, or nil. The reply came at earliest or later.
func (p *pending) answeredBy(m message, earliest time.Time) (found *unanswered) {
	s := m.Shape()
	for i := range p.requests {
		u := &p.requests[i]
		switch {
		case u.settled || u.shape.Function != s.Function || !m.isException() && u.shape.Bytes != s.Bytes:
		case !u.missed && earliest.After(u.blocksUntil):
		// A gateway may put this request's id on another unit's late reply.
		case m.Transaction != 0 && m.Transaction == u.transaction && (s.Unit == u.shape.Unit || namesNoUnit(s.Unit)):
			return u
		case p.sameUnit(u.shape, s):
			found = u
		}
	}
	return found
}

func (u *unanswered) settle(now time.Time) { u.settled, u.blocksUntil = true, now }

// isOurs reports whether we have an unanswered request for the target, whose echo may come late.
func (p *pending) isOurs(t target) bool {
	return slices.ContainsFunc(p.requests, func(u unanswered) bool { return u.target == t && !u.foreign && !u.settled })
}
