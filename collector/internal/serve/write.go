package serve

import (
	"context"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/devicemaps"
)

// recordRefusalEvery keeps a controller that repeats a refused write from flooding the event log.
const recordRefusalEvery = time.Minute

type refusalKind struct {
	point  string
	effect control.Effect
}

func (d *Device) startWrite(ctx context.Context, r request) (await func() answer) {
	m, host := d.planner.Map, r.client.Addr().String()
	if r.Table == devicemaps.Holding && r.Count > m.Limits.WriteWords {
		outcome := control.Refuse("%s is more than the device takes in one write", r.Extent)
		d.record(host, control.Attempt{Value: fmt.Sprint(r.words), Outcome: outcome})
		return refusal(IllegalValue)
	}
	command := &control.Command{
		Request:   control.Request{Client: host, Units: d.server.settings.Units, Given: time.Now()},
		Registers: d.rules.Split(m, r.Table, r.Address, r.words),
	}
	answered := make(chan answer, 1)
	d.backend.Submit(ctx, command, func() { answered <- d.finishWrite(r, command) })
	return func() answer { return <-answered }
}

func (d *Device) finishWrite(r request, command *control.Command) answer {
	for _, attempt := range command.Attempts {
		d.record(command.Client, attempt)
	}
	d.server.locked(func() {
		if command.Outcome.Applied() || command.HoldsLease { // a refused command renews nothing
			d.talk.note(r.client, time.Now())
		}
		if command.HoldsLease {
			d.talk.commands(r.client, time.Now())
		}
	})
	wasSent := func(a control.Attempt) bool { return a.Result != control.Refused }
	return answer{exception: exceptionFor(command.Outcome), passedOn: slices.ContainsFunc(command.Attempts, wasSent)}
}

func exceptionFor(outcome control.Outcome) Exception {
	switch {
	case outcome.Applied():
		return None
	case outcome.Effect == control.NotListed:
		return IllegalAddress
	case outcome.Effect == control.Outdated:
		return Busy
	case outcome.Effect == control.Offline:
		return NoReply
	case outcome.Result == control.Refused:
		return IllegalValue
	case outcome.Result == control.Failed:
		return DeviceFailure
	}
	return NoReply // as a gateway says when it cannot know
}

func (d *Device) record(host string, attempt control.Attempt) {
	if attempt.Result != control.Refused || d.isNewRefusal(refusalKind{attempt.Point, attempt.Effect}) {
		d.backend.Record("modbus "+host, attempt)
	}
}

func (d *Device) isNewRefusal(kind refusalKind) bool {
	d.server.mu.Lock()
	defer d.server.mu.Unlock()
	if time.Since(d.refusalRecorded[kind]) < recordRefusalEvery {
		return false
	}
	d.refusalRecorded[kind] = time.Now()
	return true
}
