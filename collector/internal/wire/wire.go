// Package wire makes one exchange on one line: it takes a request, and returns words or why not.
//
// A reply does not say which address was read, and a gateway puts the present transaction id on
// whatever its serial line delivers. So on every transport, a reply is known only by its shape:
// unit, function and length. These rules keep another reply from passing for the right one:
//
//  1. A request that is unanswered, ours or another master's, blocks its shape (pending.go).
//  2. So bytes that were not heard lately are no copy and no late reply, and are accepted (repeats.go).
//  3. Bytes that were heard lately may be a copy. We listen until the real reply is due, and prefer that.
//  4. If they would change a value, and there is a reason for doubt, the read is made again (believe.go).
//
// thresholds.go has the numbers that these rules use, with their reasons.
package wire

import (
	"encoding/binary"
	"iter"
	"strings"
	"time"

	"modbus-collector/internal/base/frame"
)

// Settings say where a line is, and how fast. Baud is 0 where there is no serial line.
type Settings struct {
	URL      string
	Baud     int
	Parity   string
	StopBits int
	// Gateway says that a Modbus TCP server has a serial line behind it, even if its Baud is not known.
	Gateway bool
	// LearnRoundTrip adds the link's delay, as it is measured, to each request's Timeout.
	LearnRoundTrip bool
	// ExpectSilence says that most requests go unanswered, as in a scan. Silence is then no reason to reconnect, or to
	// pause after connecting.
	ExpectSilence bool
	// RS485 has the kernel switch the transmitter with RTS: high while sending, or low with InvertRTS.
	RS485, InvertRTS bool
	// ListenOnly says that nothing may be sent. A Line then never opens: see Tap.
	ListenOnly bool
	// Watcher may be nil.
	Watcher Watcher
}

// The URL schemes.
const (
	SerialRTU  = "rtu"
	ModbusTCP  = "tcp"
	RTUOverTCP = "rtuovertcp"
)

// Scheme returns "" for a URL that is only HOST:PORT.
func (s Settings) Scheme() string {
	if scheme, _, found := strings.Cut(s.URL, "://"); found {
		return scheme
	}
	return ""
}

// IsSerial reports whether the line is on a serial port of this computer.
func (s Settings) IsSerial() bool { return s.Scheme() == SerialRTU }

func (s Settings) address() string {
	_, address, _ := strings.Cut(s.URL, "://")
	return address
}

func (s Settings) onNetwork() bool { return s.Scheme() == ModbusTCP || s.Scheme() == RTUOverTCP }

// Transmit returns the time that so many characters take on the line.
func (s Settings) Transmit(characters int) time.Duration {
	if s.Baud == 0 {
		return 0
	}
	bits := 1 + 8 + max(s.StopBits, 1)
	if s.Parity != "none" {
		bits++
	}
	return time.Duration(characters*bits) * time.Second / time.Duration(s.Baud)
}

// FrameGap returns the silence that ends a frame: 3.5 characters, and 1.75 ms at least.
func (s Settings) FrameGap() time.Duration {
	switch {
	case s.Baud == 0 && s.Gateway:
		return 4 * time.Millisecond // as at 9600 baud
	case s.Baud == 0:
		return 0
	}
	return max(s.Transmit(7)/2, 1750*time.Microsecond)
}

// Request is one read or write.
type Request struct {
	Unit, Function int
	Address, Count int
	// Values are what a write sends; a coil is 0 or 1.
	Values []uint16
	// Expect is when the whole reply should be in, and Timeout when to give up; both count from sending.
	Expect, Timeout time.Duration
	// Silence is how long the line must stay quiet after the reply.
	Silence time.Duration
	// SpareBytes says that the reply may have bytes after its data.
	SpareBytes bool
	// Alternatives, if not nil, yields other legal ways to make a read, the best first.
	// Each is one or more reads that together cover its addresses.
	Alternatives iter.Seq[[]Request] `json:"-"`
	// Arrived is set to when the reply came, which is a while before the line returns it.
	Arrived time.Time
}

func (r *Request) head() frame.Request {
	return frame.Request{Unit: r.Unit, Function: r.Function, Address: r.Address, Count: r.Count}
}

func (r *Request) isRead() bool { return !r.head().IsWrite() }

func (r *Request) shape() frame.Shape { return r.head().Shape() }

// Characters returns the length of the request and of its reply in RTU.
func (r *Request) Characters() (request, reply int) { return r.head().Lengths() }

// appendData appends what follows the function in the request's frame.
func (r *Request) appendData(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint16(dst, uint16(r.Address))
	switch r.Function {
	case 5:
		return binary.BigEndian.AppendUint16(dst, min(r.Values[0], 1)*0xFF00)
	case 6:
		return binary.BigEndian.AppendUint16(dst, r.Values[0])
	}
	dst = binary.BigEndian.AppendUint16(dst, uint16(r.Count))
	switch r.Function {
	case 15:
		dst = appendBits(append(dst, byte(r.head().ValueBytes())), r.Values)
	case 16:
		dst = append(dst, byte(r.head().ValueBytes()))
		for _, word := range r.Values {
			dst = binary.BigEndian.AppendUint16(dst, word)
		}
	}
	return dst
}

func appendBits[Bit bool | uint16](dst []byte, bits []Bit) []byte {
	var off Bit
	for i, bit := range bits {
		if i%8 == 0 {
			dst = append(dst, 0)
		}
		if bit != off {
			dst[len(dst)-1] |= 1 << (i % 8)
		}
	}
	return dst
}

// target is a frame.Request in few bytes, since a line keeps many.
type target struct {
	unit, function uint8
	address, count uint16
}

func (r *Request) target() target { return targetOf(r.head()) }

func targetOf(r frame.Request) target {
	return target{uint8(r.Unit), uint8(r.Function), uint16(r.Address), uint16(r.Count)}
}
