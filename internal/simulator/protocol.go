package simulator

import (
	"encoding/binary"
	"fmt"
	"time"
)

// Table is one of Modbus's four address spaces. On the LMVs, Holding and Input are the same.
type Table int

// The tables. A coil or a discrete input is a word that is 0 or 1.
const (
	Holding Table = iota
	Input
	Coil
	Discrete
)

const (
	readCoils      = 1
	readDiscrete   = 2
	readHolding    = 3
	readInput      = 4
	writeCoil      = 5
	writeRegister  = 6
	writeCoils     = 15
	writeRegisters = 16

	illegalFunction = 1
	illegalAddress  = 2
	illegalValue    = 3
	gatewayNoAnswer = 11
	exceptionFlag   = 0x80
)

// Request is what a master asked.
type Request struct {
	Time     time.Time // when it arrived
	Unit     uint8
	Function uint8
	Address  uint16
	Count    uint16
	Written  []uint16 // nil unless it is a write

	// OtherMaster marks a request made with Line.ReadAsOtherMaster.
	OtherMaster bool

	malformed bool
}

// IsWrite reports whether the function is one that writes.
func (r Request) IsWrite() bool {
	return r.Function == writeCoil || r.Function == writeRegister || r.Function == writeCoils ||
		r.Function == writeRegisters
}

// Table is the table that the function addresses.
func (r Request) Table() Table {
	switch r.Function {
	case readCoils, writeCoil, writeCoils:
		return Coil
	case readDiscrete:
		return Discrete
	case readInput:
		return Input
	}
	return Holding
}

// Covers reports whether the request includes an address.
func (r Request) Covers(address uint16) bool { return address >= r.Address && int(address) < r.end() }

func (r Request) end() int { return int(r.Address) + int(r.Count) }

func (r Request) String() string {
	return fmt.Sprintf("unit %d, function %d, address %d, count %d", r.Unit, r.Function, r.Address, r.Count)
}

func parseRequest(at time.Time, unit uint8, pdu []byte) Request {
	r := Request{Time: at, Unit: unit, Function: pdu[0]}
	if len(pdu) < 5 {
		r.malformed = true
		return r
	}
	r.Address, r.Count = binary.BigEndian.Uint16(pdu[1:]), binary.BigEndian.Uint16(pdu[3:])
	switch r.Function {
	case writeRegister:
		r.Written, r.Count = []uint16{r.Count}, 1
	case writeCoil:
		r.malformed = r.Count != 0 && r.Count != 0xFF00
		r.Written, r.Count = []uint16{r.Count >> 15}, 1
	case writeRegisters, writeCoils:
		size := r.dataSize()
		r.malformed = len(pdu) != 6+size || int(pdu[5]) != size
		if r.malformed {
			return r
		}
		r.Written = make([]uint16, r.Count)
		for i := range r.Written {
			if r.Function == writeCoils {
				r.Written[i] = uint16(pdu[6+i/8] >> (i % 8) & 1)
			} else {
				r.Written[i] = binary.BigEndian.Uint16(pdu[6+2*i:])
			}
		}
	}
	return r
}

func (r Request) inBits() bool { return r.Table() == Coil || r.Table() == Discrete }

func (r Request) dataSize() int {
	if r.inBits() {
		return (int(r.Count) + 7) / 8
	}
	return 2 * int(r.Count)
}

// appendReply appends the PDU that answers r.
func appendReply(frame []byte, r Request, words []uint16, exception uint8) []byte {
	if exception != 0 {
		return append(frame, r.Function|exceptionFlag, exception)
	}
	frame = append(frame, r.Function)
	if r.IsWrite() {
		echoed := r.Count
		switch r.Function {
		case writeRegister:
			echoed = r.Written[0]
		case writeCoil:
			echoed = r.Written[0] * 0xFF00
		}
		return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(frame, r.Address), echoed)
	}
	frame = append(frame, byte(r.dataSize()))
	for i, word := range words {
		if !r.inBits() {
			frame = binary.BigEndian.AppendUint16(frame, word)
			continue
		}
		if i%8 == 0 {
			frame = append(frame, 0)
		}
		frame[len(frame)-1] |= byte(min(word, 1)) << (i % 8)
	}
	return frame
}

func crc16(data []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	return crc
}

func appendCRC(frame []byte) []byte { return binary.LittleEndian.AppendUint16(frame, crc16(frame)) }
