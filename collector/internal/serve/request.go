package serve

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/frame"
)

// Exception is a Modbus exception code.
type Exception int

// The exceptions that we answer with.
const (
	None            Exception = 0
	IllegalFunction Exception = 1
	IllegalAddress  Exception = 2
	IllegalValue    Exception = 3
	DeviceFailure   Exception = 4
	Busy            Exception = 6
	NoSuchUnit      Exception = 10
	NoReply         Exception = 11
)

// request is one read or write of a client.
type request struct {
	client netip.AddrPort
	unit   int
	plan.Extent
	// words are what a write sends, and nil for a read. A coil is 0 or 1.
	words []uint16
	// malformed is the exception for a request that breaks the rules of Modbus itself.
	malformed Exception
}

// answer is what a request gets: the words of a read, nothing for a write, or an exception.
type answer struct {
	words     []uint16
	exception Exception
	// passedOn says that the request went to the device.
	passedOn bool
}

// functions gives each function's table, and the largest count that the Modbus specification allows it.
var functions = map[byte]struct {
	table devicemaps.Table
	most  int
}{
	1: {devicemaps.Coil, 2000}, 2: {devicemaps.Discrete, 2000}, 3: {devicemaps.Holding, 125}, 4: {devicemaps.Input, 125},
	5: {devicemaps.Coil, 1}, 6: {devicemaps.Holding, 1}, 15: {devicemaps.Coil, 1968}, 16: {devicemaps.Holding, 123},
}

// longestBody is the unit, function, address, count and byte count of a write, and all the bytes that it can announce.
// That is more than Modbus allows, so that a write that is too long gets an exception.
const longestBody = 7 + 255

var errNotModbus = errors.New("not a Modbus TCP frame")

func readFrame(in io.Reader) (frame.Frame, error) {
	var header [frame.TCPHeader]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return frame.Frame{}, err
	}
	protocol, length := binary.BigEndian.Uint16(header[2:]), binary.BigEndian.Uint16(header[4:])
	if protocol != 0 || length < 2 || length > longestBody {
		return frame.Frame{}, errNotModbus
	}
	body := make([]byte, length)
	_, err := io.ReadFull(in, body)
	transaction := binary.BigEndian.Uint16(header[:])
	return frame.Frame{Transaction: transaction, Unit: body[0], Function: body[1], Data: body[2:]}, err
}

func parse(f frame.Frame, client netip.AddrPort) request {
	const coilOn = 0xFF00
	function, known := functions[f.Function]
	if !known {
		return request{malformed: IllegalFunction}
	}
	if len(f.Data) < 4 {
		return request{malformed: IllegalValue}
	}
	asked := f.Request()
	rtuLength, _ := asked.Lengths() // with the unit, the function and the CRC
	hasByteCount := asked.IsWrite() && !asked.IsOwnReply()
	if asked.Count < 1 || asked.Count > function.most || len(f.Data) != rtuLength-4 ||
		hasByteCount && int(f.Data[4]) != asked.ValueBytes() {
		return request{malformed: IllegalValue}
	}
	extent := plan.Extent{Table: function.table, Address: asked.Address, Count: asked.Count}
	r := request{client: client, unit: asked.Unit, Extent: extent}
	switch value := binary.BigEndian.Uint16(f.Data[2:]); {
	case extent.End() > 1<<16:
		r.malformed = IllegalAddress
	case hasByteCount:
		r.words = asked.AppendValues(nil, f.Data[5:])
	case f.Function == 6:
		r.words = []uint16{value}
	case f.Function == 5 && value != 0 && value != coilOn:
		r.malformed = IllegalValue
	case f.Function == 5:
		r.words = []uint16{value / coilOn}
	}
	return r
}

func reply(f frame.Frame, a answer) frame.Frame {
	if a.exception != None {
		f.Function |= frame.ExceptionFlag
		f.Data = []byte{byte(a.exception)}
		return f
	}
	asked := f.Request()
	if asked.IsWrite() {
		f.Data = f.Data[:4]
		return f
	}
	values := make([]byte, asked.ValueBytes())
	for i, word := range a.words {
		if f.Function > 2 {
			binary.BigEndian.PutUint16(values[2*i:], word)
		} else if word != 0 {
			values[i/8] |= 1 << (i % 8)
		}
	}
	f.Data = append([]byte{byte(len(values))}, values...)
	return f
}
