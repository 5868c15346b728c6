package series

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// A ring drops old samples a chunk at a time. A chunk is closed at this span or this size.
const (
	chunkSpan  = 30 * time.Second
	chunkBytes = 8 << 10
)

// Ring holds each sample of a device's last minutes, as it was read.
type Ring struct {
	// LeastShow leaves out the points that are shown less prominently. It may change at any time.
	LeastShow devicemaps.Show

	span      time.Duration
	mostBytes int
	newest    int64
	closed    []chunk // the oldest first
	open      writer
}

// NewRing returns a ring that reaches back at least for span, or as far as mostBytes allows.
func NewRing(channels *Channels, span time.Duration, mostBytes int) *Ring {
	return &Ring{span: span, mostBytes: mostBytes, open: newWriter(channels)}
}

// Add takes the samples of one reply.
func (r *Ring) Add(at int64, samples []decode.Sample) {
	w := &r.open
	at = max(at, r.newest) // a correction of the clock that is too small to count as a step must not reorder samples
	r.newest = at
	if len(w.entries) > 0 && (at-w.first >= chunkSpan.Milliseconds() || len(w.entries) >= chunkBytes) {
		r.closed = append(r.closed, w.cut())
		r.dropOld(at)
	}
	for i := range samples {
		if s := &samples[i]; s.Point.Show >= r.LeastShow && w.channels.keeps(s.Point) {
			w.put(w.channels.find(s))
		}
	}
	w.endEntry(at)
}

func (r *Ring) dropOld(now int64) {
	size := chunkBytes // the room of the open chunk
	for i, c := range slices.Backward(r.closed) {
		size += len(c.entries)
		if size > r.mostBytes || c.last < now-r.span.Milliseconds() {
			r.closed = slices.Delete(r.closed, 0, i+1)
			return
		}
	}
}

// File returns a copy of the samples from a time on. It can begin with some earlier ones.
func (r *Ring) File(from int64) *File {
	f := &File{Channels: r.open.channels}
	for _, c := range r.closed {
		if c.last >= from {
			f.chunks = append(f.chunks, c.entries)
		}
	}
	if r.open.last >= from {
		f.chunks = append(f.chunks, slices.Clone(r.open.entries))
	}
	return f
}
