package frame

import (
	"encoding/binary"
	"slices"
)

// MostSpare is how many bytes may follow a reply's data. In RTU, each length that is tried weakens the CRC a little.
const MostSpare = 8

// SpareRTUReply is RTUReply for a device that puts bytes between its data and the CRC. It leaves them out.
func SpareRTUReply(b []byte) (f Frame, length int) {
	head := withEvenCount(b)
	body := ReplyLength(head)
	for end := body + 2; body > 0 && end <= min(len(b), body+2+MostSpare); end++ {
		if crc(b[:end]) == 0 {
			return withoutSpare(head, b[:body]), end
		}
	}
	return Frame{}, Invalid
}

// SpareTCPReply is TCPReply for a device whose header counts bytes after the data. It leaves them out.
func SpareTCPReply(b []byte) (f Frame, length int) {
	if len(b) < TCPHeader || b[2]|b[3]|b[4] != 0 {
		return Frame{}, Invalid
	}
	head := withEvenCount(b[TCPHeader:])
	body, stated := ReplyLength(head), int(b[5])
	if body <= 0 || stated < body || stated > body+MostSpare || len(b) < TCPHeader+stated {
		return Frame{}, Invalid
	}
	f = withoutSpare(head, b[TCPHeader:TCPHeader+body])
	f.Transaction = binary.BigEndian.Uint16(b)
	return f, TCPHeader + stated
}

// withEvenCount returns a reply's first three bytes. An odd count of bytes is no other read's, so it must count a spare
// one. A larger even count is left as it is: that could be the late reply to a longer read.
func withEvenCount(b []byte) []byte {
	head := slices.Clone(b[:min(len(b), 3)])
	if len(head) == 3 && (head[1] == 3 || head[1] == 4) {
		head[2] &^= 1
	}
	return head
}

func withoutSpare(head, body []byte) Frame {
	return Frame{Unit: head[0], Function: head[1], Data: slices.Concat(head[2:], body[3:])}
}
