package frame

import "encoding/binary"

// Request is what a request asks for, without the values of a write.
type Request struct{ Unit, Function, Address, Count int }

// Request returns what the frame of a request asks for. It also reads the reply to a write, which repeats the address
// and the count.
func (f Frame) Request() Request {
	r := Request{Unit: int(f.Unit), Function: int(f.Function), Address: int(binary.BigEndian.Uint16(f.Data)), Count: 1}
	if !r.IsOwnReply() {
		r.Count = int(binary.BigEndian.Uint16(f.Data[2:]))
	}
	return r
}

// IsWrite reports whether the request changes the device.
func (r Request) IsWrite() bool { return r.Function > 4 }

// IsOwnReply reports whether the device answers with the very bytes of the request.
func (r Request) IsOwnReply() bool { return r.Function == 5 || r.Function == 6 }

func (r Request) packsBits() bool { return r.Function <= 2 || r.Function == 15 }

// ValueBytes returns how many bytes the values take that are read or written.
func (r Request) ValueBytes() int {
	if r.packsBits() {
		return (r.Count + 7) / 8
	}
	return 2 * r.Count
}

// AppendValues appends the words that those bytes hold. A coil is one word, 0 or 1.
func (r Request) AppendValues(dst []uint16, values []byte) []uint16 {
	for i := range r.Count {
		if r.packsBits() {
			dst = append(dst, uint16(values[i/8]>>(i%8)&1))
		} else {
			dst = append(dst, binary.BigEndian.Uint16(values[2*i:]))
		}
	}
	return dst
}

// Lengths returns how many bytes the request and its reply have in RTU.
func (r Request) Lengths() (request, reply int) {
	switch {
	case !r.IsWrite():
		return 8, 5 + r.ValueBytes()
	case r.IsOwnReply():
		return 8, 8
	}
	return 9 + r.ValueBytes(), 8
}

// Shape is all that a reply tells about the request that it answers. Bytes is 0 for a write or an exception.
type Shape struct{ Unit, Function, Bytes uint8 }

// Shape returns that of the reply to the request.
func (r Request) Shape() Shape {
	s := Shape{Unit: uint8(r.Unit), Function: uint8(r.Function)}
	if !r.IsWrite() {
		s.Bytes = uint8(r.ValueBytes())
	}
	return s
}

// Shape returns that of a reply. The first byte of its data is enough.
func (f Frame) Shape() Shape {
	s := Shape{Unit: f.Unit, Function: f.Function &^ ExceptionFlag}
	if f.Function <= 4 {
		s.Bytes = f.Data[0]
	}
	return s
}
