package capture

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/internal/base/frame"
)

// mostWaiting is how many segments may overtake one before that counts as missing from the file.
const mostWaiting = 8

// flow finds the Modbus TCP frames in one direction of a connection, however they are cut into segments.
type flow struct {
	begun bool
	// next is the sequence number of the byte that follows bytes.
	next    uint32
	bytes   []byte
	waiting []timedSegment
	frames  []numberedPacket
}

type timedSegment struct {
	segment
	time   time.Time
	number int
}

// numberedPacket has its place in the file.
type numberedPacket struct {
	Packet
	number int
}

func (f *flow) add(s timedSegment) {
	if s.isSYN {
		f.takeWaiting(0)
		f.restartAt(s.sequence + 1)
		return
	}
	if len(s.payload) == 0 {
		return
	}
	if !f.begun {
		f.restartAt(s.sequence)
	}
	f.waiting = append(f.waiting, s)
	slices.SortStableFunc(f.waiting, func(a, b timedSegment) int { return cmp.Compare(f.gapTo(a), f.gapTo(b)) })
	f.takeWaiting(mostWaiting)
}

func (f *flow) restartAt(sequence uint32) {
	f.begun = true
	f.next = sequence
	f.bytes = nil
}

// gapTo is negative for a segment that repeats bytes.
func (f *flow) gapTo(s timedSegment) int { return int(int32(s.sequence - f.next)) }

// takeWaiting takes the segments that are next, and skips gaps until at most so many wait.
func (f *flow) takeWaiting(most int) {
	for len(f.waiting) > 0 {
		s := f.waiting[0]
		if f.gapTo(s) > 0 && len(f.waiting) <= most {
			return
		} else if f.gapTo(s) > 0 {
			f.restartAt(s.sequence)
		}
		f.waiting = f.waiting[1:]
		fresh := s.payload[min(-f.gapTo(s), len(s.payload)):]
		f.next += uint32(len(fresh))
		f.bytes = append(f.bytes, fresh...)
		f.takeFrames(s)
	}
}

func (f *flow) takeFrames(last timedSegment) {
	for {
		length := MBAPLength(f.bytes)
		if length == frame.Invalid {
			f.bytes = nil // the next segment most likely starts a frame
		}
		if length <= 0 {
			return
		}
		p := Packet{Time: last.time, Transaction: big.Uint16(f.bytes), Data: f.bytes[frame.TCPHeader:length]}
		f.frames = append(f.frames, numberedPacket{p, last.number})
		f.bytes = f.bytes[length:]
	}
}

// reads counts the frames that have the form of a read request. Hardly any reply has.
func (f *flow) reads() (count int) {
	for _, p := range f.frames {
		if _, isRead := ReadOf(p.Data); isRead {
			count++
		}
	}
	return count
}
