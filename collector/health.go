package collector

import (
	"log/slog"
	"time"

	"modbus-collector/devicemaps"
)

// The states of a device.
const (
	// StatusStarting lasts until a device has answered or has been given up on. It also is the state of a
	// device that answers only with blank replies, for a minute or so.
	StatusStarting = "starting"
	StatusOnline   = "online"
	StatusOffline  = "offline"
)

// BusHealth is how a bus is doing. Counts run from the bus's start.
type BusHealth struct {
	Name string
	// Problem is empty while the port or connection works.
	Problem string
	// Check says what to look at while there is a Problem. It may be empty.
	Check string
	// SecondMaster says that another master was heard on the line lately.
	SecondMaster bool
	// Load is the share of the last seconds in which the bus was taken, from 0 to 1.
	Load float64
	// Of the Requests, Timeouts got no reply, Garbled a damaged one, and Exceptions a refusal.
	Requests, Timeouts, Garbled, Exceptions int64
	// ListenOnly says that the requests are another master's. Discarded counts its replies that may have belonged to
	// another request.
	ListenOnly bool
	Discarded  int64
	Serve      ServeHealth
	// Periods are the longest that its online devices achieve; 0 is not yet known.
	Periods devicemaps.Periods
	Devices []DeviceHealth
}

// DeviceHealth is how a device is doing.
type DeviceHealth struct {
	Name, Map string
	Status    string
	// Problem, if not empty, is a sentence on why the device gives no values.
	Problem string
	// Check says what to look at while the device is offline, the likeliest cause first. It may be empty.
	Check string
	// RemoteWithoutLease says that a burner is in remote mode, and that this collector does not hold it there.
	RemoteWithoutLease bool
	// LastSeen is zero if the device has never answered.
	LastSeen         time.Time
	Requests, Errors int64
	// Unsupported counts the points that the device refuses or ignores.
	Unsupported int
	// NotRequested counts the points that the other master does not ask for, on a bus that is only listened to.
	NotRequested int
	// Periods are the recent mean times between reads; 0 is not yet known.
	Periods devicemaps.Periods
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

func (b *bus) snapshot() BusHealth {
	b.mu.Lock()
	defer b.mu.Unlock()
	health := b.health
	if b.server != nil {
		health.Serve = ServeHealth(b.server.Health())
	}
	health.ListenOnly = b.ListenOnly
	health.Load = b.link.meter.load(time.Now())
	health.Devices = make([]DeviceHealth, len(b.devices))
	for i, d := range b.devices {
		health.Devices[i] = d.health
		health.Devices[i].LastSeen = b.collector.clock.wall(d.health.LastSeen)
		for tier, period := range d.health.Periods {
			health.Periods[tier] = max(health.Periods[tier], period)
		}
	}
	return health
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

// noiseWatch says once when many replies are damaged or missing, and once when that is over.
type noiseWatch struct {
	replies, damaged int
	warned           bool
}

func (n *noiseWatch) note(log *slog.Logger, damaged bool) {
	const window, tolerated = 200, 5
	n.replies++
	if damaged {
		n.damaged++
	}
	if n.damaged > tolerated && !n.warned {
		n.warned = true
		log.Warn("many replies are damaged or missing, and each holds up its read for some seconds",
			"check", "termination, shield and ground; two devices with one address; a second master; "+
				"replies slower than `timeout`")
	}
	if n.replies == window {
		if n.warned && n.damaged == 0 {
			n.warned = false
			log.Info("replies are clean again")
		}
		n.replies, n.damaged = 0, 0
	}
}
