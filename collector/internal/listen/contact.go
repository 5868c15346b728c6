package listen

import "time"

const (
	// A device is offline after missesToOffline requests in a row without a reply, or when its fastest read has gone
	// stale. Neither counts before it has been silent for shortestSilence.
	missesToOffline = 5
	shortestSilence = 8 * time.Second
)

// contact is whether a device answers the master.
type contact struct {
	firstReply, lastReply, giveUpAt time.Time
	// misses counts the requests in a row that had no reply, from firstMiss on.
	misses    int
	firstMiss time.Time
}

// ShowsDevice reports whether the exchange shows that the device is there.
func (x *Exchange) ShowsDevice() bool {
	return x.Outcome == Refused || x.Outcome == Discarded || x.Outcome == Answered
}

func (d *Device) noteOutcome(x *Exchange) {
	if !x.ShowsDevice() {
		d.misses++
		if d.misses == 1 {
			d.firstMiss = x.Asked
		}
		return
	}
	d.misses, d.lastReply = 0, x.Time
	if d.firstReply.IsZero() {
		d.firstReply = x.Time
	}
}

// Misses counts the requests in a row that had no reply.
func (d *Device) Misses() int { return d.misses }

// Silent reports whether the device should count as offline, and if so, whether the master has asked it in vain.
func (d *Device) Silent(now time.Time) (silent, asked bool) {
	if d.misses >= missesToOffline && now.Sub(d.firstMiss) > shortestSilence {
		return true, true
	}
	if d.lastReply.IsZero() {
		return now.After(d.giveUpAt), d.misses > 0
	}
	var patience time.Duration
	for i := range d.state {
		// A read that the master had given up before the last reply says nothing of its rhythm now.
		r := &d.state[i].rhythm
		if own := r.patience(); d.lastReply.Sub(r.last) < own && (patience == 0 || own < patience) {
			patience = own
		}
	}
	if patience == 0 {
		patience = firstPatience
	}
	return now.Sub(d.lastReply) > max(patience, shortestSilence), d.misses > 1
}
