package wire

import (
	"slices"
	"time"
)

// fetch makes a request, and appends the words of a reply that can be believed to dst.
func (l *Line) fetch(r *Request, dst []uint16) (words []uint16, err error) {
	x := exchange{Request: r}
	if err := l.exchange(&x); err != nil || !r.isRead() {
		return nil, err
	}
	if !x.misfit {
		words = r.head().AppendValues(dst, l.data[1:])
	}
	if x.misfit || l.doubts(&x) || l.jumps.isJump(r.target(), words) {
		words, err = l.askAgain(&x, words)
	} else {
		l.believe(&x, false)
	}
	if err == nil && l.jumps != nil {
		l.jumps.note(r.target(), words)
	}
	return words, err
}

// doubts reports whether a reply may not be the real one, although no better one followed it.
func (l *Line) doubts(x *exchange) bool {
	doubling, usual := l.doubling.holds(x.arrived), x.times.isUsual(x.took)
	switch x.novelty {
	case borrowed:
		return true
	case repeated:
		return doubling || !usual || l.pending.missedWithin(x.shape(), x.arrived, 2*LateWindow) || l.heardSpoiltReply(x)
	case steady:
		return doubling && !usual
	}
	// If a repeat that we took for another read was a copy, this may be the real reply to that read.
	early, displaced := x.times.isEarly(x.took), x.times.repeats.mayAnswerOther(x.target(), x.arrived)
	return doubling && (early || displaced) || early && (displaced || l.others.unseen.holds(x.arrived))
}

// heardSpoiltReply reports whether the real reply may have come as well, damaged or under another address.
func (l *Line) heardSpoiltReply(x *exchange) bool {
	miss := x.miss
	miss.note(l.link.unframed(x.Request))
	return miss.Heard == Damaged || miss.Heard == OtherUnit
}

func (l *Line) believe(x *exchange, confirmed bool) {
	x.Arrived = x.arrived
	if x.novelty != fresh {
		lateness := x.timeout
		if l.pending.missedWithin(x.shape(), x.arrived, remembered) {
			lateness += LateWindow
		}
		x.times.repeats.note(x.target(), x.sent.Add(lateness))
	}
	x.times.note(x.took, l.doubling.holds(x.arrived))
	l.timing.noteDelay(x.took - x.Expect)
	l.timing.lastReply = x.arrived
	l.repeats.take(x.target(), x.bytes, x.arrived, confirmed)
}

// askAgain checks the words of a doubted reply with a second read, and returns the words of that.
func (l *Line) askAgain(first *exchange, doubted []uint16) ([]uint16, error) {
	r := first.Request
	l.repeats.overhear(first.bytes, first.arrived, first.arrived)
	if first.novelty == repeated {
		l.repeats.attribute(r.target(), first.bytes, first.arrived)
	}
	second, err := l.secondExchange(first)
	if err != nil {
		l.block(first, true)
		return nil, err
	}
	var words []uint16
	if !second.misfit {
		words = second.head().AppendValues(nil, l.data[1:])[r.Address-second.Address:][:r.Count]
	}
	agree := !second.misfit && slices.Equal(words, doubted)
	if first.novelty != fresh && (!agree || first.novelty != steady) && first.times.replies >= enoughReplies &&
		first.times.isLate(first.took) && second.times.isLate(second.took) {
		// Both real replies are overdue, so these may be two copies, or a copy and the reply to the first request.
		l.block(first, true)
		l.block(second, true)
		return nil, heardOnlyRepeats
	}
	if !agree && words != nil && l.others.unseen.holds(second.arrived) && l.jumps.refuses(r.target(), words) {
		return nil, heardOtherMaster
	}
	if !agree {
		likelier, err := l.choose(first, second)
		if err != nil {
			return nil, err
		} else if likelier == first {
			second, words = first, doubted
		}
	}
	if agree && first.novelty == borrowed {
		first.times.sharedAt = second.arrived
	}
	l.believe(second, agree)
	if agree && second.Request != r {
		l.repeats.take(r.target(), first.bytes, second.arrived, true)
	}
	r.Arrived = second.arrived
	return words, nil
}

// secondExchange repeats a read. Another read's words may have many copies on their way, but none in another shape.
// Where there is no other shape, a line that doubles is given a timeout to deliver them, and is asked a third time.
func (l *Line) secondExchange(first *exchange) (*exchange, error) {
	x := &exchange{Request: first.Request}
	if first.novelty != borrowed && !l.others.unseen.holds(first.arrived) || first.misfit {
		return x, l.exchange(x)
	}
	if other := l.alternative(x.Request, func(parts []Request) bool {
		return len(parts) == 1 && parts[0].shape() != first.shape()
	}); other != nil {
		x.Request = &other[0]
		return x, l.exchange(x)
	}
	x.patient = first.novelty == borrowed && (l.doubling.holds(first.arrived) || !first.times.isUsual(first.took))
	if err := l.exchange(x); err != nil || !x.patient || x.bytes != first.bytes {
		return x, err
	}
	x = &exchange{Request: first.Request}
	return x, l.exchange(x)
}

// choose returns the one to take of two different replies to a read.
func (l *Line) choose(first, second *exchange) (*exchange, error) {
	if !l.settleDisagreement(first, second) {
		return nil, heardOnlyRepeats
	}
	read, likelier := first.target(), second
	if second.novelty == repeated && l.repeats.isLast(read, first.bytes) {
		likelier = first // of two repeats, the one that changes nothing
	}
	// Even that may be a copy, and hide a change, so the read is put off. Only once: a value that flickers must still
	// come.
	if first.novelty != borrowed && l.repeats.isLast(read, likelier.bytes) && l.repeats.putOffOnce(read) {
		l.block(second, false)
		return nil, Blocked{later(l.BlockedUntil(first.Request), time.Now())}
	}
	return likelier, nil
}

// settleDisagreement reports whether the second of two different replies to a read can be believed.
// The value may have moved. Or the first reply was not the real one, and then a real one may still come.
func (l *Line) settleDisagreement(first, second *exchange) bool {
	now, times := second.arrived, first.times
	l.learnFromDisagreement(first, second)
	doubling, lossy := l.doubling.holds(now), l.pending.missedWithin(first.shape(), now, remembered)
	// Only on a line that loses or delays replies can the real one come much later.
	unreliable := first.novelty != fresh && (doubling && lossy || (doubling || lossy) && times.isLate(first.took))
	suspect := unreliable || second.misfit || second.rivalled || !second.times.isUsual(second.took)
	if second.novelty == repeated && suspect ||
		second.novelty == borrowed && (suspect || lossy || doubling && !times.sharesValues(now)) {
		unreliable = unreliable || lossy || second.times.isLate(second.took)
		l.block(first, unreliable)
		l.block(second, unreliable)
		return false
	}
	if first.novelty != fresh && times.isLate(first.took) {
		times.repeats.note(first.target(), now.Add(LateWindow))
	}
	if second.novelty != steady && (first.novelty != fresh || times.isEarly(first.took) || times.isUneven()) {
		l.block(first, unreliable)
	}
	return true
}

// learnFromDisagreement decides whether the first reply shows that the line doubles.
func (l *Line) learnFromDisagreement(first, second *exchange) {
	now, times := second.arrived, first.times
	switch {
	case first.misfit, first.novelty == borrowed && !times.isUsual(first.took),
		times.isEarly(first.took) && (first.novelty != fresh || l.doubling.holds(now)):
		l.doubling.seen(now)
	case first.novelty != borrowed || times.sharesValues(now):
		return
	default:
		l.doubling.suspected(now) // or a moving value has passed through that of another read
	}
	l.timing.copyDelay = peak(l.timing.copyDelay, first.age, 64)
}

// block keeps a request's shape from being asked for while its real reply may come:
// for all of LateWindow, or for twice the time that replies take. A gateway may have dropped
// that reply unheard, so that a copy of it would seem fresh: the copy is waited for too.
func (l *Line) block(x *exchange, long bool) {
	u := unanswered{
		target: x.target(), shape: x.shape(), transaction: x.transaction, sent: x.sent, expect: x.Expect, timeout: x.timeout,
		missed: x.arrived.IsZero(), blocksUntil: time.Now().Add(LateWindow),
	}
	if !long {
		due := max(x.times.due(), x.took)
		u.blocksUntil = x.sent.Add(due + max(due+2*adapterJitter, l.timing.copyDelay*5/4))
	}
	l.pending.add(u)
}

// takenRepeats remembers, for one shape, the reads whose real reply may still come because we took a repeat for it.
type takenRepeats struct {
	last             target
	until, restUntil time.Time
}

func (t *takenRepeats) note(read target, until time.Time) {
	if read != t.last {
		t.last, t.restUntil, t.until = read, later(t.restUntil, t.until), until
	}
	t.until = later(t.until, until)
}

func (t *takenRepeats) mayAnswerOther(read target, now time.Time) bool {
	return now.Before(t.restUntil) || read != t.last && now.Before(t.until)
}
