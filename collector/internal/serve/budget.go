package serve

import "time"

const (
	// share is the part of the bus that clients' reads may take.
	share = 0.1
	// mostSaved is the bus time that they can save up.
	mostSaved = 500 * time.Millisecond
)

// budget keeps the reads of one bus's clients to their share of it. Its zero value is full.
type budget struct {
	// fullAt is when all that was spent will have been earned again.
	fullAt time.Time
}

// spend notes that a client's read has held the bus until now.
func (b *budget) spend(took time.Duration, now time.Time) {
	if started := now.Add(-took); b.fullAt.Before(started) {
		b.fullAt = started
	}
	b.fullAt = b.fullAt.Add(timeToEarn(took))
}

// allows reports whether a read may be passed on now.
func (b *budget) allows(now time.Time) bool { return !now.Add(timeToEarn(mostSaved)).Before(b.fullAt) }

func timeToEarn(busTime time.Duration) time.Duration { return time.Duration(float64(busTime) / share) }
