package listen

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
)

// surplusMemory is how long a line that gave a reply too many is expected to do so again.
const surplusMemory = 10 * time.Minute

// group holds the reads whose replies have one shape, and so can pass for each other. A reply
// names no address, and a listener cannot ask again. So after a read of the group went unanswered:
//
//  1. The next reply to another read is discarded, since it may be the late one.
//  2. If it was, all replies may now be one read behind. Until a reply shows that they are not, none may change a
//     value.
//  3. While the late reply may still come, a changed value counts only when it has come twice in a row.
//
// A copy that comes in place of a lost reply leaves no trace. So after a reply too many has shown that copies occur:
//
//  4. A change to bytes that were just heard for another read counts only when it has come twice in a row.
type group struct {
	reads map[Request]*read
	// last is the read asked for last, and previous the one before it.
	last, previous *read
	missed         []missed
	behindUntil    time.Time
	// surplusAt is when the last reply came that had no request.
	surplusAt time.Time
	// copiesUntil is when rule 4 ends.
	copiesUntil time.Time
	replies     int
	// outOfStep says that the last reply came at an odd time and may have been a copy, or one that a copy put behind.
	outOfStep bool
	// recent holds the replies of which a copy may still come, the oldest first.
	recent []heardReply
	// replyTime is the longest of late.
	replyTime time.Duration
}

// read is what is remembered of one request.
type read struct {
	// sure says that it was heard where it could not have been a reply.
	sure bool
	// taken is the last reply that counted, and doubted one that has to come again.
	taken, doubted string
	// replyTime is that of its last reply.
	replyTime time.Duration
	// ignored counts how often in a row it had no reply although other reads had. repliesAtMiss is the group's count at
	// the last miss.
	ignored, repliesAtMiss int
}

// missed is a request whose reply may still come.
type missed struct {
	Request
	until time.Time
	// passed says that rule 1 has been applied for it.
	passed bool
}

type heardReply struct {
	bytes string
	// after is the read that it followed, or nil for a reply too many.
	after *read
	at    time.Time
}

type verdict uint8

const (
	take verdict = iota
	// takeUnlessCopy is for bytes that came just before. It is discarded if anything goes wrong with the next replies.
	takeUnlessCopy
	discard
)

func (g *group) asked(r Request, sure bool) {
	g.previous, g.last = g.last, g.reads[r]
	g.last.sure = g.last.sure || sure
}

func (g *group) miss(x *Exchange) {
	if r := g.reads[x.Request]; r != nil && r.repliesAtMiss != g.replies {
		r.ignored, r.repliesAtMiss = r.ignored+1, g.replies
	}
	g.missed = slices.DeleteFunc(g.missed, func(m missed) bool { return m.Request == x.Request || x.Asked.After(m.until) })
	g.missed = append(g.missed, missed{Request: x.Request, until: x.Asked.Add(wire.LateWindow)})
}

// neverAnswered reports whether the device simply ignores a read. If it were late instead, there would be replies too
// many.
func (g *group) neverAnswered(r Request, now time.Time) bool {
	const often = 3
	return g.reads[r] != nil && g.reads[r].ignored >= often &&
		(g.surplusAt.IsZero() || now.Sub(g.surplusAt) > surplusMemory)
}

func (g *group) awaitsOtherThan(r Request, now time.Time) bool {
	return slices.ContainsFunc(g.missed, func(m missed) bool {
		return m.Request != r && now.Before(m.until) && !g.neverAnswered(m.Request, now)
	})
}

// mayBeLate applies rule 1, and starts rule 2.
func (g *group) mayBeLate(x *Exchange, now time.Time) (late bool) {
	g.missed = slices.DeleteFunc(g.missed, func(m missed) bool { return !now.Before(m.until) })
	for i := range g.missed {
		if m := &g.missed[i]; m.Request != x.Request && !m.passed {
			m.passed, late = true, true
			if g.neverAnswered(m.Request, now) {
				x.Ignored = new(m.Request)
			} else {
				g.behindUntil = now.Add(wire.LateWindow)
			}
		}
	}
	return late
}

// judge decides on the reply that followed a read. afterNoise says that a request before it may not have been
// understood.
func (g *group) judge(x *Exchange, reply string, now time.Time, afterNoise bool) verdict {
	const jitter = 50 * time.Millisecond
	r, took := g.reads[x.Request], now.Sub(x.Asked)
	// A reply that takes much longer than usual may follow a request that we did not hear at all.
	slow := g.replies > 0 && took > g.replyTime*3/2+jitter
	oddTime := took < cmp.Or(r.replyTime, g.replyTime)/2 || r.replyTime > 0 && took > 2*r.replyTime
	g.replies, g.replyTime = g.replies+1, max(took, g.replyTime*15/16)
	doubted, wasOutOfStep := r.doubted, g.outOfStep
	r.sure, r.ignored, r.doubted, r.replyTime = true, 0, "", took
	wasPrevious := g.previous != nil && reply == g.previous.taken
	mayBeCopy, ofOtherRead := g.note(heardReply{reply, r, now})
	g.outOfStep = oddTime && reply != r.taken && (mayBeCopy || wasOutOfStep)

	verdict := take
	switch {
	case g.mayBeLate(x, now):
		return discard
	case reply == r.taken:
		if !wasPrevious {
			g.behindUntil = time.Time{}
		}
	case now.Before(g.behindUntil):
		if wasPrevious {
			g.behindUntil = now.Add(wire.LateWindow)
		}
		return discard
	case reply == doubted:
	case g.awaitsOtherThan(x.Request, now) || len(g.reads) > 1 &&
		(slow || afterNoise || g.outOfStep || wasOutOfStep || ofOtherRead && now.Before(g.copiesUntil)):
		r.doubted = reply
		return discard
	case mayBeCopy && len(g.reads) > 1:
		verdict = takeUnlessCopy
	}
	r.taken = reply
	return verdict
}

// note remembers a reply, and reports whether the same bytes came lately, and whether for another read.
func (g *group) note(reply heardReply) (again, ofOtherRead bool) {
	g.recent = append(slices.DeleteFunc(g.recent, func(h heardReply) bool {
		old := reply.at.Sub(h.at) > wire.LateWindow
		same := h.bytes == reply.bytes && !old
		again, ofOtherRead = again || same, ofOtherRead || same && h.after != nil && h.after != reply.after
		return old || same && h.after == reply.after
	}), reply)
	return again, ofOtherRead
}

// surplus notes a reply too many. What was heard before it confirms nothing.
// After noise it is no sign of copies, since its request was probably damaged.
func (g *group) surplus(reply string, now time.Time, afterNoise bool) {
	g.note(heardReply{bytes: reply, at: now})
	if !afterNoise {
		g.copiesUntil = now.Add(surplusMemory)
	}
	g.surplusAt = now
	for _, r := range g.reads {
		r.doubted = ""
	}
}

// takeBack puts a reply in doubt that was taken, but not given out.
func (g *group) takeBack(request Request) {
	if r := g.reads[request]; r != nil {
		r.taken, r.doubted = "", r.taken
	}
}
