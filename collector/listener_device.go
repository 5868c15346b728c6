package collector

import (
	"slices"
	"strings"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// identityPatience is how long news waits for the other master to read what tells units apart.
	identityPatience = 30 * time.Second
	// adviceAfter is how long the other master has to ask for a point before the log says that it does not.
	adviceAfter = time.Minute
	// mostSpoiled is how many reads the log names whose replies are lost to an ignored read.
	mostSpoiled = 20
)

// overheardDevice feeds a device's parts with the exchanges of another master.
type overheardDevice struct {
	device    *device
	heard     *listen.Device
	writes    listen.WriteLog
	histories []*listen.History // as the burner's
	// lastHeld is the last reply that may have been blank.
	lastHeld listen.Exchange
	// lostAt is when values were last taken away. An exchange that was held back must not seem older, or sinks would pass
	// it over.
	lostAt time.Time
	// The log tells each of these once.
	advised, contradicted bool
	spoiled               []listen.Request
}

func newOverheardDevice(d *device, now time.Time) *overheardDevice {
	o := &overheardDevice{device: d, heard: listen.NewDevice(d.table, slices.Concat(d.Points(), d.sampler.hidden), now)}
	if d.burner != nil {
		d.burner.OnlyListen()
		for _, h := range d.burner.Histories {
			o.histories = append(o.histories, listen.NewHistory(d.Map, h.History))
		}
	}
	return o
}

func (o *overheardDevice) hear(x *listen.Exchange) {
	d := o.device
	if x.Time.Before(o.lostAt) {
		x.Time = o.lostAt
	}
	if x.Unit != listen.Broadcast {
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
		o.adviseOfIgnored(x)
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
	d.sampler.accept(read, samples, x.Time)
}

// screenBlank discards an answered read that may be blank.
func (o *overheardDevice) screenBlank(x *listen.Exchange) {
	d := o.device
	verdict := d.guard.Overhear(blank.Reply{Extent: x.Extent().In(d.Map), Words: x.Words, Time: x.Time})
	if d.guard.Starting() && d.status() == StatusOnline {
		o.interrupt(x.Time)
	}
	d.followBlankSpell(x.Time)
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
	if events := o.writes.Due(now, all); len(events) > 0 && !o.device.bus.oneShot {
		o.device.journal.commit(events...)
	}
}

func (o *overheardDevice) takePass(history int, pass *listen.Pass, now time.Time) {
	if pass != nil && !o.device.identity.Contradicts() {
		o.device.burner.Histories[history].Overheard(pass.Records, pass.Started, now)
	}
}

// review acts on the time that has passed.
func (o *overheardDevice) review(now time.Time) {
	d := o.device
	d.followExchange(now)
	o.raiseWrites(now, false)
	o.reviewLockout(now, false)
	if silent, asked := o.heard.Silent(now); silent {
		o.lose(now, silence(asked, !d.contact.Since.IsZero()))
	}
	if d.contact.Status != StatusOnline {
		return
	}
	o.takeValues(now)
	for i, h := range o.histories {
		o.takePass(i, h.Overdue(now), now)
	}
	if d.identity.AssumeUnchanged(now.Add(-identityPatience), d.contact.Since) {
		d.sampler.checkIdentity(now)
	}
	d.setHealth(func(h *DeviceHealth) { h.Periods = o.heard.Periods(now) })
	o.advise(now)
}

// reviewLockout lets a lockout that waits for its code see the time. With lastChance, it waits no longer.
func (o *overheardDevice) reviewLockout(now time.Time, lastChance bool) {
	if b := o.device.burner; b != nil && o.device.contact.Status == StatusOnline && b.AwaitsCode() {
		if lastChance {
			b.StopWaiting(now)
		}
		b.observe(&plan.Read{}, now)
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
	d.sampler.emit(d.sampler.screen(missing, now), now)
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

func silence(asked, heardBefore bool) presence.Explained {
	switch {
	case asked:
		return presence.Explained{Text: "the device does not answer the other master", Check: "its power and its cable"}
	case heardBefore:
		return presence.Explained{
			Text: "the other master is no longer heard asking for the device", Check: "that master, and our adapter's cable",
		}
	}
	return presence.Explained{
		Text:  "the other master is not heard asking for the device",
		Check: "`address` in the config; `collector scan --listen` shows who is asked",
	}
}

func (o *overheardDevice) lose(now time.Time, why error) {
	if o.device.contact.Status == StatusOffline {
		return
	}
	o.interrupt(now)
	o.device.goOffline(now, why)
}

// advise logs what the user can do about points that the other master leaves out.
func (o *overheardDevice) advise(now time.Time) {
	d := o.device
	if stated, found := o.heard.Contradicted(); found && !o.contradicted {
		o.contradicted = true
		d.log().Warn("the device says otherwise than `options` in the config, and the device counts",
			"point", stated.Point.Name,
			"config", stated.String(), "device_says", d.table.Sample(stated.Point).String())
	}
	if o.advised || now.Sub(d.contact.Since) < adviceAfter {
		return
	}
	o.advised = true
	if units := o.heard.UnitsNeeded(); len(units) > 0 {
		d.log().Warn("the other master does not ask for what gives some points their unit, so those have no value",
			"points", pointNames(units),
			"check", "state them under the device's `options`; `collector plan` lists the choices")
	}
	if d.Map.Lockout != nil && d.table.Named(devicemaps.Lockout).Quality == devicemaps.NotRequested {
		d.log().Warn("the other master does not ask for what shows a lockout, so lockouts can be missed",
			"points", pointNames(d.Map.Lockout.When.Points()),
			"check", "have that master read them; `collector plan` gives their addresses")
	}
}

// adviseOfIgnored logs which values are lost because the other master keeps making a read that gets no reply.
func (o *overheardDevice) adviseOfIgnored(x *listen.Exchange) {
	if len(o.spoiled) >= mostSpoiled || slices.Contains(o.spoiled, x.Request) {
		return
	}
	o.spoiled = append(o.spoiled, x.Request)
	lost := o.heard.PointsIn(x.Request)
	text := "the device ignores a read of the other master, and the next reply of that length is discarded"
	if rule := o.device.Map.Lockout; rule != nil && slices.Contains(lost, rule.When.Points()[0]) {
		text += ", so lockouts can be missed"
	}
	o.device.log().Warn(text, "ignored", x.Ignored.Extent().String(), "discarded", x.Extent().String(),
		"points", pointNames(lost),
		"check", "remove the ignored read from that master")
}

func pointNames(points []*devicemaps.Point) string {
	names := make([]string, len(points))
	for i, p := range points {
		names[i] = p.Name
	}
	return strings.Join(names, ", ")
}
