package collector

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/listener"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// identityPatience is how long an event waits for the other master to read the unit's identification.
const identityPatience = 30 * time.Second

// overheardDevice is a device as a listener.Device. It feeds the device's parts with the exchanges of another master.
type overheardDevice struct {
	device    *device
	heard     *listen.Device
	adviser   *listener.Adviser
	writes    listen.WriteLog
	histories []*listen.History // as the burner's
	// asked says that a request to the device has been heard.
	asked bool
	// lastHeld is the last reply that may have been blank.
	lastHeld listen.Exchange
	// lostAt is when values were last taken away. An exchange that was held back must not seem older, or sinks would pass
	// it over.
	lostAt time.Time
}

func newOverheardDevice(d *device, now time.Time) *overheardDevice {
	o := &overheardDevice{device: d, heard: listen.NewDevice(d.table, slices.Concat(d.Points(), d.sampling.hidden), now)}
	o.adviser = listener.NewAdviser(o.heard, d.table, d.log())
	if d.burner != nil {
		d.burner.OnlyListen()
		for _, h := range d.burner.Histories {
			o.histories = append(o.histories, listen.NewHistory(d.Map, h.History))
		}
	}
	return o
}

func (o *overheardDevice) Online() bool { return o.device.online() }

func (o *overheardDevice) Hear(x *listen.Exchange) {
	d := o.device
	if x.Time.Before(o.lostAt) {
		x.Time = o.lostAt
	}
	if x.Unit != listen.Broadcast {
		o.asked = true
		d.setHealth(func(h *DeviceHealth) { h.count(x.Outcome != listen.Answered, x.ShowsDevice(), x.Time) })
	}
	if x.ShowsDevice() {
		d.answered(x.Time)
	}
	if x.IsWrite() {
		o.hearWrite(x)
		return
	}
	if x.Ignored != nil {
		o.adviser.Ignored(x)
	}
	if x.Outcome == listen.Answered {
		o.screenBlank(x)
	}
	o.hearRead(x)
	if o.heard.Misses() > 1 { // it may be restarting
		d.guard.Distrust(x.Time)
	}
}

func (o *overheardDevice) hearRead(x *listen.Exchange) {
	d := o.device
	read, samples := o.heard.Hear(x)
	if read == nil {
		return
	}
	for i := range samples {
		if before := d.table.Sample(samples[i].Point); before.Good() && samples[i] != before {
			o.writes.Changed(&samples[i])
		}
	}
	for i, h := range o.histories {
		o.takePass(i, h.Hear(x), x.Time)
	}
	d.acceptSamples(read, samples, x.Time)
}

// screenBlank discards an answered read that may be blank.
func (o *overheardDevice) screenBlank(x *listen.Exchange) {
	d := o.device
	verdict := d.guard.Overhear(blank.Reply{Extent: x.Extent().In(d.Map), Words: x.Words, Time: x.Time})
	if d.guard.Starting() && d.status() == StatusOnline {
		o.interrupt(x.Time)
	}
	d.followBlankSpell(x.Time)
	if d.burner != nil {
		d.burner.FirstHeardAt(d.guard.FirstHeardAt())
	}
	switch verdict {
	case blank.Held:
		x.Held = true
		o.lastHeld = *x
		o.lastHeld.Words = slices.Clone(x.Words)
		x.Outcome = listen.Discarded
	case blank.DataWithLastHeld:
		o.lastHeld.Time = x.Time
		o.hearRead(&o.lastHeld)
	}
}

// interrupt comes before the device's values are dropped.
func (o *overheardDevice) interrupt(now time.Time) {
	o.reviewLockout(now, true)
	o.lostAt = now
	o.heard.Interrupted()
}

func (o *overheardDevice) hearWrite(x *listen.Exchange) {
	for _, w := range o.heard.Written(x) {
		o.writes.Add(w)
		if w.Of != nil && w.Of.Counter && x.Outcome == listen.Answered {
			o.device.counters.Set(w.Of)
		}
	}
	o.raiseWrites(x.Time, false)
}

func (o *overheardDevice) raiseWrites(now time.Time, all bool) {
	if events := o.writes.Due(now, all); len(events) > 0 && !o.device.oneShot {
		o.device.commit(events...)
	}
}

func (o *overheardDevice) takePass(history int, pass *listen.Pass, now time.Time) {
	if pass != nil && !o.device.identity.Contradicts() {
		o.device.burner.Histories[history].Overheard(pass.Records, pass.Started, now)
	}
}

// Review acts on the time that has passed.
func (o *overheardDevice) Review(now time.Time) {
	d := o.device
	d.followExchange(now)
	o.raiseWrites(now, false)
	o.reviewLockout(now, false)
	if silent, asked := o.heard.Silent(now); silent {
		o.Lose(now, listener.WhySilent(asked, !d.contact.Since.IsZero()))
	}
	if d.contact.Status != StatusOnline {
		return
	}
	o.takeValues(now)
	for i, h := range o.histories {
		o.takePass(i, h.Overdue(now), now)
	}
	if d.identity.AssumeUnchanged(now.Add(-identityPatience), d.contact.Since) {
		d.checkIdentity(now)
	}
	d.setHealth(func(h *DeviceHealth) { h.Periods = o.heard.Periods(now) })
	o.adviser.Review(now.Sub(d.contact.Since))
}

// reviewLockout lets a lockout that waits for its code see the time. With lastChance, it waits no longer.
func (o *overheardDevice) reviewLockout(now time.Time, lastChance bool) {
	if b := o.device.burner; b != nil && o.device.contact.Status == StatusOnline && b.AwaitsCode() {
		if lastChance {
			b.StopWaiting(now)
		}
		o.device.observeBurner(&plan.Read{}, now)
	}
}

// takeValues gives each point that has no value the quality that says why.
func (o *overheardDevice) takeValues(now time.Time) {
	d := o.device
	missing := o.heard.Missing(now)
	if len(missing) > 0 {
		o.lostAt = now
	}
	o.reviewLockout(now, slices.ContainsFunc(missing, func(s decode.Sample) bool { return s.Point.Derived }))
	d.publisher.emit(d.screenSamples(missing, now), now)
	unsupported, unrequested := 0, 0
	for _, p := range d.Map.Points {
		if quality := d.table.Sample(p).Quality; quality == devicemaps.Unsupported {
			unsupported++
		} else if quality == devicemaps.NotRequested {
			unrequested++
		}
	}
	d.setHealth(func(h *DeviceHealth) { h.Unsupported, h.NotRequested = unsupported, unrequested })
}

func (o *overheardDevice) Lose(now time.Time, why error) {
	if o.device.contact.Status == StatusOffline {
		return
	}
	o.interrupt(now)
	o.device.goOffline(now, why)
}
