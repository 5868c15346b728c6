package collector

import (
	"slices"
	"sync"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/wire"
)

// healthBoard holds the health of a bus and its devices. The bus's goroutine changes it, and others read it.
type healthBoard struct {
	mu     sync.Mutex
	health BusHealth
	meter  loadMeter
	// askingSince is when the request under way began, or zero.
	askingSince time.Time
}

func newHealthBoard(settings Bus, now time.Time) *healthBoard {
	devices := make([]DeviceHealth, len(settings.Devices))
	for i, d := range settings.Devices {
		devices[i] = DeviceHealth{Name: d.Name, Map: d.Map.Name, Status: StatusStarting}
	}
	return &healthBoard{
		health: BusHealth{Name: settings.Name, ListenOnly: settings.ListenOnly, Devices: devices},
		meter:  loadMeter{start: now, middle: now},
	}
}

func (b *healthBoard) change(apply func(*BusHealth)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	apply(&b.health)
}

// SetProblem says what is wrong with the port or connection, and what to check. Both are empty while it works.
func (b *healthBoard) SetProblem(problem, check string) {
	b.change(func(h *BusHealth) { h.Problem, h.Check = problem, check })
}

// AddLoad counts a time in which the line was taken.
func (b *healthBoard) AddLoad(now time.Time, busy time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.meter.add(now, busy)
}

// CountOverheard counts a request of another master.
func (b *healthBoard) CountOverheard(x *listen.Exchange) {
	b.change(func(h *BusHealth) {
		h.Requests++
		switch {
		case x.Unit == listen.Broadcast:
		case x.Outcome == listen.Unanswered:
			h.Timeouts++
		case x.Outcome == listen.Damaged:
			h.Garbled++
		case x.Outcome == listen.Refused:
			h.Exceptions++
		case x.Outcome == listen.Discarded:
			h.Discarded++
		}
	})
}

// countOwn counts a request of ours to the device with this index.
func (b *healthBoard) countOwn(device int, x exchange) {
	b.change(func(h *BusHealth) {
		h.Requests++
		switch _, isException := wire.Code(x.err); {
		case x.err == nil:
		case isSilence(x.err):
			h.Timeouts++
		case isException:
			h.Exceptions++
		default:
			h.Garbled++
		}
		h.Devices[device].count(x.err != nil, x.answered, x.ended)
	})
}

func (b *healthBoard) beginRequest(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.askingSince = now
}

// endRequest adds the request to the load, if it was on the line.
func (b *healthBoard) endRequest(now time.Time, wasOnLine, secondMaster bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if wasOnLine {
		b.meter.add(now, now.Sub(b.askingSince))
	}
	b.askingSince = time.Time{}
	b.health.SecondMaster = secondMaster
}

// askingFor returns how long the request under way has taken, or 0.
func (b *healthBoard) askingFor() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.askingSince.IsZero() {
		return 0
	}
	return time.Since(b.askingSince)
}

func (b *healthBoard) snapshot(clock wallClock) BusHealth {
	b.mu.Lock()
	defer b.mu.Unlock()
	health := b.health
	health.Load = b.meter.load(time.Now())
	health.Devices = slices.Clone(health.Devices)
	for i, d := range health.Devices {
		health.Devices[i].LastSeen = clock.wall(d.LastSeen)
		for tier, period := range d.Periods {
			health.Periods[tier] = max(health.Periods[tier], period)
		}
	}
	return health
}

// count notes one request to the device. seen says that its reply shows that the device is there.
func (h *DeviceHealth) count(failed, seen bool, now time.Time) {
	h.Requests++
	if failed {
		h.Errors++
	}
	if seen {
		h.LastSeen = now
	}
}

// loadMeter measures busy time over the current window and the one before it.
type loadMeter struct {
	start, middle time.Time
	before, since time.Duration // busy before and since middle
}

const loadWindow = 30 * time.Second

func (m *loadMeter) add(now time.Time, busy time.Duration) {
	if now.Sub(m.middle) > loadWindow {
		*m = loadMeter{start: m.middle, middle: now.Add(-busy), before: m.since}
	}
	m.since += busy
}

func (m *loadMeter) load(now time.Time) float64 {
	return min(1, float64(m.before+m.since)/float64(max(now.Sub(m.start), time.Millisecond)))
}
