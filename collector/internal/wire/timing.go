package wire

import (
	"time"

	"modbus-collector/internal/base/frame"
)

// decayingMax follows a rise at once, and a fall by one part in decay.
func decayingMax(old, sample, decay time.Duration) time.Duration {
	return max(sample, old-(old-sample)/decay)
}

// replyTimes are the recent times from a request to its reply, for one shape.
type replyTimes struct {
	fastest, slowest time.Duration
	replies          int
	// neededTimeout is long enough for the recent replies. wasLate says that the last one came after its timeout.
	neededTimeout time.Duration
	wasLate       bool
	outstanding   outstandingReplies
	// sameWordsAt is when two reads last proved to hold the same words.
	sameWordsAt time.Time
}

// note takes a reply time. duplicates says that the line has lately delivered a reply twice.
func (t *replyTimes) note(took time.Duration, duplicates bool) {
	decay := time.Duration(slowestDecay)
	if duplicates {
		decay = slowestDecayWithDuplicates
	}
	t.replies++
	if t.replies == 1 {
		t.fastest, t.slowest = took, took
	}
	switch {
	case !t.isEarly(took):
		t.fastest = min(took, t.fastest+(took-t.fastest)/fastestDecay)
	case !duplicates || t.replies < enoughReplies:
		t.fastest -= (t.fastest - took) / 2 // in steps, since it may have been a copy
	}
	// One outlier can at most double it.
	t.slowest = decayingMax(t.slowest, min(took, 2*t.slowest+adapterJitter), decay)
	t.neededTimeout = decayingMax(t.neededTimeout, percent(took, timeoutPercent), timeoutDecay)
	t.wasLate = false
}

// due is the time by which a reply that is not late has come. It is generous until there are enough to go by.
func (t *replyTimes) due() time.Duration {
	if t.replies < enoughReplies {
		return t.slowest + firstRepliesMargin
	}
	return t.slowest + t.slowest/dueParts + timerSlack
}

func (t *replyTimes) isEarly(took time.Duration) bool {
	return took < percent(t.fastest, earlyPercent)-timerSlack
}

func (t *replyTimes) isLate(took time.Duration) bool {
	return took > t.slowest+t.slowest/lateParts+adapterJitter
}

func (t *replyTimes) readsShareWords(now time.Time) bool { return now.Sub(t.sameWordsAt) < faultMemory }

func (t *replyTimes) hasJitter() bool { return t.due()-t.fastest > adapterJitter }

func (t *replyTimes) isUsual(took time.Duration) bool { return !t.isEarly(took) && !t.isLate(took) }

// timing is what a line has learned about its speed.
type timing struct {
	shapes map[frame.Shape]*replyTimes
	// roundTrip is how much longer than expected replies have taken lately, at most.
	roundTrip time.Duration
	// lastReply is when a reply last came in time, and measured says that roundTrip rests on a reply.
	lastReply time.Time
	measured  bool
	// gatewayWait is how long a gateway waits for a silent device. It queues our requests meanwhile.
	gatewayWait time.Duration
	// copyDelay is how long after a reply its copy has come lately, at most.
	copyDelay time.Duration
}

func (t *timing) of(s frame.Shape) *replyTimes {
	times := t.shapes[s]
	if times == nil {
		times = &replyTimes{}
		t.shapes[s] = times
	}
	return times
}

func (t *timing) timeout(r *Request, times *replyTimes) time.Duration {
	timeout := r.Timeout + 2*t.roundTrip
	if !t.measured {
		timeout = max(timeout, r.Expect+unknownDelay)
	}
	return max(timeout, min(times.neededTimeout, r.Timeout+2*longestDelay), percent(t.gatewayWait, gatewayWaitPercent))
}

func (t *timing) noteDelay(delay time.Duration) {
	t.roundTrip = decayingMax(t.roundTrip, min(max(delay, 0), longestDelay), timeoutDecay)
	t.measured = true
}

// noteLate learns from a reply after its timeout, unless later requests have been answered in time.
func (t *timing) noteLate(u *unanswered, now time.Time) {
	// It may have waited in a buffer, so its time is only an upper limit.
	took := min(now.Sub(u.sent), 2*u.timeout)
	times := t.of(u.shape)
	if t.lastReply.Before(u.sent) {
		t.noteDelay(took - u.expect)
	}
	if times.wasLate || times.replies == 0 {
		times.neededTimeout = percent(took, timeoutPercent)
	}
	times.wasLate = true
}

func (t *timing) noteGatewayWait(took time.Duration) {
	t.gatewayWait = decayingMax(t.gatewayWait, min(took, 2*longestDelay), gatewayWaitDecay)
}
