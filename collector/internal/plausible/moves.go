package plausible

import (
	"math"

	"modbus-collector/devicemaps"
)

const (
	// A rise is ordinary up to smallRise counts, or up to riseGrowth times the rise before it.
	smallRise, riseGrowth = 2, 4
	// stepBack is the most counts by which a counter can fall without having been reset.
	stepBack = 10
	// No meter rises by leapCounts, and to leapFactor times its reading, between two reads. A wrong high word does.
	leapCounts, leapFactor = 1e6, 5
	// topShare is the part of an unsigned type's range in which a counter may really be just below 0.
	topShare = 1.0 / 256
)

// move is how a counter's reading differs from the believed one, and what proves it.
type move uint8

const (
	ordinary move = iota
	// jump is a rise far above the last one. It must stand for a while, or go on counting.
	jump
	// leap is a rise that counting cannot explain. Waiting proves nothing; it must go on counting.
	leap
	// belowZero is a step from the lower half of the range to its very top, or to a negative number. Nothing proves it.
	belowZero
	// fall must stand for the map's settling time. A step back by a few counts is no reset.
	fall
	// zero is what devices read while they start or sleep. A counter that nothing resets must count up again first.
	zero
)

// reading is a counter's value, and the size of one count, both metric.
type reading struct {
	point        *devicemaps.Point
	value, count float64
}

// span returns the value at which an unsigned counter wraps, and infinity for any other.
func (r reading) span() float64 {
	switch r.point.Type {
	case devicemaps.U16, devicemaps.U32, devicemaps.U48, devicemaps.U64:
		return math.Ldexp(r.count, 16*r.point.Words)
	}
	return math.Inf(1)
}

func (r reading) isAtTop() bool { return r.value >= r.span()*(1-topShare) }

func (k *counter) classify(r reading) move {
	rise := r.value - k.value
	isInteger := r.point.Type != devicemaps.F32 && r.point.Type != devicemaps.F64
	counts := rise
	if isInteger {
		counts = rise / r.count
	}
	switch {
	case r.value == 0 && (!k.believed || rise < 0):
		return zero
	case !k.believed && !r.point.Resets:
		// A 16-bit counter comes to the top of its range all the time. A wider one may be there, but must show it.
		if r.isAtTop() && r.point.Words > 1 {
			return leap
		}
		return ordinary
	case r.isAtTop() && rise > r.span()/2, r.value < 0 && k.value >= 0:
		return belowZero
	case !k.believed:
		return ordinary
	case rise < 0:
		return fall
	case rise > r.span()/2, counts > leapCounts && r.value > leapFactor*k.value:
		return leap
	case rise > riseGrowth*k.rise && rise > smallRise*r.count:
		return jump
	}
	return ordinary
}

// isProvenByWaiting reports whether the reading in doubt is true, now that it has stood long enough.
func (k *counter) isProvenByWaiting(r reading) bool {
	switch k.move {
	case zero:
		return !k.believed || r.point.Writable || r.point.Resets
	case fall:
		isStepBack := r.value > k.value/2 && k.value-r.value <= stepBack*r.count
		return !isStepBack || r.point.Resets
	}
	return k.move == jump
}
