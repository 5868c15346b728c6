package collector

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// After missesBeforeProbe requests in a row without a reply, only what the device is known to answer is asked.
	missesBeforeProbe = 2
	missesAtStart     = 3
	missesWhenOnline  = 5
	// longestDoubt cuts the count short where misses come slowly.
	longestDoubt = 8 * time.Second
	// probeShare is the part of a bus that all its dead devices may take together.
	probeShare                  = 0.06
	shortestProbe, longestProbe = 2 * time.Second, 25 * time.Second
)

// device is a Device while it is polled. It belongs to its bus's goroutine, but for the last fields.
type device struct {
	*Device
	bus     *bus
	planner *planner
	decoder *decode.Decoder
	jobs    []*job
	isolation
	memory memory
	burner *burner

	status             string
	onlineSince        time.Time
	misses, probes     int
	firstMiss, probeAt time.Time
	identityChecked    bool
	wrongIdentity      bool
	counters           map[*devicemaps.Point]*counter
	// wasFalse holds the momentary event rules whose condition was last seen false.
	wasFalse  map[string]bool
	releaseAt time.Time
	hadLease  bool
	// lastErr is why the device went offline.
	lastErr error

	values    []Value // by point index
	health    DeviceHealth
	leaseEnd  time.Time
	lastEvent atomic.Int64 // Unix milliseconds
}

func newDevice(b *bus, settings *Device, p *planner) *device {
	d := &device{
		Device: settings, bus: b, planner: p, status: StatusStarting,
		decoder: decode.New(settings.Map.Points, settings.Options),
		values:  make([]Value, len(settings.Map.Points)),
		health:  DeviceHealth{Name: settings.Name, Map: settings.Map.Name, Status: StatusStarting},
	}
	d.known = make([]bool, len(p.atoms))
	d.recall()
	if settings.Map.Lockout != nil {
		d.burner = newBurner(d)
	}
	d.adopt(p.reads, time.Now())
	return d
}

func (d *device) log() *slog.Logger { return d.bus.log.With("device", d.Name) }

// sample returns a point's latest sample; its quality is Unknown if there is none.
func (d *device) sample(p *devicemaps.Point) decode.Sample {
	if p == nil {
		return decode.Sample{}
	}
	return d.values[p.Index].Sample
}

func (d *device) named(name string) decode.Sample { return d.sample(d.Map.Point(name)) }

func (d *device) holds(c devicemaps.Condition) (holds, decided bool) {
	return d.decoder.Holds(c, d.sample)
}

// readSince reports whether all the points were read at or after a time.
func (d *device) readSince(t time.Time, points ...*devicemaps.Point) bool {
	return !slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return d.values[p.Index].Time.Before(t) })
}

func (d *device) jobOf(p *devicemaps.Point) *job {
	for _, j := range d.jobs {
		if j.retry == 0 && slices.Contains(j.points, p) {
			return j
		}
	}
	return nil
}

// answered notes a reply of any kind.
func (d *device) answered(now time.Time) {
	d.misses = 0
	if d.status == StatusOnline {
		return
	}
	d.onlineSince = now
	if d.status == StatusOffline {
		d.log().Info("the device answers again")
		for _, j := range d.jobs {
			j.lastGood, j.failures = time.Time{}, 0
			j.want(now)
		}
	}
	d.setStatus(StatusOnline)
	if d.burner != nil {
		d.burner.contact(now)
	}
	if d.memory.Offline {
		d.memory.Offline = false
		d.commit(now, Event{Kind: EventOnline, Text: "the device answers again"})
	}
}

// missed notes a request that got no usable reply.
func (d *device) missed(now time.Time, err error) {
	if d.misses++; d.misses == 1 {
		d.firstMiss = now
	}
	limit := missesWhenOnline
	if d.status == StatusStarting {
		limit = missesAtStart
	}
	if d.misses >= limit || d.misses > 1 && now.Sub(d.firstMiss) > longestDoubt {
		d.goOffline(now, err)
	}
	d.probeAt = now
	if d.status == StatusOffline {
		d.probeAt = now.Add(d.bus.probeInterval())
	} else if d.misses > missesBeforeProbe {
		d.probeAt = now.Add(time.Second)
	}
}

// probeInterval grows with what the dead devices cost their neighbours.
func (b *bus) probeInterval() time.Duration {
	var cost time.Duration
	for _, d := range b.devices {
		if d.status == StatusOffline {
			cost += d.request(extent{count: 16}).Timeout
		}
	}
	return min(max(time.Duration(float64(cost)/probeShare), shortestProbe), longestProbe)
}

func (d *device) goOffline(now time.Time, err error) {
	if d.status == StatusOffline {
		return
	}
	_, linkFailed := errors.AsType[wire.LinkError](err)
	if !linkFailed && !d.bus.oneShot {
		d.log().Warn("the device does not answer", "address", d.Address, "error", err, "check", strings.Join(d.likelyCauses(err), "; "))
	}
	d.setStatus(StatusOffline)
	d.probeAt, d.suspects, d.identityChecked, d.wasFalse = now, nil, false, nil
	for _, c := range d.counters {
		c.lowSince = time.Time{}
	}
	d.lose(now, devicemaps.Stale, d.Points())
	if !d.memory.Offline {
		d.memory.Offline = true
		d.commit(now, Event{Kind: EventOffline, Text: "the device does not answer: " + err.Error()})
	}
	d.lastErr = err
}

// likelyCauses lists what to check when a device does not answer, the likeliest first.
func (d *device) likelyCauses(err error) []string {
	if errors.Is(err, wire.ErrGarbled) {
		return []string{"baud rate and parity", "two devices with one address", "replies slower than `timeout`", "termination and shield"}
	}
	if !d.onlineSince.IsZero() {
		return []string{"its power and its cable"}
	}
	causes := slices.Clone(d.Map.SilenceHints)
	if d.bus.Baud > 0 && !slices.ContainsFunc(d.bus.devices, func(other *device) bool { return other.status == StatusOnline }) {
		causes = append(causes, "A and B may be swapped")
	}
	return append(causes, "`collector scan` finds the address and line settings in use")
}

func (d *device) setStatus(status string) {
	if status == StatusOffline || d.status == StatusOffline {
		d.bus.stale = true
	}
	d.status = status
	d.bus.mu.Lock()
	d.health.Status, d.health.Periods = status, devicemaps.Periods{}
	d.bus.mu.Unlock()
	d.bus.collector.options.Sink.Status(d.Device, status == StatusOnline)
}

// checkIdentity warns, once, when the device is not what its map describes.
func (d *device) checkIdentity() {
	if d.identityChecked || len(d.Map.Identify) == 0 {
		return
	}
	// The first rule that the device has the registers for decides.
	for _, rule := range d.Map.Identify {
		holds, decided := d.holds(rule)
		lacking := slices.ContainsFunc(rule.Points(), func(p *devicemaps.Point) bool { return d.sample(p).Quality == devicemaps.Unsupported })
		if !decided && !lacking {
			return
		}
		if decided {
			d.reportIdentity(holds, rule)
			return
		}
	}
	d.reportIdentity(false, d.Map.Identify[0])
}

func (d *device) reportIdentity(right bool, rule devicemaps.Condition) {
	if !right && !d.wrongIdentity {
		p := rule.Points()[0]
		d.log().Warn("the device does not look like its map, so its values may be wrong", "map", d.Map.Name,
			p.Name, d.sample(p).String(), "check", "`map` and `address` in the config; `collector scan` tells what is there")
	}
	d.identityChecked, d.wrongIdentity = true, !right
}
