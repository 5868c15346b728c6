package service

import (
	"cmp"
	"context"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/app/config"
	"modbus-collector/sinks"
)

// replace keeps the running outputs that are still wanted. A new one collects from the moment that the old one stops
// doing so, and delivers once that has finished. It waits for no other, so one that hangs delays nothing else.
// If none is wanted, replace returns when all have finished.
func (o *outputs) replace(c *config.Config, wanted []*output, plant sinks.Plant) {
	var fresh []*output
	for i, out := range wanted {
		if j := slices.IndexFunc(o.running, func(old *output) bool { return old.identity == out.identity }); j >= 0 {
			wanted[i] = o.running[j]
		} else {
			out.sink = out.build()
			fresh = append(fresh, out)
		}
	}
	o.settled.Store(nil)
	o.mu.Lock()
	old := slices.DeleteFunc(o.running, func(out *output) bool { return slices.Contains(wanted, out) })
	o.config, o.running = c, wanted
	for _, out := range fresh {
		catchUp(out.sink, plant)
	}
	o.mu.Unlock()
	for _, out := range old {
		out.stop()
	}
	o.leaving = append(slices.DeleteFunc(o.leaving, (*output).hasStopped), old...)
	for _, out := range fresh {
		out.start(o.leaving)
	}
	for _, out := range o.leaving {
		if !out.lingers || len(wanted) == 0 {
			<-out.stopped
		}
	}
}

func (out *output) hasStopped() bool {
	select {
	case <-out.stopped:
		return true
	default:
		return false
	}
}

// start runs the sink once those of the leaving outputs have finished that use the same resource.
func (out *output) start(leaving []*output) {
	predecessors := slices.DeleteFunc(slices.Clone(leaving), func(old *output) bool {
		return cmp.Or(old.resource, old.identity.name) != cmp.Or(out.resource, out.identity.name)
	})
	ctx, stop := context.WithCancel(context.Background())
	out.stop = stop
	out.stopped = make(chan struct{})
	go func() {
		defer close(out.stopped)
		for _, old := range predecessors {
			<-old.stopped
		}
		// One that was stopped while it waited would make a stop take twice as long.
		if out.lingers && len(predecessors) > 0 && ctx.Err() != nil {
			return
		}
		out.sink.Run(ctx)
	}()
}

// catchUp gives a new sink each device's status and latest values, each value with its own time.
func catchUp(sink sinks.Sink, plant sinks.Plant) {
	status := map[string]string{}
	for _, bus := range plant.Health() {
		for _, d := range bus.Devices {
			status[d.Name] = d.Status
		}
	}
	for _, d := range plant.Devices() {
		if status[d.Name] != collector.StatusStarting {
			sink.Status(d, status[d.Name] == collector.StatusOnline || d.IsComputed())
		}
		values := plant.Values(d.Name)
		slices.SortStableFunc(values, func(a, b collector.Value) int { return a.Time.Compare(b.Time) })
		for _, v := range values {
			sink.Reading(collector.Reading{Device: d, Time: v.Time, Samples: []decode.Sample{v.Sample}})
		}
	}
}
