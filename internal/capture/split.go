package capture

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"modbus-collector/internal/base/frame"
)

// longestPause is how long a frame's next bytes may take. What is incomplete after it is noise.
const longestPause = 500 * time.Millisecond

// splitter cuts a line's bytes into packets. Once its buffers have grown, it allocates nothing.
type splitter struct {
	modbusTCP bool
	// emit must not keep the packet's Data.
	emit func(Packet)

	// heard is what has not been emitted yet. Its first noise bytes are known to start no frame.
	heard  []byte
	noise  int
	pieces []piece

	// request is the last one in RTU, with its CRC. It got the made-up id transaction.
	request        []byte
	transaction    uint16
	ours, answered bool
}

// piece says when the heard bytes up to end had come.
type piece struct {
	end  int
	time time.Time
}

func (s *splitter) sent(request []byte, now time.Time) {
	s.split(true)
	switch {
	case s.modbusTCP && MBAPLength(request) == len(request):
		s.emit(Packet{now, Request, binary.BigEndian.Uint16(request), request[frame.TCPHeader:]})
	case !s.modbusTCP && len(request) >= 4:
		s.noteRequest(request)
		s.ours = true
		s.emit(Packet{now, Request, s.transaction, request[:len(request)-2]})
	}
}

func (s *splitter) received(bytes []byte, now time.Time) {
	s.flushIfPaused(now)
	s.heard = append(s.heard, bytes...)
	s.pieces = append(s.pieces, piece{len(s.heard), now})
	s.split(false)
}

func (s *splitter) flushIfPaused(now time.Time) {
	if len(s.pieces) > 0 && now.Sub(s.pieces[len(s.pieces)-1].time) > longestPause {
		s.split(true)
	}
}

func (s *splitter) noteRequest(request []byte) {
	s.request = append(s.request[:0], request...)
	s.transaction = s.transaction%0xFFFF + 1
	s.ours, s.answered = false, false
}

// split emits all that is decided. If final, no more bytes belong to these.
func (s *splitter) split(final bool) {
	for s.noise < len(s.heard) {
		p, length := s.parse(s.heard[s.noise:], final)
		switch length {
		case frame.Incomplete:
			return
		case frame.Invalid:
			s.noise++
			if s.noise == frame.Longest {
				s.emitNoise()
			}
		default:
			start := s.noise
			if start > 0 {
				s.emit(Packet{s.timeOf(start), Noise, 0, s.heard[:start]})
			}
			p.Time = s.timeOf(start + length)
			s.emit(p)
			s.drop(start + length)
		}
	}
	if final && s.noise > 0 {
		s.emitNoise()
	}
}

func (s *splitter) emitNoise() {
	s.emit(Packet{s.timeOf(s.noise), Noise, 0, s.heard[:s.noise]})
	s.drop(s.noise)
}

// timeOf returns when the first n bytes had come.
func (s *splitter) timeOf(n int) time.Time {
	return s.pieces[slices.IndexFunc(s.pieces, func(p piece) bool { return p.end >= n })].time
}

func (s *splitter) drop(n int) {
	s.heard = slices.Delete(s.heard, 0, n)
	s.noise = 0
	s.pieces = slices.DeleteFunc(s.pieces, func(p piece) bool { return p.end <= n })
	for i := range s.pieces {
		s.pieces[i].end -= n
	}
}

func (s *splitter) parse(b []byte, final bool) (Packet, int) {
	if !s.modbusTCP {
		return s.parseRTU(b, final)
	}
	length := MBAPLength(b)
	switch {
	case length > 0:
		return Packet{Kind: Reply, Transaction: binary.BigEndian.Uint16(b), Data: b[frame.TCPHeader:length]}, length
	case length == frame.Incomplete && !final:
		return Packet{}, frame.Incomplete
	}
	// Without a checksum, a search for the next header could find one in a reply's data.
	return Packet{Kind: Noise, Data: b}, len(b)
}

// parseRTU prefers the reply that is awaited, since the same bytes can be both a reply and a request.
func (s *splitter) parseRTU(b []byte, final bool) (Packet, int) {
	_, replyLength := frame.RTUReply(b)
	_, requestLength := frame.RTURequest(b)
	isOpen := len(s.request) > 0 && !s.answered
	isOwnReply := isOpen && (s.request[1] == 5 || s.request[1] == 6)
	switch {
	case isOpen && s.ours && !isOwnReply && bytes.HasPrefix(b, s.request): // the adapter's echo
		return Packet{Kind: Noise, Data: b[:len(s.request)]}, len(s.request)
	case isOpen && replyLength > 0 && s.fitsRequest(b[:replyLength-2]):
		s.answered = true
		return Packet{Kind: Reply, Transaction: s.transaction, Data: b[:replyLength-2]}, replyLength
	case requestLength > 0:
		s.noteRequest(b[:requestLength])
		return Packet{Kind: Request, Transaction: s.transaction, Data: b[:requestLength-2]}, requestLength
	case requestLength == frame.Incomplete && !final:
		return Packet{}, frame.Incomplete
	case replyLength > 0:
		return Packet{Kind: Reply, Data: b[:replyLength-2]}, replyLength
	case replyLength == frame.Incomplete && !final:
		return Packet{}, frame.Incomplete
	}
	return Packet{}, frame.Invalid
}

func (s *splitter) fitsRequest(reply []byte) bool {
	request := s.request[:len(s.request)-2]
	isWriteReply := reply[1] > 4 && reply[1]&frame.ExceptionFlag == 0
	return fits(request, reply) && (!isWriteReply || bytes.HasPrefix(request, reply))
}

// MBAPLength returns the length of the Modbus TCP frame that b starts with, whatever its function, or else
// frame.Incomplete or frame.Invalid.
func MBAPLength(b []byte) int {
	if len(b) < frame.TCPHeader {
		return frame.Incomplete
	}
	length := frame.TCPHeader + int(b[5])
	switch {
	case b[2]|b[3]|b[4] != 0 || b[5] < 2 || length > frame.Longest:
		return frame.Invalid
	case len(b) < length:
		return frame.Incomplete
	}
	return length
}
