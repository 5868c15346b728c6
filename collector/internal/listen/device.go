package listen

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Device decides what one device's exchanges say about its points.
type Device struct {
	table *values.Table
	// points are those to give samples for. state is by a point's index in the map.
	points []*devicemaps.Point
	state  []point
	// stated holds what the config says of points that others follow. The wire overrules it.
	stated map[*devicemaps.Point]decode.Sample
	contact
}

// point is what is known of how the master reads a point.
type point struct {
	// addresses is empty for a point that is never read.
	addresses []int
	rhythm    rhythm
	// givenAt is when it last had a sample.
	givenAt  time.Time
	refusals int
	pieces   pieces
	held     *held
	// lastHeard is the last good sample of a stated point. It stands in for the stated one from then on.
	lastHeard decode.Sample
}

// held is a sample whose scale or unit came in an earlier read, and has to read the same once more.
type held struct {
	decode.Sample
	scales          []*devicemaps.Point
	partlyConfirmed bool
	// readAt is when the point was last read.
	readAt time.Time
}

// NewDevice returns a device of which nothing has been heard. An option of the table
// that has the name of a point states that point's value.
func NewDevice(table *values.Table, points []*devicemaps.Point, now time.Time) *Device {
	// A computed point follows its inputs by itself.
	points = slices.DeleteFunc(slices.Clone(points), func(p *devicemaps.Point) bool { return p.Computed != nil })
	d := &Device{
		table: table, points: points, state: make([]point, len(table.Map.Points)),
		stated: map[*devicemaps.Point]decode.Sample{},
	}
	d.giveUpAt = now.Add(firstPatience)
	for _, p := range points {
		if p.Polled() {
			d.state[p.Index].addresses = addressesOf(p)
		}
	}
	for _, p := range table.Map.Statable() {
		if stated, ok := decode.Stated(p, table.Options[p.Name]); ok {
			d.stated[p] = stated
		}
	}
	return d
}

// Hear takes one of the device's reads. It returns the samples that are sure now, and the points that they are of.
func (d *Device) Hear(x *Exchange) (*plan.Read, []decode.Sample) {
	e := x.Extent().In(d.table.Map)
	whole, cut := d.noteRequest(x, e)
	d.noteOutcome(x)
	if x.Outcome != Answered {
		return nil, nil
	}
	for p := range d.stated {
		d.table.Decoder.Set(d.known(p))
	}
	samples := d.table.Decoder.Decode(nil, whole, e.Address, x.Words)
	for _, p := range cut {
		state := &d.state[p.Index]
		if words := state.pieces.join(state.addresses, e, x.Words, x.Time); words != nil {
			samples = append(samples, d.table.Decoder.DecodeWords(p, words))
			d.table.Decoder.Set(samples[len(samples)-1])
		}
	}
	samples = d.confirmScales(slices.DeleteFunc(samples, func(s decode.Sample) bool {
		return s.Quality == devicemaps.Unknown
	}), x.Time)
	samples = append(samples, d.overruleStated(samples)...)
	read := &plan.Read{Extent: e}
	for _, s := range samples {
		d.state[s.Point.Index].givenAt, read.Points = x.Time, append(read.Points, s.Point)
	}
	return read, samples
}

// noteRequest returns the points that a read holds whole, and those of which it holds a part that can be joined to the
// others.
func (d *Device) noteRequest(x *Exchange, e plan.Extent) (whole, cut []*devicemaps.Point) {
	for _, p := range d.points {
		state := &d.state[p.Index]
		inRead := 0
		for _, address := range state.addresses {
			if p.Table == e.Table && e.Has(address) {
				inRead++
			}
		}
		switch isWhole := inRead == len(state.addresses); {
		case inRead == 0 || !isWhole && !joinable(p):
			continue
		case isWhole && !p.Apart:
			whole = append(whole, p)
			state.pieces.forget()
		default:
			cut = append(cut, p)
			if state.pieces == nil {
				state.pieces = make(pieces, len(state.addresses))
			}
			if !state.pieces.ask(state.addresses, e) || !e.Has(state.addresses[0]) {
				continue
			}
		}
		// A master may check a blank reply by asking again at once, which is not its rhythm.
		if !x.Held || x.Asked.Sub(state.rhythm.last) > time.Second {
			state.rhythm.note(x.Asked)
		}
		if x.Outcome == Answered {
			state.refusals = 0
		} else if x.Outcome == Refused && x.Exception.Permanent() {
			state.refusals++
		}
	}
	return whole, cut
}

// known returns the point's value as it was heard, or else as the config states it.
func (d *Device) known(p *devicemaps.Point) decode.Sample {
	s := d.table.Sample(p)
	stated, ok := d.stated[p]
	if !ok || s.Good() {
		return s
	} else if heard := d.state[p.Index].lastHeard; heard.Good() {
		return heard
	}
	return stated
}

// overruleStated notes the stated points among the samples. If the config was wrong, it returns stale samples for the
// values that relied on it.
func (d *Device) overruleStated(samples []decode.Sample) (withdrawn []decode.Sample) {
	var wrong []*devicemaps.Point
	for _, s := range samples {
		if stated, ok := d.stated[s.Point]; ok && s.Good() {
			state := &d.state[s.Point.Index]
			if !state.lastHeard.Good() && s != stated {
				wrong = append(wrong, s.Point)
			}
			state.lastHeard = s
		}
	}
	for _, p := range d.points {
		reliedOnIt := slices.ContainsFunc(wrong, func(w *devicemaps.Point) bool { return slices.Contains(p.Follows, w) })
		if reliedOnIt && d.table.Sample(p).Quality == devicemaps.Good && !hasSampleOf(samples, p) {
			withdrawn, d.state[p.Index].held = append(withdrawn, decode.Missing(p, devicemaps.Stale)), nil
		}
	}
	return withdrawn
}

func hasSampleOf(samples []decode.Sample, p *devicemaps.Point) bool {
	return slices.ContainsFunc(samples, func(s decode.Sample) bool { return s.Point == p })
}

// confirmScales holds back the samples that a new scale or unit could explain, and adds those whose scale has now read
// the same again.
func (d *Device) confirmScales(samples []decode.Sample, now time.Time) []decode.Sample {
	unsure := plausible.ScalesToConfirm(samples, d.table)
	for _, s := range samples {
		// A value that has gone stale while it waited has nothing left to be compared with, and is no surer for it.
		if h := d.state[s.Point.Index].held; h != nil && s.Good() && d.table.Sample(s.Point).Quality == devicemaps.Stale {
			unsure = append(unsure, slices.DeleteFunc(slices.Clone(h.scales), func(p *devicemaps.Point) bool {
				return hasSampleOf(samples, p)
			})...)
		}
	}
	unsure = slices.DeleteFunc(unsure, func(p *devicemaps.Point) bool {
		// no read will come
		return d.table.Sample(p).Quality != devicemaps.Good || p.Tier == devicemaps.Constant && p.Kind != devicemaps.KindText
	})
	var sure []decode.Sample
	for _, s := range samples {
		scales := slices.DeleteFunc(slices.Clone(s.Point.Follows), func(p *devicemaps.Point) bool {
			return !slices.Contains(unsure, p)
		})
		switch state := &d.state[s.Point.Index]; {
		case len(scales) == 0:
			sure, state.held = append(sure, s), nil
		case state.held == nil || !state.held.partlyConfirmed:
			state.held = &held{Sample: s, scales: scales, readAt: now}
		default:
			state.held.readAt = now
		}
	}
	for _, p := range d.points {
		state := &d.state[p.Index]
		for i := 0; i < len(samples) && state.held != nil; i++ {
			h, scale := state.held, &samples[i]
			switch at := slices.Index(h.scales, scale.Point); {
			case at < 0:
			case *scale != d.table.Sample(scale.Point):
				state.held = nil
			case len(h.scales) == 1:
				sure, state.held = append(sure, h.Sample), nil
			default:
				h.scales, h.partlyConfirmed = slices.Delete(h.scales, at, at+1), true
			}
		}
	}
	return sure
}

// Contradicted returns a point that reads otherwise than the config states, with the stated value.
func (d *Device) Contradicted() (stated decode.Sample, found bool) {
	for p, stated := range d.stated {
		if d.known(p) != stated {
			return stated, true
		}
	}
	return decode.Sample{}, false
}

// Interrupted forgets what must not be joined to anything that is heard later.
func (d *Device) Interrupted() {
	for i := range d.state {
		d.state[i].pieces.forget()
		d.state[i].held = nil
	}
}
