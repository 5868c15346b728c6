package wire

import (
	"time"

	"modbus-collector/collector/internal/wire/frame"
)

const (
	// unknownDelay is allowed for a link until a reply has come over it.
	unknownDelay = 1200 * time.Millisecond
	// longestDelay is the most that is learned.
	longestDelay = 2500 * time.Millisecond
	// adapterJitter is what a USB adapter or a busy computer adds to a reply now and then.
	adapterJitter = 20 * time.Millisecond
	timerSlack    = 2 * time.Millisecond
	// enoughReplies of one shape show what its usual reply time is.
	enoughReplies = 16
)

// peak follows a rise at once, and a fall by one part in slowness.
func peak(old, sample, slowness time.Duration) time.Duration {
	return max(sample, old-(old-sample)/slowness)
}

// replyTimes are the recent times from a request to its reply, for one shape.
type replyTimes struct {
	fastest, slowest time.Duration
	replies          int
	// needs is the timeout that late replies have called for, and wasLate says that the last one was late.
	needs   time.Duration
	wasLate bool
	repeats takenRepeats
	// sharedAt is when two reads last proved to hold the same words.
	sharedAt time.Time
}

// note takes a reply time. A line that doubles replies forgets a slow one more slowly.
func (t *replyTimes) note(took time.Duration, doubling bool) {
	slowness := time.Duration(32)
	if doubling {
		slowness = 256
	}
	t.replies++
	if t.replies == 1 {
		t.fastest, t.slowest = took, took
	}
	switch {
	case !t.isEarly(took):
		t.fastest = min(took, t.fastest+(took-t.fastest)/64)
	case !doubling || t.replies < enoughReplies:
		t.fastest -= (t.fastest - took) / 2 // in steps, since it may have been a copy
	}
	t.slowest = peak(t.slowest, min(took, 2*t.slowest+adapterJitter), slowness)
	t.needs, t.wasLate = peak(t.needs, took*3/2, 16), false
}

// due is the time by which a reply that is not late has come. It is generous until there are enough to go by.
func (t *replyTimes) due() time.Duration {
	if t.replies < enoughReplies {
		return t.slowest + 3*adapterJitter
	}
	return t.slowest + t.slowest/32 + timerSlack
}

func (t *replyTimes) isEarly(took time.Duration) bool { return took < t.fastest*4/5-timerSlack }

func (t *replyTimes) isLate(took time.Duration) bool {
	return took > t.slowest+t.slowest/8+adapterJitter
}

func (t *replyTimes) sharesValues(now time.Time) bool { return now.Sub(t.sharedAt) < remembered }

func (t *replyTimes) isUneven() bool { return t.due()-t.fastest > adapterJitter }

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
	return max(timeout, min(times.needs, r.Timeout+2*longestDelay), t.gatewayWait*5/4)
}

func (t *timing) noteDelay(delay time.Duration) {
	t.roundTrip, t.measured = peak(t.roundTrip, min(max(delay, 0), longestDelay), 16), true
}

// noteLate learns from a reply after its timeout, unless that was a single mishap on a link that is otherwise in time.
func (t *timing) noteLate(u *unanswered, now time.Time) {
	// It may have waited in a buffer, so its time is only a limit.
	took, times := min(now.Sub(u.sent), 2*u.timeout), t.of(u.shape)
	if t.lastReply.Before(u.sent) {
		t.noteDelay(took - u.expect)
	}
	if times.wasLate || times.replies == 0 {
		times.needs = took * 3 / 2
	}
	times.wasLate = true
}

func (t *timing) noteGatewayWait(took time.Duration) {
	t.gatewayWait = peak(t.gatewayWait, min(took, 2*longestDelay), 4)
}
