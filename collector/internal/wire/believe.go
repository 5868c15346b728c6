package wire

import (
	"slices"
	"time"
)

// fetch makes a request, and appends the words of its reply to dst. A doubtful reply is checked by a second read.
func (l *Line) fetch(r *Request, dst []uint16) (words []uint16, err error) {
	x := exchange{Request: r}
	if err := l.exchange(&x); err != nil || !r.isRead() {
		return nil, err
	}
	if !x.wrongShape {
		words = r.head().AppendValues(dst, l.data[1:])
	}
	if x.wrongShape || l.needsReread(&x) || l.jumps.isJump(r.target(), words) {
		words, err = l.reread(&x, words)
	} else {
		l.accept(&x, false)
	}
	if err == nil && l.jumps != nil {
		l.jumps.note(r.target(), words)
	}
	return words, err
}

// needsReread reports whether a reply may not be the real one, although no better one followed it.
func (l *Line) needsReread(x *exchange) bool {
	duplicates, usual := l.duplicates.active(x.arrived), x.times.isUsual(x.took)
	switch x.novelty {
	case matchesOtherRequest:
		return true
	case matchesSameRequest:
		return duplicates || !usual || l.pending.timedOutWithin(x.shape(), x.arrived, recentTimeout) || l.heardDamagedFrame(x)
	case unchanged:
		return duplicates && !usual
	}
	// New bytes are no copy. But if an earlier read has accepted a copy, they may be the real reply to that read.
	early, displaced := x.times.isEarly(x.took), x.times.outstanding.mayAnswerOther(x.target(), x.arrived)
	return duplicates && (early || displaced) || early && (displaced || l.others.hiddenRequests.active(x.arrived))
}

// heardDamagedFrame reports whether the real reply may have come as well, damaged or under another address.
func (l *Line) heardDamagedFrame(x *exchange) bool {
	miss := x.miss
	miss.note(l.link.unframed(x.Request))
	return miss.Heard == Damaged || miss.Heard == OtherUnit
}

func (l *Line) accept(x *exchange, confirmed bool) {
	x.Arrived = x.arrived
	if x.novelty != newBytes {
		lateness := x.timeout
		if l.pending.timedOutWithin(x.shape(), x.arrived, faultMemory) {
			lateness += LateWindow
		}
		x.times.outstanding.note(x.target(), x.sent.Add(lateness))
	}
	x.times.note(x.took, l.duplicates.active(x.arrived))
	l.timing.noteDelay(x.took - x.Expect)
	l.timing.lastReply = x.arrived
	l.recent.accept(x.target(), x.bytes, x.arrived, confirmed)
}

// reread checks the words of a doubted reply with a second read, and returns the words of that.
func (l *Line) reread(first *exchange, doubted []uint16) ([]uint16, error) {
	r := first.Request
	l.recent.overhear(first.bytes, first.arrived, first.arrived)
	if first.novelty == matchesSameRequest {
		l.recent.attribute(r.target(), first.bytes, first.arrived)
	}
	second, err := l.secondExchange(first)
	if err != nil {
		l.block(first, true)
		return nil, err
	}
	var words []uint16
	if !second.wrongShape {
		words = second.head().AppendValues(nil, l.data[1:])[r.Address-second.Address:][:r.Count]
	}
	agree := !second.wrongShape && slices.Equal(words, doubted)
	if first.novelty != newBytes && (!agree || first.novelty != unchanged) && first.times.replies >= enoughReplies &&
		first.times.isLate(first.took) && second.times.isLate(second.took) {
		// Both real replies are overdue, so these may be two copies, or a copy and the reply to the first request.
		l.block(first, true)
		l.block(second, true)
		return nil, heardOnlyRepeats
	}
	if !agree && words != nil && l.others.hiddenRequests.active(second.arrived) && l.jumps.refuses(r.target(), words) {
		return nil, heardOtherMaster
	}
	if !agree {
		likelier, err := l.choose(first, second)
		if err != nil {
			return nil, err
		}
		if likelier == first {
			second = first
			words = doubted
		}
	}
	if agree && first.novelty == matchesOtherRequest {
		first.times.sameWordsAt = second.arrived
	}
	l.accept(second, agree)
	if agree && second.Request != r {
		l.recent.accept(r.target(), first.bytes, second.arrived, true)
	}
	r.Arrived = second.arrived
	return words, nil
}

// secondExchange repeats a read. More copies of another read's reply may be on their way, so it asks in another shape,
// which they cannot fit. If there is none, it waits a whole timeout for them, and asks a third time.
func (l *Line) secondExchange(first *exchange) (*exchange, error) {
	x := &exchange{Request: first.Request}
	if first.novelty != matchesOtherRequest && !l.others.hiddenRequests.active(first.arrived) || first.wrongShape {
		return x, l.exchange(x)
	}
	if other := l.alternative(x.Request, func(parts []Request) bool {
		return len(parts) == 1 && parts[0].shape() != first.shape()
	}); other != nil {
		x.Request = &other[0]
		return x, l.exchange(x)
	}
	x.waitFullTimeout = first.novelty == matchesOtherRequest &&
		(l.duplicates.active(first.arrived) || !first.times.isUsual(first.took))
	if err := l.exchange(x); err != nil || !x.waitFullTimeout || x.bytes != first.bytes {
		return x, err
	}
	x = &exchange{Request: first.Request}
	return x, l.exchange(x)
}

// choose returns the one to take of two different replies to a read.
func (l *Line) choose(first, second *exchange) (*exchange, error) {
	if !l.secondIsCredible(first, second) {
		return nil, heardOnlyRepeats
	}
	read, likelier := first.target(), second
	if second.novelty == matchesSameRequest && l.recent.isLast(read, first.bytes) {
		likelier = first // both were heard before, so take the one that changes no value
	}
	// Even that may be a copy, and hide a change, so the read is postponed.
	// That is done only once, since a value that flickers must still get through.
	if first.novelty != matchesOtherRequest && l.recent.isLast(read, likelier.bytes) && l.recent.postponeOnce(read) {
		l.block(second, false)
		return nil, Blocked{later(l.BlockedUntil(first.Request), time.Now())}
	}
	return likelier, nil
}

// secondIsCredible reports whether the second of two different replies to a read can be believed.
// The value may have moved. Or the first reply was not the real one, and then a real one may still come.
func (l *Line) secondIsCredible(first, second *exchange) bool {
	now, times := second.arrived, first.times
	l.learnFromDisagreement(first, second)
	duplicates, lossy := l.duplicates.active(now), l.pending.timedOutWithin(first.shape(), now, faultMemory)
	// Only on a line that loses or delays replies can the real one come much later.
	unreliable := first.novelty != newBytes && (duplicates && lossy || (duplicates || lossy) && times.isLate(first.took))
	suspect := unreliable || second.wrongShape || second.conflicting || !second.times.isUsual(second.took)
	if second.novelty == matchesSameRequest && suspect ||
		second.novelty == matchesOtherRequest && (suspect || lossy || duplicates && !times.readsShareWords(now)) {
		unreliable = unreliable || lossy || second.times.isLate(second.took)
		l.block(first, unreliable)
		l.block(second, unreliable)
		return false
	}
	if first.novelty != newBytes && times.isLate(first.took) {
		times.outstanding.note(first.target(), now.Add(LateWindow))
	}
	if second.novelty != unchanged && (first.novelty != newBytes || times.isEarly(first.took) || times.hasJitter()) {
		l.block(first, unreliable)
	}
	return true
}

// learnFromDisagreement decides whether the first reply was a duplicate.
func (l *Line) learnFromDisagreement(first, second *exchange) {
	now, times := second.arrived, first.times
	switch {
	case first.wrongShape, first.novelty == matchesOtherRequest && !times.isUsual(first.took),
		times.isEarly(first.took) && (first.novelty != newBytes || l.duplicates.active(now)):
		l.duplicates.seen(now)
	case first.novelty != matchesOtherRequest || times.readsShareWords(now):
		return
	default:
		l.duplicates.suspected(now) // or a moving value has passed through that of another read
	}
	l.timing.copyDelay = decayingMax(l.timing.copyDelay, first.age, copyDelayDecay)
}

// block stops reads of a request's shape while its real reply may still come. With long, that is all of LateWindow.
// Otherwise it is the usual reply time, and then the time that a copy takes:
// if a gateway has dropped the reply itself, its copy would look like new bytes.
func (l *Line) block(x *exchange, long bool) {
	u := unanswered{
		target: x.target(), shape: x.shape(), transaction: x.transaction, sent: x.sent, expect: x.Expect, timeout: x.timeout,
		timedOut: x.arrived.IsZero(), blocksUntil: time.Now().Add(LateWindow),
	}
	if !long {
		due := max(x.times.due(), x.took)
		u.blocksUntil = x.sent.Add(due + max(due+2*adapterJitter, percent(l.timing.copyDelay, copyDelayPercent)))
	}
	l.pending.add(u)
}

// outstandingReplies lists, for one shape, the reads that accepted bytes heard before. If those were a copy,
// the real reply may still come: to the last such read before until, and to the others before othersUntil.
type outstandingReplies struct {
	last               target
	until, othersUntil time.Time
}

func (t *outstandingReplies) note(read target, until time.Time) {
	if read != t.last {
		t.othersUntil = later(t.othersUntil, t.until)
		t.last = read
		t.until = until
	}
	t.until = later(t.until, until)
}

func (t *outstandingReplies) mayAnswerOther(read target, now time.Time) bool {
	return now.Before(t.othersUntil) || read != t.last && now.Before(t.until)
}
