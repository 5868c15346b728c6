package mqtt

import (
	"fmt"
	"time"

	"modbus-collector/collector"
)

const (
	aliveLevel = "alive"
	// A site counts as dead once aliveMissed messages in a row are missing.
	aliveEvery, meteredAliveEvery = 30 * time.Second, time.Minute
	aliveMissed                   = 3
)

// sentAlive is what one connection has said about the site being alive.
type sentAlive struct {
	next  time.Time
	count int
}

// sendAlive lets a subscriber tell a dead site without the will, which a broker node that crashes never sends.
// It returns when the next message is due.
func (p *publisher) sendAlive() (next time.Time, err error) {
	if time.Now().Before(p.alive.next) {
		return p.alive.next, nil
	}
	now, timeout := p.config.Clock.Now().UTC(), aliveMissed*p.timing.alive
	messages := []message{retained(p.config.topic(aliveLevel), fmt.Sprintf(
		`{"time":%q,"expires":%q,"timeout_seconds":%g}`,
		now.Format(collector.TimeLayout), now.Add(timeout).Format(collector.TimeLayout), timeout.Seconds()))}
	// A node that the site has left may send the will late, after the site is online on the next node.
	if p.alive.count == aliveMissed && len(p.brokers.urls) > 1 {
		messages = append(messages, retained(p.config.topic("status"), online))
	}
	p.alive = sentAlive{next: time.Now().Add(p.timing.alive), count: p.alive.count + 1}
	_, err = p.c.send(messages...)
	return p.alive.next, err
}
