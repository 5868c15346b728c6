package capture

import (
	"cmp"
	"maps"
	"slices"
)

const (
	smallestRing = 1 << 10
	// readsPerDevice bounds the different reads whose last reply is kept. A scan can make any number.
	readsPerDevice = 128
)

// ring holds a bus's newest packets. Once it is full, it allocates nothing.
type ring struct {
	limit  int
	packed []byte
	// start is what the oldest packet counts from, and end what the next will.
	start, end position
	// added and dropped count packets.
	added, dropped int64
	// earlier is what is left of the dropped packets.
	earlier lastReplies
}

func (r *ring) add(p Packet) {
	if r.added == 0 {
		r.start.time = p.Time
		r.end.time = p.Time
	}
	size := len(p.Data) + longestPackedHeader
	if len(r.packed)+size > r.limit {
		r.dropDownTo(r.limit*7/8 - size)
	}
	if needed := len(r.packed) + size; needed > cap(r.packed) || cap(r.packed) > 2*r.limit {
		room := max(needed, min(r.limit, max(2*needed, smallestRing)))
		r.packed = append(make([]byte, 0, room), r.packed...)
	}
	r.packed = r.end.pack(r.packed, p)
	r.added++
}

func (r *ring) dropDownTo(size int) {
	rest := r.packed
	for len(rest) > max(size, 0) {
		var p Packet
		p, rest, _ = r.start.unpack(rest)
		r.earlier.note(p)
		r.dropped++
	}
	r.packed = r.packed[:copy(r.packed, rest)]
}

// from returns a copy of the packets from the first one for which isFirst holds. n counts all that were ever added.
func (r *ring) from(isFirst func(n int64, p Packet) bool, withEarlier bool) (t Traffic) {
	var earlier lastReplies
	if withEarlier {
		earlier = r.earlier.clone()
	}
	t.Pack(func(yield func(Packet) bool) {
		n, begun := r.dropped, false
		for p := range r.start.packets(r.packed) {
			begun = begun || isFirst(n, p)
			n++
			if !begun {
				earlier.note(p)
			} else if !yield(p) {
				return
			}
		}
	})
	t.Earlier = earlier.pairs()
	return t
}

// lastReplies keeps the last reply to each read, for up to most reads.
type lastReplies struct {
	most    int
	replies map[[readLength]byte]lastReply
	count   int64
	// request is the last packet, if isOpen.
	request     [readLength]byte
	transaction uint16
	isOpen      bool
}

type lastReply struct {
	data []byte
	// order says which is newer, where two reads share a register.
	order int64
}

func (l *lastReplies) note(p Packet) {
	if p.Kind == Request {
		_, l.isOpen = ReadOf(p.Data)
		copy(l.request[:], p.Data)
		l.transaction = p.Transaction
		return
	}
	isOwn := p.Transaction == l.transaction || p.Transaction == 0
	if p.Kind != Reply || !l.isOpen || !isOwn || !fits(l.request[:], p.Data) {
		return
	}
	kept, known := l.replies[l.request]
	if !known && len(l.replies) >= l.most {
		return
	}
	if l.replies == nil {
		l.replies = map[[readLength]byte]lastReply{}
	}
	l.count++
	l.replies[l.request] = lastReply{append(kept.data[:0], p.Data...), l.count}
}

func (l *lastReplies) clone() lastReplies {
	copied := *l
	copied.replies = maps.Clone(l.replies)
	for request, reply := range copied.replies {
		copied.replies[request] = lastReply{slices.Clone(reply.data), reply.order}
	}
	return copied
}

// pairs returns the oldest first.
func (l *lastReplies) pairs() (pairs []Pair) {
	byAge := func(a, b [readLength]byte) int { return cmp.Compare(l.replies[a].order, l.replies[b].order) }
	for _, request := range slices.SortedFunc(maps.Keys(l.replies), byAge) {
		pairs = append(pairs, Pair{request[:], l.replies[request].data})
	}
	return pairs
}
