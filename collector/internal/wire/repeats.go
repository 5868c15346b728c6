package wire

import (
	"hash/maphash"
	"maps"
	"time"

	"modbus-collector/collector/internal/wire/frame"
)

// novelty says how a reply relates to those heard within LateWindow. Of two replies to one request, the higher is
// taken.
type novelty int

const (
	// borrowed bytes were heard lately, but not from this read.
	borrowed novelty = iota
	// steady bytes are what this read has given twice in a row. Even if they are a copy, no value changes.
	steady
	// repeated bytes were lately this read's reply, but are not steady.
	repeated
	// fresh bytes were not heard lately, so they are no copy.
	fresh
)

// fingerprint stands for the bytes of a reply.
type fingerprint uint64

var fingerprintSeed = maphash.MakeSeed()

func fingerprintOf(f frame.Frame) fingerprint {
	return fingerprint(maphash.Bytes(fingerprintSeed, f.Data) ^ uint64(f.Unit)<<8 ^ uint64(f.Function))
}

// from stands for the same bytes as the reply to one read.
func (f fingerprint) from(read target) fingerprint {
	return f ^ fingerprint(maphash.Comparable(fingerprintSeed, read))
}

// repeats remembers the replies heard on a line.
type repeats struct {
	// frames holds each reply twice: by its bytes, and by its bytes from its read.
	frames map[fingerprint]sighting
	reads  map[target]lastReply
	// Times count from start, which keeps the entries small.
	start   time.Time
	sweptAt time.Duration
}

type sighting struct {
	at    time.Duration
	taken bool
}

type lastReply struct {
	bytes fingerprint
	at    time.Duration
	twice bool
	// putOff says that two replies have disagreed since, and neither was taken.
	putOff bool
}

func newRepeats() repeats {
	return repeats{
		frames: map[fingerprint]sighting{}, reads: map[target]lastReply{}, start: time.Now().Add(-2 * LateWindow),
	}
}

func (h *repeats) age(bytes fingerprint, now time.Time) time.Duration {
	return now.Sub(h.start) - h.frames[bytes].at
}

func (h *repeats) judge(read target, bytes fingerprint, now time.Time) (_ novelty, age time.Duration) {
	age = h.age(bytes, now)
	if age > LateWindow {
		return fresh, 0
	}
	if last := h.reads[read]; last.bytes == bytes && last.twice {
		return steady, age
	}
	if h.age(bytes.from(read), now) > LateWindow {
		return borrowed, age
	}
	return repeated, age
}

// wasTaken reports whether the bytes were lately taken as the reply to any read.
func (h *repeats) wasTaken(bytes fingerprint, now time.Time) bool {
	return h.frames[bytes].taken && h.age(bytes, now) <= LateWindow
}

// overhear notes a reply that was not taken, and came between two times. It reports whether it is fresh.
func (h *repeats) overhear(bytes fingerprint, earliest, now time.Time) bool {
	h.sweep(earliest)
	isFresh := h.age(bytes, earliest) > LateWindow
	h.frames[bytes] = sighting{now.Sub(h.start), h.frames[bytes].taken}
	return isFresh
}

// attribute notes that bytes which were not taken are most likely a read's own.
func (h *repeats) attribute(read target, bytes fingerprint, now time.Time) {
	h.frames[bytes.from(read)] = sighting{at: now.Sub(h.start)}
}

// take notes a reply as the answer to a read. confirmed says that it came twice.
func (h *repeats) take(read target, bytes fingerprint, now time.Time, confirmed bool) {
	h.sweep(now)
	h.attribute(read, bytes, now)
	h.frames[bytes] = sighting{now.Sub(h.start), true}
	h.reads[read] = lastReply{bytes: bytes, at: now.Sub(h.start), twice: confirmed || h.isLast(read, bytes)}
}

// isLast reports whether the bytes are those last taken as the answer to a read.
func (h *repeats) isLast(read target, bytes fingerprint) bool { return h.reads[read].bytes == bytes }

// putOffOnce reports true the first time that it is called after a read's answer was taken.
func (h *repeats) putOffOnce(read target) bool {
	last := h.reads[read]
	first := !last.putOff
	last.putOff = true
	h.reads[read] = last
	return first
}

// sweep forgets what is too old to matter, now and then.
func (h *repeats) sweep(now time.Time) {
	const forgetReads = 10 * time.Minute
	at := now.Sub(h.start)
	if at-h.sweptAt > LateWindow/4 {
		h.sweptAt = at
		maps.DeleteFunc(h.frames, func(_ fingerprint, s sighting) bool { return at-s.at > LateWindow })
		maps.DeleteFunc(h.reads, func(_ target, r lastReply) bool { return at-r.at > forgetReads })
	}
}

// habit is a fault that a line has shown. Once may be chance, so it is expected for a minute; after more, for ten.
type habit struct{ last, until time.Time }

func (h *habit) seen(now time.Time) {
	const again = 10 * time.Minute
	h.suspected(now)
	if now.Sub(h.last) < again {
		h.until = now.Add(again)
	}
	h.last = now
}

func (h *habit) suspected(now time.Time) { h.until = later(h.until, now.Add(time.Minute)) }

func (h *habit) holds(now time.Time) bool { return now.Before(h.until) }
