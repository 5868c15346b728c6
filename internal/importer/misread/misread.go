// Package misread finds out whether another address base, table or byte order would make sense of a device
// that refuses points of its map, or gives absurd values.
package misread

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/hass"
)

const (
	// mostTried is how many points are read again.
	mostTried    = 12
	mostNamed    = 3
	mostExamples = 3
	// Words in a wrong order give a float of any size, and four in five of those lie outside these.
	leastSensible, mostSensible = 1e-5, 1e10
	// A meter that counts in small units, such as Wh, gets further.
	mostSensibleCount = 1e14
)

// Reader reads every point of a device once.
type Reader func(*collector.Device) collector.Snapshot

// judge reports whether a value cannot be right.
type judge func(*decode.Sample) bool

// Advice returns what to change in a map, or "" if its values look right. It reads some of the points again
// at the neighbouring addresses, so it leaves alone a map that can identify its device, and that of a burner.
func Advice(first collector.Snapshot, read Reader) string {
	m, trouble := first.Device.Map, troubleOf(first.Values)
	if trouble == "" || len(m.Identify) > 0 || m.Lockout != nil {
		return ""
	}
	if cures := findCures(first, isAbsurd, read); len(cures) > 0 {
		advice := trouble + ". Compare these with the device's display, and change the map " + m.Name +
			" to the one that is right:"
		for _, cure := range cures {
			advice += "\n  - " + cure.Change + " gives " + cure.Examples
		}
		return advice
	}
	if !slices.ContainsFunc(first.Values, func(v collector.Value) bool {
		return isRefused(&v.Sample) || v.Good() && isAbsurd(&v.Sample)
	}) {
		return "" // many devices give NaN for what they lack
	}
	return trouble + ", and no other address base, table or byte order makes sense of them. " +
		"Check the addresses and types against the manual"
}

// Cure is a change to a whole map, such as "`order: cdab`", with some of the values that it gives.
type Cure struct{ Change, Examples string }

// findCures returns the changes that make sense of the most points, if that is more than the map as it is written does.
func findCures(first collector.Snapshot, isWrong judge, read Reader) (cures []Cure) {
	points := pointsToTry(first.Values, isWrong)
	var trials []trial
	for _, move := range movesOf(first.Device.Map) {
		words, _ := readWords(first.Device, points, move, read) // no answer gives no words
		for _, order := range ordersFor(points) {
			trials = append(trials, try(points, words, move, order, isWrong))
		}
	}
	asWritten := trials[0]
	best := slices.MaxFunc(trials, func(a, b trial) int { return a.sensible - b.sensible }).sensible
	trials = slices.DeleteFunc(trials, func(t trial) bool {
		return t.sensible < best || t.sensible <= asWritten.sensible || 4*t.sensible < 3*len(points) ||
			t.notZero == 0 && asWritten.answered == len(points)
	})
	slices.SortStableFunc(trials, func(a, b trial) int { return b.notZero - a.notZero })
	var told []string
	for _, t := range trials {
		// Leave out an order that gives the same values as one already listed.
		if same := t.move + t.examples; !slices.Contains(told, same) && len(told) < mostNamed {
			told = append(told, same)
			cures = append(cures, Cure{t.change(), t.examples})
		}
	}
	return cures
}

func isRefused(s *decode.Sample) bool {
	return s.Quality == devicemaps.Unsupported || s.Quality == devicemaps.Stale
}

func isAbsurd(s *decode.Sample) bool {
	if !s.Point.Type.IsFloat() {
		return false
	}
	if s.Quality == devicemaps.Invalid {
		return !hasSentinels(s.Point) // the device may only be saying that it has no value
	}
	size, most := math.Abs(s.Float), float64(mostSensible)
	if s.Point.Counter || hass.IsEnergy(s.Point.Unit) {
		most = mostSensibleCount
	}
	return size != 0 && (size < leastSensible || size > most)
}

func hasSentinels(p *devicemaps.Point) bool {
	return len(p.Sentinels) > 0 || p.Fractions != nil && len(p.Fractions.Sentinels) > 0
}

func troubleOf(values []collector.Value) string {
	var refused, floats, absurd int
	for i := range values {
		switch s := &values[i].Sample; {
		case isRefused(s):
			refused++
		case isAbsurd(s):
			floats, absurd = floats+1, absurd+1
		case s.Point.Type.IsFloat() && s.Float != 0:
			floats++
		}
	}
	switch {
	case 2*refused > len(values):
		return fmt.Sprintf("the device refuses or ignores %d of %d points", refused, len(values))
	case absurd > 0 && 3*absurd >= floats:
		return fmt.Sprintf("the value is absurd in %d of %d floats", absurd, floats)
	}
	return ""
}

// pointsToTry takes floats first, since they show best whether their words make sense, and of those the ones that went
// wrong.
func pointsToTry(values []collector.Value, isWrong judge) (points []*devicemaps.Point) {
	rank := func(v collector.Value) (rank int) {
		if !v.Point.Type.IsFloat() {
			rank = 2
		}
		if v.Good() && !isWrong(&v.Sample) {
			rank++
		}
		return rank
	}
	for _, v := range slices.SortedStableFunc(slices.Values(values), func(a, b collector.Value) int {
		return rank(a) - rank(b)
	}) {
		p := v.Point
		if p.Polled() && p.Words <= 4 && p.Addresses == nil && len(p.Follows) == 0 && p.Codings[0].When == nil &&
			len(points) < mostTried {
			points = append(points, p)
		}
	}
	return points
}

// order is a byte order. The one without a name keeps each point's own order.
type order struct {
	name                    string
	lowWordFirst, swapBytes bool
}

var orders = []order{{}, {"abcd", false, false}, {"cdab", true, false}, {"badc", false, true}, {"dcba", true, true}}

// ordersFor swaps bytes only for floats: with its bytes swapped, an integer too often looks right by chance.
func ordersFor(points []*devicemaps.Point) []order {
	switch {
	case slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return p.Type.IsFloat() }):
		return orders
	case slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return p.Words > 1 }):
		return orders[:3]
	}
	return orders[:1]
}

// apply returns a copy of a point in this order.
func (o order) apply(p devicemaps.Point) *devicemaps.Point {
	if o.name != "" {
		p.LowWordFirst, p.SwapBytes = o.lowWordFirst, o.swapBytes
	}
	return &p
}

// trial is how the points read after a change to the map.
type trial struct {
	move, order                 string
	answered, sensible, notZero int
	examples                    string
}

func (t trial) change() string {
	if t.order == "" {
		return t.move
	}
	return strings.TrimPrefix(t.move+" with `order: "+t.order+"`", " with ")
}

func try(points []*devicemaps.Point, words [][]uint16, m move, o order, isWrong judge) trial {
	t := trial{move: m.change, order: o.name}
	var samples []decode.Sample
	for i, written := range points {
		if words[i] == nil {
			continue
		}
		t.answered++
		if s := decode.New(nil, nil).DecodeWords(o.apply(*written), words[i]); !isWrong(&s) {
			t.sensible, samples = t.sensible+1, append(samples, s)
		}
	}
	notZero := func(s decode.Sample) int { return int(math.Ceil(min(1, math.Abs(s.Number())))) } // 0 or 1
	slices.SortStableFunc(samples, func(a, b decode.Sample) int { return notZero(b) - notZero(a) })
	var examples []string
	for i, s := range samples {
		t.notZero += notZero(s)
		if i < mostExamples {
			examples = append(examples, s.Point.Name+" "+s.String())
		}
	}
	t.examples = strings.Join(examples, ", ")
	return t
}
