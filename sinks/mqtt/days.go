package mqtt

import (
	"encoding/json"
	"time"

	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/book"
)

const (
	// These are below a device, and have two levels so that no point can have their names.
	todayLevels, yesterdayLevels = "logbook/today", "logbook/yesterday"
	daysEvery                    = 5 * time.Minute
	meteredDaysEvery             = time.Hour
)

// sentDays is what one connection has published of the logbook.
type sentDays struct {
	due   time.Time
	today string
}

// sendDays publishes today's figures when they are due, and yesterday's once a day. It returns when to call it again.
func (p *publisher) sendDays() (next time.Time, err error) {
	source := p.config.Logbook
	if source == nil || time.Now().Before(p.days.due) {
		return p.days.due, nil
	}
	if p.days.due.IsZero() {
		p.days.due = time.Now().Add(p.timing.firstDays)
		return p.days.due, nil
	}
	now := p.config.Clock.Now()
	today := book.DateOf(now, source.Zone())
	dates := [][2]string{{todayLevels, today}}
	if today != p.days.today {
		dates = append(dates, [2]string{yesterdayLevels, book.AddDays(today, -1)})
	}
	for _, d := range p.plant.Devices() {
		if book.LayoutOf(d.Map) == nil {
			continue
		}
		var messages []message
		for _, date := range dates {
			var payload []byte // an empty one clears a day of which nothing is known
			for _, day := range logbook.DayFigures(source, d, p.config.Units, date[1], date[1], now) {
				payload, _ = json.Marshal(day) // its numbers are finite
			}
			messages = append(messages, retained(p.config.topic(d.Name, date[0]), string(payload)))
		}
		if _, err := p.c.send(messages...); err != nil {
			return next, err
		}
	}
	every := daysEvery
	if p.config.Metered {
		every = meteredDaysEvery
	}
	p.days = sentDays{time.Now().Add(every), today}
	return p.days.due, nil
}
