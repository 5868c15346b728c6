package mqtt

import (
	"context"
	"sync"
	"time"

	"modbus-collector/internal/base/retry"
)

const (
	// defaultRate is the quota of AWS IoT Core, which discards what goes beyond it.
	defaultRate = 100
	// stateShare, in percent, leaves room for an event to go at once.
	stateShare = 85
	// A plant that has been held back for liftAfter needs more than the default rate, so the broker is tried without a
	// limit. If the connection is then lost within liftTrial, the default rate is kept for keepLimitFor.
	liftAfter, liftTrial, keepLimitFor = 10 * time.Second, 30 * time.Second, time.Hour
	// pacerPoll is the wait for acknowledgements, or for events to go first.
	pacerPoll = 20 * time.Millisecond
)

type priority bool

const asEvent, asState priority = true, false

// pacer limits the publishes of one connection. A publish counts from when it is sent until a second after it
// is acknowledged, so the broker never gets more in one second, however the network bunches them.
type pacer struct {
	rate      int
	liftAfter time.Duration // 0 is never

	mu            sync.Mutex
	counted       int
	expiries      []expiry
	eventsWaiting int
	// Messages have had to wait from heldSince to heldUntil, without a free second.
	heldSince, heldUntil, liftedAt time.Time
}

type expiry struct {
	at    time.Time
	count int
}

// take waits until some of the wanted publishes may be sent, and returns how many. That is 0 only if the context has
// ended.
func (p *pacer) take(ctx context.Context, wanted int, as priority) int {
	if as == asEvent {
		p.addEventsWaiting(1)
		defer p.addEventsWaiting(-1)
	}
	for {
		granted, wait := p.grant(wanted, as)
		if granted > 0 || !retry.Sleep(ctx, wait) {
			return granted
		}
	}
}

func (p *pacer) addEventsWaiting(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.eventsWaiting += n
}

func (p *pacer) grant(wanted int, as priority) (granted int, wait time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for len(p.expiries) > 0 && !p.expiries[0].at.After(now) {
		p.counted, p.expiries = p.counted-p.expiries[0].count, p.expiries[1:]
	}
	switch {
	case !p.liftedAt.IsZero():
		granted = wanted
	case as == asEvent:
		granted = p.rate - p.counted
	case p.eventsWaiting == 0:
		granted = max(1, p.rate*stateShare/100) - p.counted
	}
	granted = min(granted, wanted)
	if granted > 0 {
		p.counted += granted
		return granted, 0
	}
	if len(p.expiries) == 0 {
		return 0, pacerPoll // it is the broker that is slow, so this is no reason to lift the limit
	}
	if now.Sub(p.heldUntil) > time.Second {
		p.heldSince = now
	}
	p.heldUntil = p.expiries[0].at
	if p.liftAfter > 0 && now.Sub(p.heldSince) >= p.liftAfter {
		p.liftedAt = now
		return 0, 0
	}
	return 0, p.heldUntil.Sub(now)
}

// answered takes back what take granted.
func (p *pacer) answered(count int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expiries = append(p.expiries, expiry{time.Now().Add(time.Second), count})
}

// onTrial reports whether the limit was lifted a moment ago.
func (p *pacer) onTrial() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Since(p.liftedAt) < liftTrial
}
