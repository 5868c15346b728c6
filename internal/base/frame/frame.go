// Package frame builds Modbus frames and finds them in bytes, by structure and checksum alone.
// It knows functions 1 to 6, 15 and 16, and has no port and no clock.
package frame

import "encoding/binary"

const (
	// ExceptionFlag is set in the function of a reply that holds an exception code.
	ExceptionFlag = 0x80
	// Longest is the most bytes that a frame can have, in either framing.
	Longest = 260
	// TCPHeader is the length of the transaction id, the protocol id and the length field.
	TCPHeader = 6
)

// The parsers return a frame's length, or one of these.
const (
	// Incomplete says that the bytes may become a frame when more arrive.
	Incomplete = 0
	// Invalid says that no frame starts at the first byte.
	Invalid = -1
)

// Frame is a request or a reply, without its framing.
type Frame struct {
	// Transaction is 0 in RTU.
	Transaction    uint16
	Unit, Function byte
	// Data is all that follows the function. In a parsed frame it is a part of the bytes given.
	Data []byte
}

// AppendRTU appends the frame with its CRC.
func (f Frame) AppendRTU(dst []byte) []byte {
	start := len(dst)
	dst = append(append(dst, f.Unit, f.Function), f.Data...)
	return binary.LittleEndian.AppendUint16(dst, crc(dst[start:]))
}

// AppendTCP appends the frame with its Modbus TCP (MBAP) header.
func (f Frame) AppendTCP(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint16(dst, f.Transaction)
	dst = binary.BigEndian.AppendUint16(append(dst, 0, 0), uint16(2+len(f.Data)))
	return append(append(dst, f.Unit, f.Function), f.Data...)
}

// RTURequest parses the request that b starts with. The reply to function 5 or 6 is the same bytes.
func RTURequest(b []byte) (f Frame, length int) { return parseRTU(b, requestLength(b)) }

// RTUReply parses the reply that b starts with. A frame followed by a zero byte also has a right CRC,
// so the same bytes can be both a reply and a request that is one byte longer or shorter.
func RTUReply(b []byte) (f Frame, length int) { return parseRTU(b, ReplyLength(b)) }

func parseRTU(b []byte, body int) (Frame, int) {
	switch {
	case body <= 0:
		return Frame{}, body
	case len(b) < body+2:
		return Frame{}, Incomplete
	case crc(b[:body+2]) != 0:
		return Frame{}, Invalid
	}
	return Frame{Unit: b[0], Function: b[1], Data: b[2:body]}, body + 2
}

// TCPReply parses the Modbus TCP reply that b starts with. Its length field must agree with its contents.
func TCPReply(b []byte) (f Frame, length int) {
	for _, zero := range b[min(len(b), 2):min(len(b), 5)] {
		if zero != 0 {
			return Frame{}, Invalid
		}
	}
	body := ReplyLength(b[min(len(b), TCPHeader):])
	switch {
	case body <= 0:
		return Frame{}, body
	case body != int(b[5]):
		return Frame{}, Invalid
	case len(b) < TCPHeader+body:
		return Frame{}, Incomplete
	}
	return Frame{binary.BigEndian.Uint16(b), b[6], b[7], b[8 : TCPHeader+body]}, TCPHeader + body
}

// ReplyLength returns how long a reply's unit, function and data are, from their first three bytes.
func ReplyLength(b []byte) int {
	switch {
	case len(b) < 2:
		return Incomplete
	case !isKnown(b[1] &^ ExceptionFlag):
		return Invalid
	case b[1]&ExceptionFlag != 0:
		return 3
	case b[1] > 4:
		return 6
	case len(b) < 3:
		return Incomplete
	case b[2] == 0 || b[2] > 250 || b[1] > 2 && b[2]%2 != 0:
		return Invalid
	}
	return 3 + int(b[2])
}

func requestLength(b []byte) int {
	switch {
	case len(b) >= 2 && !isKnown(b[1]):
		return Invalid
	case len(b) < 7:
		return Incomplete
	}
	function, count := b[1], int(binary.BigEndian.Uint16(b[4:]))
	switch {
	case function == 5 || function == 6:
		return 6
	case count == 0 || count > 2000:
		return Invalid
	case function <= 2 || function <= 4 && count <= 125:
		return 6
	case function == 15 && int(b[6]) == (count+7)/8, function == 16 && int(b[6]) == 2*count:
		return 7 + int(b[6])
	}
	return Invalid
}

func isKnown(function byte) bool {
	return 1 <= function && function <= 6 || function == 15 || function == 16
}

// crc is 0 over a frame that ends with its own CRC.
func crc(b []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, c := range b {
		sum ^= uint16(c)
		for range 8 {
			sum = sum>>1 ^ 0xA001*(sum&1)
		}
	}
	return sum
}
