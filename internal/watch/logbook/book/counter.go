package book

import (
	"math"
	"slices"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

const (
	// stepBack is the most counts that a device loses in a power cut. It counts them again.
	stepBack = 10
	// fewCounts is a value that is near 0 however low the counter stood before.
	fewCounts = 100
)

// counter is the last reading of one of a device's counters. Its JSON is part of the store's format.
type counter struct {
	Point string `json:"p"`
	// Value and Step, which is one count, are in the metric unit.
	Value float64      `json:"v"`
	Step  float64      `json:"s"`
	At    clock.Moment `json:"t"`
}

// scale is how a counter counts, in the metric unit. top is one count above its highest value, or 0 if not known.
type scale struct{ step, top float64 }

func scaleOf(s *decode.Sample) scale {
	p := s.Point
	if len(p.Codings) == 0 {
		return scale{step: 1}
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
	return scale{step * toMetric, top * toMetric}
}

// rawTops has the raw value at which each type wraps. Wider types never get there.
var rawTops = map[devicemaps.Type]float64{
	devicemaps.U8: 1 << 8, devicemaps.S8: 1 << 7, devicemaps.U16: 1 << 16, devicemaps.S16: 1 << 15,
	devicemaps.U32: 1 << 32, devicemaps.S32: 1 << 31, devicemaps.BCD16: 1e4, devicemaps.BCD32: 1e8,
}

// advance takes the next reading, and returns the increase. restarted says that the counter did not simply count on.
func (c *counter) advance(p *devicemaps.Point, value float64, s scale) (increase float64, restarted bool) {
	last, lastStep := c.Value, c.Step
	c.Value = value
	c.Step = s.step
	wasNearTop := s.top > 0 && last >= 0.9*s.top && last < s.top
	switch {
	case lastStep != s.step: // another unit or scale
		return 0, true
	case value >= last:
		return value - last, false
	case p.Resets: // as each midnight, so it is nothing to remark on
		return max(value, 0), false
	case wasNearTop && value < 0: // a signed type
		return value - last + 2*s.top, false
	case wasNearTop && value < s.top/2 && (value > 0 || !p.Writable):
		return value - last + s.top, false
	case value >= 0 && (value <= last/10 || value <= min(last/2, fewCounts*s.step)):
		return value, true
	case last-value <= stepBack*s.step:
		c.Value = last
		return 0, false
	}
	return 0, true
}

// hourBalance finds the time fired that was not seen, from a counter of whole hours.
// Its JSON is part of the store's format.
type hourBalance struct {
	// Ahead is the time booked since the counter last moved, in seconds.
	Ahead float64 `json:"ahead,omitempty"`
}

// hourSlack allows for the delay with which a counter is read, in seconds.
const hourSlack = 120

// counted takes an increase of the counter, and returns the seconds of it that are not booked yet.
// watched says that the counter was seen to move, so that it has no part of an hour in hand.
func (h *hourBalance) counted(seconds float64, watched bool) (unseen float64) {
	h.Ahead -= seconds
	switch {
	case h.Ahead < -hourSlack:
		unseen = -h.Ahead
		h.Ahead = 0
	case h.Ahead > hourSlack && watched:
		h.Ahead = 0
	}
	return unseen
}
