package mqtt

import (
	"math"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/series/metered"
	"modbus-collector/internal/value/latest"
	"modbus-collector/sinks"
)

// unpublished knows which states and descriptions the broker has yet to get.
// The buses put samples in and the publisher takes them out, so neither waits for the other.
type unpublished struct {
	heartbeat time.Duration
	metered   bool
	clock     *clock.Clock
	changed   wake.Signal

	mu      sync.Mutex
	devices map[*collector.Device]*device
	// due holds the devices with something to publish, the longest waiting first.
	due []*device
	// outdated holds the devices whose description may have changed.
	outdated map[*device]bool
	plant    plantState
	// correction is what turned the published values' times into wall time.
	correction time.Duration
}

type device struct {
	*collector.Device
	// latest has the times of this run's clock.Moment, as has each slot's sent.
	latest    latest.Table
	slots     []slot // by point index
	status    string // empty until known
	statusDue bool
	// listed says that the plant is known to have the device; queued, that it is in due.
	listed, queued bool
	// describeAt is the earliest time for the next description. With repeat, that is sent changed or not.
	describeAt time.Time
	repeat     bool
}

// slot is how far a point is published.
type slot struct {
	sent latest.Value
	due  bool
	// published is false for a point that the config leaves out.
	published bool
	// applies says that the point has shown that it has a use on this device.
	applies bool
	// describes says that the device's description depends on the value.
	describes bool
}

func newUnpublished(heartbeat time.Duration, source sinks.Clock) *unpublished {
	return &unpublished{
		heartbeat: heartbeat, clock: clock.Of(source), correction: source.Stepped(), changed: wake.NewSignal(),
		devices: map[*collector.Device]*device{}, outdated: map[*device]bool{},
	}
}

func (u *unpublished) device(settings *collector.Device) *device {
	if d := u.devices[settings]; d != nil {
		return d
	}
	d := &device{Device: settings, latest: latest.OfAll(settings.Map), slots: make([]slot, len(settings.Map.Points))}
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
	u.devices[settings] = d
	return d
}

func (u *unpublished) take(r collector.Reading) {
	at := time.UnixMilli(u.clock.MomentOf(r.Time).Milli)
	u.mu.Lock()
	defer u.mu.Unlock()
	d := u.device(r.Device)
	for i := range r.Samples {
		sample := &r.Samples[i]
		s, before := &d.slots[sample.Point.Index], d.latest.Peek(sample.Point)
		if at.Before(before.Time) || sample.Quality == devicemaps.Unknown {
			continue
		}
		if !s.applies && provesUse(sample.Quality) || s.describes && sample.Good() && *sample != before.Sample {
			s.applies = true
			u.markOutdated(d)
		}
		d.latest.Set(sample, at)
		if s.published && !s.due && u.isDue(sample, &s.sent.Sample, at.Sub(s.sent.Time)) {
			s.due = true
			u.enqueue(d)
		}
	}
}

// isDue takes the sample that was last sent, and its age.
func (u *unpublished) isDue(next, sent *decode.Sample, age time.Duration) bool {
	return age >= u.heartbeat || differs(next, sent) && (!u.metered || metered.MayPublish(next, sent, age))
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

func (u *unpublished) setStatus(settings *collector.Device, isOnline bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	d := u.device(settings)
	d.status = offline
	if isOnline {
		d.status = online
	}
	d.statusDue = true
	u.enqueue(d)
}

func (u *unpublished) enqueue(d *device) {
	if d.listed && !d.queued {
		d.queued, u.due = true, append(u.due, d)
		u.changed.Raise()
	}
}

func (u *unpublished) markOutdated(d *device) {
	if d.listed && !u.outdated[d] {
		u.outdated[d] = true
		u.changed.Raise()
	}
}

// resend makes all that is known of a device due. Each value keeps its own time.
func (u *unpublished) resend(d *device) {
	for i, p := range d.Map.Points {
		d.slots[i].due = d.slots[i].published && d.latest.Value(p).Point != nil
	}
	d.statusDue = d.status != ""
	u.enqueue(d)
}

// resendAll is for a new connection, to a broker that may have lost everything.
func (u *unpublished) resendAll() {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, d := range u.devices {
		u.resend(d)
		u.markOutdated(d)
	}
}

// describeAgain has each device's description sent again, and then its state.
func (u *unpublished) describeAgain() {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, d := range u.devices {
		d.repeat = true
		u.markOutdated(d)
	}
}

func (u *unpublished) anyWritable() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	for d := range u.devices {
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
func (u *unpublished) takeDue(values int) (updates []update, waiting int) {
	correction := u.clock.Timeline().Correction(u.clock.RunID())
	u.mu.Lock()
	defer u.mu.Unlock()
	if correction != u.correction { // the times that the broker has retained are wrong
		u.correction = correction
		for _, d := range u.devices {
			u.resend(d)
		}
	}
	for len(u.due) > 0 && values > 0 {
		d := u.due[0]
		u.due, d.queued = u.due[1:], false
		next := update{device: d.Name}
		if d.statusDue {
			next.status, d.statusDue = d.status, false
		}
		for i, p := range d.Map.Points {
			if s := &d.slots[i]; s.due {
				s.sent = d.latest.Value(p)
				s.due = false
				next.values = append(next.values, collector.Value{Sample: s.sent.Sample, Time: s.sent.Time.Add(correction)})
			}
		}
		updates = append(updates, next)
		values -= len(next.values) + 1
	}
	return updates, len(u.due)
}

// unknown names the devices that have neither answered nor been given up on.
func (u *unpublished) unknown() (names []string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, d := range u.devices {
		if d.listed && d.status == "" {
			names = append(names, d.Name)
		}
	}
	return names
}

// takeOutdated returns a copy of a device that is to be described now, and holds the next
// description of it back for a pause. If there is none, next says when there will be, or is zero.
func (u *unpublished) takeOutdated(now time.Time, pause time.Duration) (copied *device, next time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for d := range u.outdated {
		if d.describeAt.After(now) {
			if next.IsZero() || d.describeAt.Before(next) {
				next = d.describeAt
			}
			continue
		}
		copied = &device{Device: d.Device, latest: d.latest.Clone(), slots: slices.Clone(d.slots), repeat: d.repeat}
		if d.repeat {
			u.resend(d)
		}
		delete(u.outdated, d)
		d.describeAt, d.repeat = now.Add(pause), false
		return copied, now
	}
	return nil, next
}

// describeLater has a device described once more, after its pause.
func (u *unpublished) describeLater(settings *collector.Device) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.markOutdated(u.device(settings))
}
