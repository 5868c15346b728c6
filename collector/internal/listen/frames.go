package listen

import (
	"slices"
	"time"

	"modbus-collector/internal/base/frame"
)

// Adapters and gateways deliver bytes in pieces, so a short silence does not end a frame. These only end the wait for a
// missing rest.
const (
	longestPause = 500 * time.Millisecond
	longestFrame = 4 * time.Second
)

// found is a frame, and what came before it.
type found struct {
	frame.Frame
	isRequest bool
	// mayBeReply marks a request that also had the form of a reply that was due.
	mayBeReply bool
	at         time.Time
	// stray counts the bytes since the last frame.
	stray int
}

// expectations settle what bytes are that have the form of both a request and a reply.
type expectations interface {
	replyIsDue(frame.Shape) bool
	isKnown(Request) bool
}

// splitter finds RTU frames in bytes, by their structure and CRC.
type splitter struct {
	bytes   []byte
	arrived []time.Time // by byte
	stray   int
	// Without bias resistors, a line often gives a zero byte when a sender lets go of it.
	zeroAfterFrame, zeroAfterReply, lastWasReply bool
}

func (s *splitter) add(bytes []byte, now time.Time) {
	s.bytes = append(s.bytes, bytes...)
	for range bytes {
		s.arrived = append(s.arrived, now)
	}
}

// next returns the next frame, unless more bytes are needed. skipped counts the bytes that it has given up on.
func (s *splitter) next(now time.Time, expect expectations) (f found, skipped int, ok bool) {
	for len(s.bytes) > 0 {
		overdue := now.Sub(s.arrived[len(s.arrived)-1]) > longestPause || now.Sub(s.arrived[0]) > longestFrame
		f, length := s.parse(expect, overdue)
		if length > 0 {
			f.Data, f.at, f.stray = slices.Clone(f.Data), s.arrived[length-1], s.stray
			if s.lastWasReply {
				s.zeroAfterReply = s.zeroAfterFrame
			}
			s.stray, s.zeroAfterFrame, s.lastWasReply = 0, false, !f.isRequest
			s.drop(length)
			return f, skipped, true
		} else if length == frame.Incomplete && !overdue {
			break
		}
		s.zeroAfterFrame = s.stray == 0 && s.bytes[0] == 0
		s.stray, skipped = s.stray+1, skipped+1
		s.drop(1)
	}
	return found{}, skipped, false
}

// settledUntil returns the time before which every byte has been found to be part of a frame, or stray.
func (s *splitter) settledUntil(now time.Time) time.Time {
	if len(s.arrived) > 0 {
		return s.arrived[0]
	}
	return now
}

func (s *splitter) drop(n int) { s.bytes, s.arrived = s.bytes[n:], s.arrived[n:] }

// parse returns the frame that the bytes start with and its length, or frame.Incomplete or frame.Invalid.
// A frame and a zero byte after it also have a right CRC, so a request can look like a reply that is a byte longer or
// shorter.
func (s *splitter) parse(expect expectations, overdue bool) (found, int) {
	b := s.bytes
	request, requestLength := frame.RTURequest(b)
	reply, replyLength := frame.RTUReply(b)
	if b[0] == Broadcast {
		replyLength = frame.Invalid
		if len(b) > 1 && b[1] <= 4 {
			return found{}, frame.Invalid
		}
	}
	due := len(b) >= 3 && b[1]&frame.ExceptionFlag == 0 &&
		expect.replyIsDue(frame.Frame{Unit: b[0], Function: b[1], Data: b[2:]}.Shape())
	switch {
	case requestLength > 0:
		r := Request{request.Request()}
		mayBeReply := due && replyLength != frame.Invalid && !r.IsOwnReply() && !expect.isKnown(r)
		if mayBeReply && replyLength == frame.Incomplete && !overdue {
			return found{}, frame.Incomplete
		}
		// The shorter of the two needs a stray zero, so it is the likelier only on a line that gives those.
		zeros := s.zeroAfterFrame || s.zeroAfterReply
		if mayBeReply && replyLength > 0 && (replyLength == requestLength || zeros == (replyLength < requestLength)) {
			return found{Frame: reply}, replyLength
		}
		return found{Frame: request, isRequest: true, mayBeReply: mayBeReply}, requestLength
	case replyLength > 0 && requestLength == frame.Incomplete && !overdue && (!due || startsRequest(b)):
		return found{}, frame.Incomplete
	case replyLength > 0:
		return found{Frame: reply}, replyLength
	}
	return found{}, max(requestLength, replyLength)
}

// startsRequest reports whether a short reply would be a request if zeros followed.
func startsRequest(reply []byte) bool {
	_, length := frame.RTURequest(slices.Concat(reply, []byte{0, 0}))
	return length > 0
}
