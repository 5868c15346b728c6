package rules

import (
	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// latest holds the newest sample of each point that a rule looks at.
type latest struct {
	// slots holds, by point index, 1 + the point's place in samples, or 0 if no rule looks at it.
	slots   []uint16
	samples []decode.Sample
	// decoder evaluates the map's conditions.
	decoder *decode.Decoder
}

func newLatest(d *collector.Device) *latest {
	return &latest{slots: make([]uint16, len(d.Map.Points)), decoder: decode.New(nil, d.Options)}
}

// keep has the samples of these points kept from now on. It skips a nil point.
func (l *latest) keep(points ...*devicemaps.Point) {
	for _, p := range points {
		if p != nil && l.slots[p.Index] == 0 {
			l.samples = append(l.samples, decode.Sample{})
			l.slots[p.Index] = uint16(len(l.samples))
		}
	}
}

func (l *latest) set(s *decode.Sample) (kept bool) {
	slot := l.slots[s.Point.Index]
	if slot != 0 {
		l.samples[slot-1] = *s
	}
	return slot != 0
}

// of returns the zero sample for a point that is nil, not kept, or not read yet.
func (l *latest) of(p *devicemaps.Point) decode.Sample {
	if p == nil || l.slots[p.Index] == 0 {
		return decode.Sample{}
	}
	return l.samples[l.slots[p.Index]-1]
}
