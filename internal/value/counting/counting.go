// Package counting says how much a counter has counted between two readings, across a reset or a wrap.
package counting

import (
	"math"
	"slices"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// stepBack is the most counts that a device loses in a power cut. It counts them again.
	stepBack = 10
	// FewCounts is a value that is near 0 however low the counter stood before.
	FewCounts = 100
)

// Counter is a counter's last reading. Its JSON is part of the store's format.
type Counter struct {
	// Value and Step, which is one count, are in the metric unit.
	Value float64 `json:"v"`
	Step  float64 `json:"s"`
}

// Scale is how a counter counts, in the metric unit. top is one count above its highest value, or 0 if not known.
type Scale struct{ Step, top float64 }

// ScaleOf returns the scale of a good sample.
func ScaleOf(s *decode.Sample) Scale {
	p := s.Point
	if len(p.Codings) == 0 {
		return Scale{Step: 1}
	}
	coding := &p.Codings[max(0, slices.IndexFunc(p.Codings, func(c devicemaps.Coding) bool { return c.Unit == s.Unit }))]
	step := math.Abs(coding.Factor) / math.Pow10(coding.Decimals)
	var top float64
	switch {
	case coding.Range != nil && coding.Range[1] > 0:
		top = coding.Range[1] + step
	case p.ScaleBy == nil:
		top = rawTops[p.Type] * step
	}
	toMetric := 1.0
	if s.Unit != p.Unit {
		toMetric = devicemaps.Convert(1, s.Unit, p.Unit)
	}
	return Scale{step * toMetric, top * toMetric}
}

// rawTops has the raw value at which each type wraps. Wider types never get there.
var rawTops = map[devicemaps.Type]float64{
	devicemaps.U8: 1 << 8, devicemaps.S8: 1 << 7, devicemaps.U16: 1 << 16, devicemaps.S16: 1 << 15,
	devicemaps.U32: 1 << 32, devicemaps.S32: 1 << 31, devicemaps.BCD16: 1e4, devicemaps.BCD32: 1e8,
}

// Advance takes the next reading, and returns the increase. restarted says that the counter did not simply count on.
func (c *Counter) Advance(p *devicemaps.Point, value float64, s Scale) (increase float64, restarted bool) {
	last, lastStep := c.Value, c.Step
	c.Value = value
	c.Step = s.Step
	wasNearTop := s.top > 0 && last >= 0.9*s.top && last < s.top
	switch {
	case lastStep != s.Step: // another unit or scale
		return 0, true
	case value >= last:
		return value - last, false
	case p.Resets: // as each midnight, so it is nothing to remark on
		return max(value, 0), false
	case p.Computed != nil: // a sum falls by one of its parts, and what is left of it was not counted anew
		return 0, true
	case wasNearTop && value < 0: // a signed type
		return value - last + 2*s.top, false
	case wasNearTop && value < s.top/2 && (value > 0 || !p.Writable):
		return value - last + s.top, false
	case value >= 0 && (value <= last/10 || value <= min(last/2, FewCounts*s.Step)):
		return value, true
	case last-value <= stepBack*s.Step:
		c.Value = last
		return 0, false
	}
	return 0, true
}
