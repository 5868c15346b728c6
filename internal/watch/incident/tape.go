package incident

import (
	"encoding/binary"
	"math"
	"slices"

	"modbus-collector/decode"
)

// A tape has the same form in memory and in the store, so saving it on a bus's goroutine is only a copy.
// Numbers are varints, signed where marked with ±. Times are milliseconds.
//
//	recording  version, ±time of the event, ±time from the event to the end, text (the channels as JSON), chunk...
//	chunk      length, entry...
//	entry      ±time since the chunk's last entry (or since 0), layout, number of changes, change...
//	layout     its number within the chunk; a new one is followed by a count and that many channels
//	change     channel, then one of: 0 and the ±difference of value × 10^decimals;
//	           1 and the 8 bytes of a float, little-endian; 2 and a text (the quality)
//	text       length, bytes
//
// An entry is one reply, and its layout lists the channels that were read. Those without a change read as before.
// A chunk starts with all channels at 0, so the oldest can be dropped.
const tapeVersion = 1

const (
	changeOfCount = iota
	changeToFloat
	changeToQuality
)

const (
	chunkSpan  = 30_000 // ms
	chunkBytes = 8 << 10
	// tapeBytes bounds the memory of a burner that is polled very fast, and so the size of a recording.
	tapeBytes = 128 << 10
)

// tape holds a burner's last minutes.
type tape struct {
	channels *channelSet
	closed   []chunk // the oldest first
	open     chunk
	// layouts and cells are the open chunk's, and cells holds each channel's last sample.
	layouts [][]int
	cells   []cell
	// layout and changes are scratch space.
	layout  []int
	changes []byte
}

type chunk struct {
	first, last int64 // the times of its entries
	entries     []byte
}

// cell is a channel's sample. Its count stays while it holds a float or a quality.
type cell struct {
	kind    int
	count   int64
	float   float64
	quality string
}

func newTape(channels *channelSet) *tape {
	return &tape{channels: channels, cells: make([]cell, len(channels.list))}
}

func (t *tape) add(at int64, samples []decode.Sample) {
	if len(t.open.entries) > 0 && (at-t.open.first >= chunkSpan || len(t.open.entries) >= chunkBytes) {
		t.closeChunk(at)
	}
	t.layout, t.changes = t.layout[:0], t.changes[:0]
	changed := 0
	for i := range samples {
		if n, recorded := t.channels.of(&samples[i]); recorded {
			t.layout = append(t.layout, n)
			if t.noteChange(n, &samples[i]) {
				changed++
			}
		}
	}
	if len(t.layout) == 0 {
		return
	}
	if len(t.open.entries) == 0 {
		t.open.first = at
	}
	entry := t.appendLayout(binary.AppendVarint(t.open.entries, at-t.open.last))
	t.open.last, t.open.entries = at, append(appendNumber(entry, changed), t.changes...)
}

// noteChange adds a sample to t.changes, and reports whether it differs from the channel's last.
func (t *tape) noteChange(n int, s *decode.Sample) bool {
	before := t.cells[n]
	now := cell{kind: changeToQuality, count: before.count, quality: s.Quality.String()}
	if s.Good() {
		value, power := s.Number(), math.Pow10(t.channels.list[n].Decimals)
		now = cell{kind: changeToFloat, count: before.count, float: value}
		if count := math.Round(value * power); math.Abs(count) < 1<<53 && count/power == value {
			now = cell{kind: changeOfCount, count: int64(count)}
		}
	}
	if now == before {
		return false
	}
	t.cells[n], t.changes = now, appendNumber(appendNumber(t.changes, n), now.kind)
	switch now.kind {
	case changeOfCount:
		t.changes = binary.AppendVarint(t.changes, now.count-before.count)
	case changeToFloat:
		t.changes = binary.LittleEndian.AppendUint64(t.changes, math.Float64bits(now.float))
	case changeToQuality:
		t.changes = appendText(t.changes, []byte(now.quality))
	}
	return true
}

func (t *tape) appendLayout(entry []byte) []byte {
	if known := slices.IndexFunc(t.layouts, func(l []int) bool { return slices.Equal(l, t.layout) }); known >= 0 {
		return appendNumber(entry, known)
	}
	entry = appendNumber(appendNumber(entry, len(t.layouts)), len(t.layout))
	for _, n := range t.layout {
		entry = appendNumber(entry, n)
	}
	t.layouts = append(t.layouts, slices.Clone(t.layout))
	return entry
}

// closeChunk also drops the chunks that no recording can need any more, or that there is no room for.
func (t *tape) closeChunk(now int64) {
	t.closed = append(t.closed, chunk{t.open.first, t.open.last, slices.Clone(t.open.entries)})
	t.open, t.layouts = chunk{entries: t.open.entries[:0]}, t.layouts[:0]
	clear(t.cells)
	size := chunkBytes
	for i, c := range slices.Backward(t.closed) {
		size += len(c.entries)
		if size > tapeBytes || c.last < now-(LeadUp+latestCommit).Milliseconds() {
			t.closed = slices.Delete(t.closed, 0, i+1)
			return
		}
	}
}

// cut returns the recording of an event at origin, which goes on for so long after it.
func (t *tape) cut(origin, until int64) []byte {
	body := appendText(binary.AppendVarint(binary.AppendVarint(appendNumber(nil, tapeVersion), origin), until),
		t.channels.json)
	for _, c := range append(slices.Clip(t.closed), t.open) {
		if c.last >= origin-LeadUp.Milliseconds() {
			body = appendText(body, c.entries)
		}
	}
	return body
}

func appendNumber(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendText(dst, text []byte) []byte { return append(appendNumber(dst, len(text)), text...) }
