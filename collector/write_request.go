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

// longestText is how much of a sender's point name or value an event keeps.
const longestText = 100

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
	// Queued, if not nil, needs room for one value. It gets that once the request has its place in the device's queue.
	// A source can so hand over requests in order, without waiting for their results.
	Queued chan<- struct{} `json:"-"`
}

// Write takes a request through every guard, writes it ahead of polling, and reads it back.
// The event that it returns, which is also stored, has the Result and its reason.
// A request is refused if its context ends before its turn, or if a newer value or a stop overtakes it.
// An off or a return to local goes first, and during a lease it is carried out even if its context has ended.
func (c *Collector) Write(ctx context.Context, request WriteRequest) Event {
	w := c.writer(request.Device)
	// A retained command can come before its device is set up.
	outcome := control.Refuse("%s", cmp.Or(request.Refusal, "there is no such device"))
	if w != nil {
		outcome = w.write(ctx, request)
	}
	e := writeEvent(request.Source, control.Attempt{Point: request.Point, Value: request.Value, Outcome: outcome})
	if w == nil {
		e.ID, e.Time, e.Device = newEventID(), c.clock.now(), clip(request.Device)
	} else {
		w.device.journal.stamp(&e)
	}
	c.options.Store.Commit(e.Device, nil, []Event{e})
	return e
}

func writeEvent(source string, a control.Attempt) Event {
	return Event{
		Kind: EventWrite, Point: clip(a.Point), Value: clip(a.Value), Source: source, Result: a.Result, Text: a.Reason,
	}
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), longestText)], "\uFFFD")
}

// write applies the guards that need no device, then waits for the bus. It runs on the caller's goroutine.
func (w *writer) write(ctx context.Context, request WriteRequest) control.Outcome {
	if w.device.listenOnly {
		return control.Refuse("%s", wire.ErrListenOnly)
	}
	command := &control.Command{Request: control.Request{
		Point: request.Point, Value: request.Value, Units: request.Units, OnThisMachine: request.Local,
		Force: request.Force, Given: time.Now(),
	}}
	if refusal := cmp.Or(request.Refusal, w.settings.Screen(w.device.Map, &command.Request)); refusal != "" {
		return control.Refuse("%s", refusal)
	}
	done := make(chan struct{})
	w.commands.submit(ctx, command, func() { close(done) })
	select {
	case request.Queued <- struct{}{}:
	default:
	}
	<-done
	return command.Outcome
}
