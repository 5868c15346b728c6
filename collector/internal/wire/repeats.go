package wire

import (
	"hash/maphash"
	"maps"
	"time"

	"modbus-collector/internal/base/frame"
)

// novelty says how a reply's bytes compare with those heard within LateWindow.
// Of two replies to one request, the one with the higher novelty is likelier to be real.
type novelty int

const (
	// matchesOtherRequest means that they were the reply to another read, so they may be a copy of that.
	matchesOtherRequest novelty = iota
	// unchanged means that this read has given them twice in a row. Even if they are a copy, no value changes.
	unchanged
	// matchesSameRequest means that this read gave them lately, but not in both of its last two replies.
	matchesSameRequest
	// newBytes were not heard lately, so they are no copy.
	newBytes
)

// fingerprint is a hash of a reply.
type fingerprint uint64

var fingerprintSeed = maphash.MakeSeed()

func fingerprintOf(f frame.Frame) fingerprint {
	return fingerprint(maphash.Bytes(fingerprintSeed, f.Data) ^ uint64(f.Unit)<<8 ^ uint64(f.Function))
}

// from returns a hash of the reply together with the read that it answered.
func (f fingerprint) from(read target) fingerprint {
	return f ^ fingerprint(maphash.Comparable(fingerprintSeed, read))
}

// recentReplies remembers the replies heard on a line.
type recentReplies struct {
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
	// postponed says that two replies have disagreed since, and neither was taken.
	postponed bool
}

func newRecentReplies() recentReplies {
	return recentReplies{
		frames: map[fingerprint]sighting{}, reads: map[target]lastReply{}, start: time.Now().Add(-2 * LateWindow),
	}
}

func (h *recentReplies) age(bytes fingerprint, now time.Time) time.Duration {
	return now.Sub(h.start) - h.frames[bytes].at
}

func (h *recentReplies) classify(read target, bytes fingerprint, now time.Time) (_ novelty, age time.Duration) {
	age = h.age(bytes, now)
	if age > LateWindow {
		return newBytes, 0
	}
	if last := h.reads[read]; last.bytes == bytes && last.twice {
		return unchanged, age
	}
	if h.age(bytes.from(read), now) > LateWindow {
		return matchesOtherRequest, age
	}
	return matchesSameRequest, age
}

// wasTaken reports whether the bytes were lately taken as the reply to any read.
func (h *recentReplies) wasTaken(bytes fingerprint, now time.Time) bool {
	return h.frames[bytes].taken && h.age(bytes, now) <= LateWindow
}

// overhear notes a reply that was not taken, and came between two times. It reports whether its bytes are new.
func (h *recentReplies) overhear(bytes fingerprint, earliest, now time.Time) bool {
	h.sweep(earliest)
	isNew := h.age(bytes, earliest) > LateWindow
	h.frames[bytes] = sighting{now.Sub(h.start), h.frames[bytes].taken}
	return isNew
}

// attribute notes that bytes which were not taken are most likely a read's own.
func (h *recentReplies) attribute(read target, bytes fingerprint, now time.Time) {
	h.frames[bytes.from(read)] = sighting{at: now.Sub(h.start)}
}

// accept notes a reply as the answer to a read. confirmed says that it came twice.
func (h *recentReplies) accept(read target, bytes fingerprint, now time.Time, confirmed bool) {
	h.sweep(now)
	h.attribute(read, bytes, now)
	h.frames[bytes] = sighting{now.Sub(h.start), true}
	h.reads[read] = lastReply{bytes: bytes, at: now.Sub(h.start), twice: confirmed || h.isLast(read, bytes)}
}

// isLast reports whether the bytes are those last taken as the answer to a read.
func (h *recentReplies) isLast(read target, bytes fingerprint) bool {
	return h.reads[read].bytes == bytes
}

// postponeOnce reports true the first time that it is called after a read's answer was taken.
func (h *recentReplies) postponeOnce(read target) bool {
	last := h.reads[read]
	first := !last.postponed
	last.postponed = true
	h.reads[read] = last
	return first
}

// sweep forgets what is too old to matter, now and then.
func (h *recentReplies) sweep(now time.Time) {
	const forgetReads = 10 * time.Minute
	at := now.Sub(h.start)
	if at-h.sweptAt > LateWindow/4 {
		h.sweptAt = at
		maps.DeleteFunc(h.frames, func(_ fingerprint, s sighting) bool { return at-s.at > LateWindow })
		maps.DeleteFunc(h.reads, func(_ target, r lastReply) bool { return at-r.at > forgetReads })
	}
}

// recentFault is a kind of fault that a line has shown, and is expected to show again for a while.
type recentFault struct{ last, until time.Time }

func (h *recentFault) seen(now time.Time) {
	h.suspected(now)
	if now.Sub(h.last) < repeatedFaultMemory {
		h.until = now.Add(repeatedFaultMemory)
	}
	h.last = now
}

// suspected is for a fault that is not certain. It does not count as a repeat.
func (h *recentFault) suspected(now time.Time) { h.until = later(h.until, now.Add(faultMemory)) }

func (h *recentFault) active(now time.Time) bool { return now.Before(h.until) }
