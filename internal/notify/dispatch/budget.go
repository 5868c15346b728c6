package dispatch

import (
	"time"

	"modbus-collector/internal/base/clock"
)

// Warnings may bring a day's count up to half the limit. Reminders, acknowledgements, ends and flapping of critical
// problems may bring it up to four fifths. The rest is the reserve for new critical problems, which never wait.
const warningPercent, criticalPercent = 50, 80

// budget counts the messages of one day in UTC, as ntfy does.
type budget struct {
	Used int `json:"used"`
	// Last is when the last message was sent, and LastWarning the last that was not critical.
	Last        clock.Moment `json:"last"`
	LastWarning clock.Moment `json:"last_warning,omitzero"`
}

func untilMidnight(t time.Time) time.Duration {
	const day = 24 * time.Hour
	return t.Truncate(day).Add(day).Sub(t)
}

// restOfDay goes by the age of the last message, so that a clock which starts in the past begins no new day.
func (b *budget) restOfDay(t clock.Timeline) time.Duration {
	if b.Last.IsZero() {
		return 0
	}
	return untilMidnight(t.Wall(b.Last)) - t.Since(b.Last)
}

func (b *budget) spend(severity string, t clock.Timeline) {
	if b.restOfDay(t) <= 0 {
		*b = budget{}
	}
	b.Used++
	b.Last = t.Now
	if severity != critical {
		b.LastWarning = t.Now
	}
}

// pause returns how long a message must wait. Once half its share is used, the rest is spread over what is left of
// the day. So a flood makes messages rarer, and does not end them at noon.
func (b *budget) pause(limit int, severity string, t clock.Timeline) time.Duration {
	share := limit * criticalPercent / 100
	last := b.Last
	if severity != critical {
		share = limit * warningPercent / 100
		last = b.LastWarning
	}
	rest := b.restOfDay(t)
	switch {
	case limit == 0, rest <= 0, b.Used < share/2:
		return 0
	case b.Used >= share:
		return rest
	case last.IsZero():
		return 0
	}
	since := t.Since(last)
	return min((rest+since)/time.Duration(share-b.Used+1)-since, rest)
}
