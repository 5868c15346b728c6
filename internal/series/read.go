package series

import (
	"encoding/binary"
	"math"
	"slices"
)

// Entry is one reply, minute or hour of a file.
type Entry struct {
	// Time is that of the reply, or the start of the minute or hour. It counts from the file's Origin.
	Time int64
	// Channels lists the wanted channels that have a value here. Values is indexed by channel.
	Channels []int
	Values   []Value
}

// Play visits each entry in order. wanted says, by channel, which to read; nil is all. visit must not keep the slices.
func (f *File) Play(wanted []bool, visit func(Entry)) error {
	p := player{
		channels: f.Channels.List, wanted: wanted,
		values: make([]Value, len(f.Channels.List)), counts: make([]int64, len(f.Channels.List)),
	}
	for _, entries := range f.chunks {
		p.startChunk(entries)
		for at := -f.Origin; len(p.rest) > 0; {
			at += p.signed()
			layout := p.readLayout()
			for range p.numberBelow(len(p.rest)) {
				p.readChange()
			}
			if p.failed {
				return ErrDamaged
			}
			visit(Entry{at, layout, p.values})
		}
	}
	return nil
}

// player reads a chunk. values and counts hold each channel's last.
type player struct {
	reader
	channels []Channel
	wanted   []bool
	layouts  [][]int
	values   []Value
	counts   []int64
}

func (p *player) startChunk(entries []byte) {
	p.rest = entries
	p.layouts = p.layouts[:0]
	clear(p.values)
	clear(p.counts)
}

func (p *player) wants(channel int) bool { return p.wanted == nil || p.wanted[channel] }

func (p *player) readLayout() []int {
	number := p.numberBelow(len(p.layouts) + 1)
	if number == len(p.layouts) {
		layout := make([]int, p.numberBelow(len(p.rest)))
		for i := range layout {
			layout[i] = p.numberBelow(len(p.channels))
		}
		p.layouts = append(p.layouts, slices.DeleteFunc(layout, func(n int) bool { return p.failed || !p.wants(n) }))
	}
	return p.layouts[number]
}

func (p *player) readChange() {
	n := p.numberBelow(len(p.channels))
	kind := p.numberBelow(changeToCountSummary + mostDecimals + 1)
	if p.failed {
		return
	}
	switch kind {
	case changeToCount:
		p.counts[n] += p.signed()
		p.values[n] = Value{Number: float64(p.counts[n]) / math.Pow10(p.channels[n].Decimals)}
	case changeToFloat:
		p.values[n] = Value{Number: p.float()}
	case changeToQuality:
		p.values[n] = Value{Missing: string(p.text())}
	case changeToFloatSummary:
		p.values[n] = Value{Minutes: p.numberBelow(math.MaxInt32), Number: p.float(), Min: p.float(), Max: p.float()}
	default:
		minutes := p.numberBelow(math.MaxInt32)
		p.counts[n] += p.signed()
		low := p.counts[n] - int64(p.unsigned())
		high := p.counts[n] + int64(p.unsigned())
		if p.wants(n) {
			power := math.Pow10(kind - changeToCountSummary)
			p.values[n] = Value{
				Number: float64(p.counts[n]) / power, Min: float64(low) / power, Max: float64(high) / power, Minutes: minutes,
			}
		}
	}
}

// reader takes the parts of a file. After a failure it gives zeros.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) fail() {
	r.failed = true
	r.rest = nil
}

func (r *reader) unsigned() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// signed undoes the zigzag coding of binary.AppendVarint.
func (r *reader) signed() int64 {
	n := r.unsigned()
	return int64(n>>1) ^ -int64(n&1)
}

// numberBelow reads a number that must be less than a limit.
func (r *reader) numberBelow(limit int) int {
	n := r.unsigned()
	if n >= uint64(limit) {
		r.fail()
		return 0
	}
	return int(n)
}

func (r *reader) bytes(size int) []byte {
	if size > len(r.rest) {
		r.fail()
		return make([]byte, size)
	}
	taken := r.rest[:size]
	r.rest = r.rest[size:]
	return taken
}

func (r *reader) float() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(r.bytes(8))) }

func (r *reader) text() []byte { return r.bytes(r.numberBelow(len(r.rest))) }
