package mqtt

import (
	"math"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/wake"
	"modbus-collector/sinks"
)

// latest holds each point's newest sample, and knows which the broker has yet to get.
// The buses put samples in and the publisher takes them out, so neither waits for the other.
type latest struct {
	heartbeat time.Duration
	clock     sinks.Clock
	changed   wake.Signal

	mu      sync.Mutex
	devices map[*collector.Device]*device
	// due holds the devices with something to publish, the longest waiting first.
	due []*device
	// outdated holds the devices whose description may have changed.
	outdated map[*device]bool
	plant    plantState
	// stepped is the sum of the clock's steps that the values' times include.
	stepped time.Duration
}

type device struct {
	*collector.Device
	slots     []slot // by point index
	status    string // empty until known
	statusDue bool
	// listed says that the plant is known to have the device; queued, that it is in due.
	listed, queued bool
	// describeAt is the earliest time for the next description. With repeat, that is sent changed or not.
	describeAt time.Time
	repeat     bool
}

type slot struct {
	latest, sent collector.Value
	due          bool
	// published is false for a point that the config leaves out.
	published bool
	// applies says that the point has shown that it has a use on this device.
	applies bool
	// describes says that the device's description depends on the value.
	describes bool
}

func newLatest(heartbeat time.Duration, clock sinks.Clock) *latest {
	return &latest{
		heartbeat: heartbeat, clock: clock, stepped: clock.Stepped(), changed: wake.NewSignal(),
		devices: map[*collector.Device]*device{}, outdated: map[*device]bool{},
	}
}

func (l *latest) device(settings *collector.Device) *device {
	if d := l.devices[settings]; d != nil {
		return d
	}
	d := &device{Device: settings, slots: make([]slot, len(settings.Map.Points))}
	describing := []*devicemaps.Point{d.Map.ModelPoint, d.Map.FirmwarePoint}
	for _, p := range d.Points() {
		d.slots[p.Index].published = true
		if _, writable := d.Writable[p.Name]; writable {
			describing = append(describing, p.Follows...)
		}
	}
	for _, p := range describing {
		if p != nil {
			d.slots[p.Index].describes = true
		}
	}
	l.devices[settings] = d
	return d
}

func (l *latest) take(r collector.Reading) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.followClock()
	r.Time = r.Time.Round(0).Add(l.stepped - l.clock.SteppedAt(r.Time))
	d := l.device(r.Device)
	for i := range r.Samples {
		sample := &r.Samples[i]
		s := &d.slots[sample.Point.Index]
		if r.Time.Before(s.latest.Time) || sample.Quality == devicemaps.Unknown {
			continue
		}
		if proves := !s.applies && provesUse(sample.Quality); proves ||
			s.describes && sample.Good() && *sample != s.latest.Sample {
			s.applies = true
			l.markOutdated(d)
		}
		s.latest = collector.Value{Sample: *sample, Time: r.Time}
		if s.published && !s.due && (differs(sample, &s.sent.Sample) || r.Time.Sub(s.sent.Time) >= l.heartbeat) {
			s.due = true
			l.enqueue(d)
		}
	}
}

func (l *latest) clockStepped() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.followClock()
}

// followClock corrects the values' times after a step of the clock, and has them sent again.
func (l *latest) followClock() {
	step := l.clock.Stepped() - l.stepped
	if step == 0 {
		return
	}
	l.stepped += step
	for _, d := range l.devices {
		for i := range d.slots {
			if s := &d.slots[i]; s.latest.Point != nil {
				s.latest.Time, s.sent.Time = s.latest.Time.Add(step), s.sent.Time.Add(step)
			}
		}
		l.resend(d)
	}
}

// provesUse reports whether a quality can only come from a point that the device has in use.
func provesUse(q devicemaps.Quality) bool {
	return q == devicemaps.Good || q == devicemaps.ShortCircuit || q == devicemaps.Interrupted
}

// differs reports whether a sample is worth a message after the one last sent.
func differs(next, sent *decode.Sample) bool {
	deadband := next.Point.Deadband
	switch {
	case next.Quality != sent.Quality || next.Text != sent.Text:
		return true
	case next.Int == sent.Int && next.Float == sent.Float && next.Unit == sent.Unit:
		return false
	case deadband == 0 || next.Point.Kind == devicemaps.KindBool || next.Number() == 0 || sent.Number() == 0:
		return true // off and nearly off are not the same
	}
	unit := next.Point.Unit
	change := devicemaps.Convert(next.Number(), next.Unit, unit) - devicemaps.Convert(sent.Number(), sent.Unit, unit)
	return math.Abs(change) >= deadband*(1-1e-9)
}

func (l *latest) setStatus(settings *collector.Device, isOnline bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	d := l.device(settings)
	d.status = offline
	if isOnline {
		d.status = online
	}
	d.statusDue = true
	l.enqueue(d)
}

func (l *latest) enqueue(d *device) {
	if d.listed && !d.queued {
		d.queued, l.due = true, append(l.due, d)
		l.changed.Raise()
	}
}

func (l *latest) markOutdated(d *device) {
	if d.listed && !l.outdated[d] {
		l.outdated[d] = true
		l.changed.Raise()
	}
}

// resend makes all that is known of a device due. Each value keeps its own time.
func (l *latest) resend(d *device) {
	for i := range d.slots {
		d.slots[i].due = d.slots[i].published && d.slots[i].latest.Point != nil
	}
	d.statusDue = d.status != ""
	l.enqueue(d)
}

// resendAll is for a new connection, to a broker that may have lost everything.
func (l *latest) resendAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, d := range l.devices {
		l.resend(d)
		l.markOutdated(d)
	}
}

// describeAgain has each device's description sent again, and then its state.
func (l *latest) describeAgain() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, d := range l.devices {
		d.repeat = true
		l.markOutdated(d)
	}
}

func (l *latest) anyWritable() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for d := range l.devices {
		if len(d.Writable) > 0 {
			return true
		}
	}
	return false
}

// update is what is due of one device.
type update struct {
	device, status string
	values         []collector.Value
}

// takeDue returns whole devices until they have that many values, and how many devices still wait.
func (l *latest) takeDue(values int) (updates []update, waiting int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.due) > 0 && values > 0 {
		d := l.due[0]
		l.due, d.queued = l.due[1:], false
		u := update{device: d.Name}
		if d.statusDue {
			u.status, d.statusDue = d.status, false
		}
		for i := range d.slots {
			if s := &d.slots[i]; s.due {
				s.sent, s.due = s.latest, false
				u.values = append(u.values, s.latest)
			}
		}
		updates, values = append(updates, u), values-len(u.values)-1
	}
	return updates, len(l.due)
}

// unknown names the devices that have neither answered nor been given up on.
func (l *latest) unknown() (names []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, d := range l.devices {
		if d.listed && d.status == "" {
			names = append(names, d.Name)
		}
	}
	return names
}

// takeOutdated returns a copy of a device that is to be described now, and holds the next
// description of it back for a pause. If there is none, next says when there will be, or is zero.
func (l *latest) takeOutdated(now time.Time, pause time.Duration) (copied *device, next time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for d := range l.outdated {
		if d.describeAt.After(now) {
			if next.IsZero() || d.describeAt.Before(next) {
				next = d.describeAt
			}
			continue
		}
		copied = &device{Device: d.Device, slots: slices.Clone(d.slots), repeat: d.repeat}
		if d.repeat {
			l.resend(d)
		}
		delete(l.outdated, d)
		d.describeAt, d.repeat = now.Add(pause), false
		return copied, now
	}
	return nil, next
}

// describeLater has a device described once more, after its pause.
func (l *latest) describeLater(settings *collector.Device) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.markOutdated(l.device(settings))
}
