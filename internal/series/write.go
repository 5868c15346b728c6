package series

import (
	"encoding/binary"
	"math"
	"slices"
)

// chunk is a run of entries that can be read without those before it.
type chunk struct {
	first, last int64 // its earliest and its latest time
	entries     []byte
}

// cell is a channel's last value. Its count stays while it holds a float or a quality.
type cell struct {
	Value
	count int64
}

// writer fills a chunk. An entry is made by a put for each of its channels, then endEntry.
type writer struct {
	chunk
	channels *Channels
	layouts  [][]int
	cells    []cell
	// previous is the time of the chunk's last entry.
	previous int64

	// These are the entry that is being made.
	layout  []int
	changes []byte
	changed int
}

func newWriter(channels *Channels) writer {
	return writer{channels: channels, cells: make([]cell, len(channels.List))}
}

func (w *writer) put(channel int, v Value) {
	w.layout = append(w.layout, channel)
	c := &w.cells[channel]
	if c.Value == v {
		return
	}
	c.Value = v
	w.changed++
	w.changes = appendNumber(w.changes, channel)
	switch {
	case v.Missing != "":
		w.changes = appendText(append(w.changes, changeToQuality), []byte(v.Missing))
	case v.Minutes == 0:
		w.changes = c.appendSample(w.changes, w.channels.List[channel].Decimals)
	default:
		w.changes = c.appendSummary(w.changes, &w.channels.List[channel])
	}
}

// toCount returns value × 10^decimals, rounded, and whether that gives the value back.
func toCount(value float64, decimals int) (count int64, exact bool) {
	power := math.Pow10(decimals)
	rounded := math.Round(value * power)
	return int64(rounded), math.Abs(rounded) < 1<<53 && rounded/power == value
}

func (c *cell) appendCount(dst []byte, count int64) []byte {
	dst = binary.AppendVarint(dst, count-c.count)
	c.count = count
	return dst
}

func (c *cell) appendSample(dst []byte, decimals int) []byte {
	if count, exact := toCount(c.Number, decimals); exact {
		return c.appendCount(append(dst, changeToCount), count)
	}
	return appendFloats(append(dst, changeToFloat), c.Number)
}

// appendSummary keeps the minimum, the maximum and a last value exactly. A mean gets one decimal more than they need.
func (c *cell) appendSummary(dst []byte, channel *Channel) []byte {
	extra := 1
	if channel.Stepped {
		extra = 0
	}
	for decimals := max(0, channel.Decimals); decimals+extra <= mostDecimals; decimals++ {
		if !c.fits(decimals, channel.Stepped) || !c.fits(decimals+extra, channel.Stepped) {
			continue
		}
		count, _ := toCount(c.Number, decimals+extra)
		low, _ := toCount(c.Min, decimals+extra)
		high, _ := toCount(c.Max, decimals+extra)
		dst = appendNumber(dst, changeToCountSummary+decimals+extra)
		dst = c.appendCount(appendNumber(dst, c.Minutes), count)
		return binary.AppendUvarint(binary.AppendUvarint(dst, uint64(count-low)), uint64(high-count))
	}
	dst = appendNumber(append(dst, changeToFloatSummary), c.Minutes)
	return appendFloats(dst, c.Number, c.Min, c.Max)
}

// fits reports whether the parts of a summary that must stay exact can be written with so many decimals.
func (c *cell) fits(decimals int, stepped bool) bool {
	isExact := func(value float64) bool {
		_, exact := toCount(value, decimals)
		return exact
	}
	return isExact(c.Min) && isExact(c.Max) && (!stepped || isExact(c.Number))
}

func appendFloats(dst []byte, values ...float64) []byte {
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

// endEntry does nothing if no value was put.
func (w *writer) endEntry(at int64) {
	if len(w.layout) == 0 {
		return
	}
	if len(w.entries) == 0 {
		w.first, w.last = at, at
	}
	w.first, w.last = min(w.first, at), max(w.last, at)
	w.entries = binary.AppendVarint(w.entries, at-w.previous)
	w.previous = at
	w.appendLayout()
	w.entries = append(appendNumber(w.entries, w.changed), w.changes...)
	w.layout = w.layout[:0]
	w.changes = w.changes[:0]
	w.changed = 0
}

func (w *writer) appendLayout() {
	if known := slices.IndexFunc(w.layouts, func(l []int) bool { return slices.Equal(l, w.layout) }); known >= 0 {
		w.entries = appendNumber(w.entries, known)
		return
	}
	w.entries = appendNumber(appendNumber(w.entries, len(w.layouts)), len(w.layout))
	for _, n := range w.layout {
		w.entries = appendNumber(w.entries, n)
	}
	w.layouts = append(w.layouts, slices.Clone(w.layout))
}

// cut returns the chunk, and starts a new one.
func (w *writer) cut() chunk {
	done := chunk{w.first, w.last, slices.Clone(w.entries)}
	w.chunk = chunk{entries: w.entries[:0]}
	w.layouts = w.layouts[:0]
	w.previous = 0
	clear(w.cells)
	return done
}

// clone returns a writer that can go on without changing this one.
func (w *writer) clone() writer {
	return writer{
		chunk:    chunk{w.first, w.last, slices.Clone(w.entries)},
		channels: w.channels, layouts: slices.Clone(w.layouts), cells: slices.Clone(w.cells), previous: w.previous,
	}
}
