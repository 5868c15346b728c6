// Package computed works out the points that have an expression, from the samples of their inputs.
package computed

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/expression"
)

// Device is one that has computed points, or may give their inputs.
type Device struct {
	Name, ID string
	// Points leaves out those that are excluded.
	Points []*devicemaps.Point
	// Period returns the wished time between reads of a point, or 0 if it is read only once.
	Period func(*devicemaps.Point) time.Duration
}

// Result is a sample of a computed point.
type Result struct {
	Device string
	decode.Sample
	// At is when the oldest input was read, or when an input lost its value.
	At             clock.Moment
	QualityChanged bool
}

// variable is the latest sample of an input or of a computed point.
type variable struct {
	device *Device
	sample decode.Sample
	at     clock.Moment
	// period is 0 for a constant, which does not age.
	period time.Duration
	// round is the call of Take that last set it.
	round int
	// sources names the devices whose readings it depends on.
	sources []string
}

// Engine holds the computed points of a site. It is not safe for concurrent use.
type Engine struct {
	devices   map[string]*Device
	variables map[string]map[*devicemaps.Point]*variable // by device name
	// affected holds, by device name, the points to work out after its readings. Each comes after its inputs.
	affected map[string][]*point
	memories []*memory
	round    int
}

// New returns nil if no device has a computed point. Call Recall before Take to go on from an earlier run.
func New(devices []Device) *Engine {
	e := &Engine{
		devices: map[string]*Device{}, variables: map[string]map[*devicemaps.Point]*variable{},
		affected: map[string][]*point{},
	}
	for i := range devices {
		e.devices[devices[i].Name] = &devices[i]
	}
	for i, d := range devices {
		for _, p := range d.Points {
			if p.Computed != nil {
				e.variableOf(&devices[i], p)
			}
		}
	}
	if len(e.variables) == 0 {
		return nil
	}
	return e
}

func (e *Engine) variableOf(d *Device, p *devicemaps.Point) *variable {
	if v := e.variables[d.Name][p]; v != nil {
		return v
	}
	if e.variables[d.Name] == nil {
		e.variables[d.Name] = map[*devicemaps.Point]*variable{}
	}
	v := &variable{device: d, sample: decode.Sample{Point: p}}
	e.variables[d.Name][p] = v
	if p.Computed == nil {
		v.period = d.Period(p)
		v.sources = []string{d.Name}
	} else {
		e.addPoint(v)
	}
	return v
}

// named returns an input. One that is not there has the quality Unconfigured for good.
func (e *Engine) named(name string, own *Device) *variable {
	device, pointName := expression.SplitName(name)
	if d := e.devices[cmp.Or(device, own.Name)]; d != nil {
		if i := slices.IndexFunc(d.Points, func(p *devicemaps.Point) bool { return p.Name == pointName }); i >= 0 {
			return e.variableOf(d, d.Points[i])
		}
	}
	return &variable{device: own, sample: decode.Missing(&devicemaps.Point{Name: name}, devicemaps.Unconfigured)}
}

func (e *Engine) addPoint(v *variable) {
	written := v.sample.Point.Computed
	p := &point{variable: v, numbers: make([]float64, len(written.Inputs)), calls: make([]float64, len(written.Calls))}
	for _, name := range written.Inputs {
		input := e.named(name, v.device)
		p.inputs = append(p.inputs, input)
		v.period = max(v.period, input.period)
		v.sources = append(v.sources, input.sources...)
	}
	slices.Sort(v.sources)
	v.sources = slices.Compact(v.sources)
	for i := range written.Calls {
		p.memories = append(p.memories, newMemory(p, i))
	}
	e.memories = append(e.memories, p.memories...)
	for _, source := range v.sources {
		e.affected[source] = append(e.affected[source], p)
	}
}

// Uses reports whether any input is a device's. It may be called from any goroutine.
func (e *Engine) Uses(device string) bool { return e.affected[device] != nil }

// Take notes samples that a device gave at one moment, and appends the results that follow from them.
func (e *Engine) Take(
	results []Result, device string, samples []decode.Sample, at clock.Moment, timeline clock.Timeline,
) []Result {
	e.round++
	variables := e.variables[device]
	for i := range samples {
		if v := variables[samples[i].Point]; v != nil && v.sample.Point.Computed == nil {
			v.sample = samples[i]
			v.at = at
			v.round = e.round
		}
	}
	for _, p := range e.affected[device] {
		before := p.sample.Quality
		if p.update(e.round, at, timeline) {
			results = append(results, Result{p.device.Name, p.sample, p.at, p.sample.Quality != before})
		}
	}
	return results
}

// Latest returns the last result of each of a device's computed points that has one, in no order.
func (e *Engine) Latest(device string) (results []Result) {
	for p, v := range e.variables[device] {
		if p.Computed != nil && v.sample.Quality != devicemaps.Unknown {
			results = append(results, Result{Device: device, Sample: v.sample, At: v.at})
		}
	}
	return results
}
