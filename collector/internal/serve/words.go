package serve

import (
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

const (
	// justRead is how long any word is good for, so that reads which are alike become one.
	justRead = time.Second
	// constantsLast bounds the age of words that are not polled again.
	constantsLast = 10 * time.Minute
)

type location struct {
	table   devicemaps.Table
	address int
}

type word struct {
	value uint16
	at    time.Time
	// read numbers the read that it came in.
	read int
}

// Words holds what a device last answered. Every read holds whole values, so the words of one value are always from one
// read.
type Words struct {
	m *devicemaps.Map
	// lasts is how old a word may be. It has no entry for one that is not polled.
	lasts map[location]time.Duration
	words map[location]word
	reads int
}

// NewWords returns an empty store. periods are the planned times between reads of the device's points.
func NewWords(d *plan.Device, p *plan.Planner, periods map[*devicemaps.Point]time.Duration) *Words {
	w := &Words{m: d.Map, lasts: map[location]time.Duration{}, words: map[location]word{}}
	promise := func(point *devicemaps.Point) time.Duration {
		tier := d.Tier(point)
		if tier == devicemaps.Constant {
			return constantsLast
		}
		// A fast point comes as often as the wire allows, but is no longer fast once it is older than a medium one.
		period := max(d.Poll[tier], min(periods[point], d.Poll[max(tier, devicemaps.Medium)]))
		return max(period*6/5, justRead)
	}
	for _, r := range p.Reads {
		// A word between two points is as fresh as the read that passes it.
		var slowest time.Duration
		for _, a := range r.Atoms {
			lasts := constantsLast
			for _, point := range a.Points {
				lasts = min(lasts, promise(point))
			}
			for address := a.Address; address < a.End(); address++ {
				w.lasts[location{a.Table, address}] = lasts
			}
			slowest = max(slowest, lasts)
		}
		for address := r.Address; address < r.End(); address++ {
			if at := (location{r.Table, address}); w.lasts[at] == 0 {
				w.lasts[at] = slowest
			}
		}
	}
	return w
}

// put takes the words of a read.
func (w *Words) put(e plan.Extent, words []uint16, now time.Time) {
	w.reads++
	for i, value := range words[:e.Count] {
		w.words[location{e.Table, e.Address + i}] = word{value, now, w.reads}
	}
}

// forget drops the words of an extent, which a write may have changed.
func (w *Words) forget(e plan.Extent) {
	for address := e.Address; address < e.End(); address++ {
		delete(w.words, location{e.Table, address})
	}
}

// clear drops all words.
func (w *Words) clear() { clear(w.words) }

// fresh returns the words that a client asks for, if all are as fresh as their tier promises, or nil. read is what
// readFor gave.
func (w *Words) fresh(e plan.Extent, read *plan.Read, now time.Time) []uint16 {
	e = e.In(w.m)
	words := make([]uint16, e.Count)
	for i := range words {
		at := location{e.Table, e.Address + i}
		held, known := w.words[at]
		if !known || now.Sub(held.at) > max(w.lasts[at], justRead) {
			return nil
		}
		words[i] = held.value
	}
	// A client that reads a value with its scale counts on their being of one moment.
	for _, a := range read.Atoms {
		for _, p := range a.Points {
			for _, scale := range p.Follows {
				asked := e.Contains(plan.Extent{Table: scale.Table, Address: scale.Address, Count: 1})
				if asked && !scale.Setting &&
					w.words[location{scale.Table, scale.Address}].read != w.words[location{p.Table, p.Address}].read {
					return nil
				}
			}
		}
	}
	return words
}
