package collector

import (
	"context"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// lateByWrites is how much later than promised a poll may come, since writes hold the bus.
const lateByWrites = 2 * time.Second

func (v *servedDevice) request(r *clientRequest, p *devicemaps.Point, words []uint16) *control.Request {
	return &control.Request{
		Point: p.Name, Words: words, Client: r.Client.Addr().String(), Units: v.device.bus.Serve.Units, Given: r.given,
	}
}

// settleWrite applies the guards that need no wire, and answers a write that only repeats the last.
func (v *servedDevice) settleWrite(r *clientRequest, now time.Time) (_ serve.Exception, settled bool) {
	d := v.device
	if r.registers == nil {
		listed := func(p *devicemaps.Point) bool { return d.writer.settings.Screen(d.Map, v.request(r, p, nil)) == "" }
		var exception serve.Exception
		r.registers, exception = serve.Split(d.Map, listed, r.Request)
		if exception != serve.None {
			v.record(r, nil, r.Words,
				control.Refuse("%s holds more than whole values of points that are listed under this device's `writable`",
					r.Extent))
			return exception, true
		}
		for _, register := range r.registers {
			if v.request(r, register.Points[0], register.Words).AsksForRemote(d.Map) {
				d.writer.control.Heard(r.given, false)
			}
		}
	}
	first := r.registers[0]
	switch {
	case d.contact.Status == StatusOffline || d.bus.link.down():
		v.record(r, first.Meant(d.table), first.Words,
			control.Refuse("the device is offline, and commands are not kept for later"))
		return serve.NoReply, true
	case !slices.ContainsFunc(r.registers, func(register serve.Register) bool {
		return !v.changesNothing(r, register, now)
	}):
		v.server.locked(func() { v.server.health.FromMemory++ })
		v.commands(r)
		return serve.None, true
	case now.Sub(r.given) > writeWait && !v.stops(r):
		v.record(r, first.Meant(d.table), first.Words,
			control.Refuse("clients have used their share of the bus, and an old command is not carried out"))
		return serve.Busy, true
	}
	return serve.None, false
}

// stops reports whether a write asks for off or local, and so goes first. Once a write has failed, a flood of them must
// wait like any other.
func (v *servedDevice) stops(r *clientRequest) bool {
	if lease := v.device.writer.control.Lease; time.Since(v.failedAt) < writeWait &&
		(!lease.Running() || lease.Off != nil) {
		return false
	}
	return slices.ContainsFunc(r.registers, func(register serve.Register) bool {
		return v.device.writer.control.Stops(v.request(r, register.Points[0], register.Words))
	})
}

// changesNothing reports whether a register still holds what the client has lately written there.
func (v *servedDevice) changesNothing(r *clientRequest, register serve.Register, now time.Time) bool {
	p, host, lease := register.Points[0], r.Client.Addr().String(), v.device.writer.control.Lease
	if !v.repeats.IsRepeat(host, p, register.Words, v.device.table, now) {
		return false
	}
	if v.device.Map.Remote.Governs(p) && (lease.State != control.Held || lease.Client != host) &&
		(lease.MayBeRemote() || v.device.health.RemoteWithoutLease) {
		return false
	}
	var held []uint16
	v.server.locked(func() { held = v.words.Fresh(extentOf(p), &plan.Read{}, now.Add(-lateByWrites)) })
	return slices.Equal(held, register.Words)
}

func extentOf(p *devicemaps.Point) plan.Extent {
	return plan.Extent{Table: p.Table, Address: p.Address, Count: p.Words}
}

func (v *servedDevice) isRemoteControl(r *clientRequest) bool {
	return slices.ContainsFunc(r.registers, func(register serve.Register) bool {
		return v.device.Map.Remote.Governs(register.Points[0])
	})
}

// commands makes the connection the one whose talk keeps the lease, if its host has the lease.
func (v *servedDevice) commands(r *clientRequest) {
	if lease := v.device.writer.control.Lease; v.isRemoteControl(r) && lease.Running() &&
		lease.Client == r.Client.Addr().String() {
		v.server.locked(func() { v.talk.Commands(r.Client, time.Now()) })
	}
}

// write takes the values of a client's write through the guards. If one is not allowed, none is written.
// If one fails after the request has put the burner in remote mode, that is taken back.
func (v *servedDevice) write(r *clientRequest) serve.Exception {
	d, remote := v.device, v.device.Map.Remote
	defer v.commands(r)
	if len(r.registers) > 1 && !v.valuesFit(r) {
		return serve.IllegalValue
	}
	wasHeld := d.writer.control.Lease.Running()
	for _, register := range serve.InSafeOrder(remote, r.registers) {
		if exception := v.writeRegister(r, register); exception != serve.None {
			if !wasHeld && d.writer.control.Lease.Running() {
				v.writeRegister(r, serve.Register{Points: []*devicemaps.Point{remote.Mode}, Words: []uint16{uint16(remote.Local)}})
			}
			return exception
		}
	}
	return serve.None
}

func (v *servedDevice) valuesFit(r *clientRequest) bool {
	for _, register := range r.registers {
		points, refusal := v.pointsToWrite(register)
		for _, p := range points {
			if _, err := v.device.writer.control.CheckValue(v.request(r, p, register.Words)); err != nil {
				refusal = err.Error()
			}
		}
		if refusal != "" {
			v.record(r, register.Meant(v.device.table), register.Words,
				control.Refuse("%s; nothing else in the request was written", refusal))
			return false
		}
	}
	return true
}

func (v *servedDevice) writeRegister(r *clientRequest, register serve.Register) serve.Exception {
	d := v.device
	if v.changesNothing(r, register, time.Now()) {
		return serve.None
	}
	points, refusal := v.pointsToWrite(register)
	if refusal != "" {
		v.record(r, register.Points[0], register.Words, control.Refuse("%s", refusal))
		return serve.IllegalValue
	}
	for _, p := range points {
		request := v.request(r, p, register.Words)
		request.Given = time.Now() // the client waits for this one answer, so the rest of its write is not old
		outcome := d.writer.write(&pendingWrite{Request: *request, ctx: context.Background()})
		v.record(r, p, register.Words, outcome)
		if !outcome.Applied() || outcome.Result == WriteFailed {
			v.failedAt = time.Now()
			return exceptionFor(outcome)
		}
	}
	v.repeats.Wrote(r.Client.Addr().String(), register.Points[0], register.Words, d.table, time.Now())
	return serve.None
}

// pointsToWrite returns the point that a register is, or those of its fields that change. No other bit may change.
func (v *servedDevice) pointsToWrite(register serve.Register) (points []*devicemaps.Point, refusal string) {
	d := v.device
	if whole := slices.DeleteFunc(slices.Clone(register.Points), serve.IsField); len(whole) > 0 {
		if _, quality := d.table.Decoder.Coding(whole[0]); quality == devicemaps.Unknown {
			_ = readAll(d, whole[0].Follows) // to tell which applies; if that fails, the write says so
		}
		return []*devicemaps.Point{serve.Register{Points: whole, Words: register.Words}.Meant(d.table)}, ""
	}
	words, err := d.writer.read(register.Points[0])
	if err != nil {
		return nil, "the present value could not be read: " + err.Error()
	}
	for _, p := range register.Points {
		if merged, _ := decode.Merge(p, words, register.Words); !slices.Equal(merged, words) {
			points, words = append(points, p), merged
		}
	}
	if !slices.Equal(words, register.Words) {
		return nil, "it would change bits that are not listed under this device's `writable`"
	}
	return points, ""
}

func exceptionFor(outcome control.Outcome) serve.Exception {
	switch outcome.Result {
	case WriteRefused:
		return serve.IllegalValue
	case WriteFailed:
		return serve.DeviceFailure
	}
	return serve.NoReply // as a gateway says when it cannot know
}

// record stores a write as an event. Of those to one point that are refused, it stores one a minute.
func (v *servedDevice) record(r *clientRequest, p *devicemaps.Point, words []uint16, outcome control.Outcome) {
	d := v.device
	e := event.Event{
		Kind: EventWrite, Value: clip(fmt.Sprint(words)), Source: "modbus " + r.Client.Addr().String(),
		Result: outcome.Result, Text: outcome.Reason,
	}
	if p != nil {
		e.Point = p.Name
		if p.Command != nil {
			e.Value = "1"
		} else if s := d.table.Decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, words)[0]; s.Good() {
			e.Value = clip(s.In(d.bus.Serve.Units).String())
		}
	}
	if outcome.Result != WriteRefused || v.repeats.IsNews(e.Point, time.Now()) {
		d.journal.commit(e)
	}
}
