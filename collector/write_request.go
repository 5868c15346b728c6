package collector

import (
	"cmp"
	"context"
	"strings"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
)

const (
	// writeQueue and writeWait keep a command from being carried out long after it was given.
	writeQueue  = 16
	writeWait   = 5 * time.Second
	longestText = 100
)

// WriteRequest asks for one value to be written.
type WriteRequest struct {
	Device, Point string
	// Value is as a person types it, in Units.
	Value string
	Units decode.Units
	// Source says who asks, for the record.
	Source string
	// Local says that the request was made on this machine, not over the network.
	Local bool
	// Force lets a Local request return a burner to local that is remote without our lease.
	Force bool
	// Refusal, if not empty, is why the source itself turns the request down. It is only recorded.
	Refusal string
}

type pendingWrite struct {
	control.Request
	ctx    context.Context
	writer *writer
	result chan control.Outcome
}

// Write takes a request through every guard, writes it ahead of polling, and reads it back.
// The event that it returns, which is also stored, has the Result and its reason.
// A request whose context ends before its turn is refused.
func (c *Collector) Write(ctx context.Context, request WriteRequest) Event {
	d := c.device(request.Device)
	// A retained command can come before its device is set up.
	outcome := control.Refuse("%s", cmp.Or(request.Refusal, "there is no such device"))
	if d != nil {
		outcome = submit(ctx, d, request)
	}
	e := Event{
		Kind: EventWrite, Point: clip(request.Point), Value: clip(request.Value), Source: request.Source,
		Result: outcome.Result, Text: outcome.Reason,
	}
	if d == nil {
		e.ID, e.Time, e.Device = newEventID(), c.clock.now(), clip(request.Device)
	} else {
		d.journal.stamp(&e)
	}
	c.options.Store.Commit(e.Device, nil, []Event{e})
	return e
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), longestText)], "\uFFFD")
}

// submit applies the guards that need no device, then waits for the bus. It runs on the caller's goroutine.
func submit(ctx context.Context, d *device, request WriteRequest) control.Outcome {
	if d.bus.ListenOnly {
		return control.Refuse("%s", wire.ErrListenOnly)
	}
	write := &pendingWrite{
		Request: control.Request{
			Point: request.Point, Value: request.Value, Units: request.Units, OnThisMachine: request.Local,
			Force: request.Force, Given: time.Now(),
		},
		ctx: ctx, writer: &d.writer, result: make(chan control.Outcome, 1),
	}
	if refusal := cmp.Or(request.Refusal, d.writer.settings.Screen(d.Map, &write.Request)); refusal != "" {
		return control.Refuse("%s", refusal)
	}
	if d.Map.Remote.Governs(d.Map.Point(request.Point)) {
		d.bus.mu.Lock()
		d.writer.lastCommand, d.writer.lastCommandLocal = write.Given, request.Local
		d.bus.mu.Unlock()
	}
	select {
	case d.bus.writes <- write:
	default:
		return control.Refuse("too many writes are waiting on this bus")
	}
	select {
	case outcome := <-write.result:
		return outcome
	case <-d.bus.stopped:
	}
	select {
	case outcome := <-write.result:
		return outcome
	default:
		return control.Refuse("the collector is stopping")
	}
}
