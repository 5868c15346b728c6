package wire

import (
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/simonvetter/modbus"

	"modbus-collector/internal/base/frame"
)

// errLibraryCannotParse says that the library got a reply that it rejects, and does not show us its bytes.
var errLibraryCannotParse = errors.New("a reply that does not fit the request")

var exceptions = map[modbus.Error]Exception{
	modbus.ErrIllegalFunction: 1, modbus.ErrIllegalDataAddress: 2, modbus.ErrIllegalDataValue: 3,
	modbus.ErrServerDeviceFailure: 4,
	modbus.ErrAcknowledge:         5, modbus.ErrServerDeviceBusy: 6, modbus.ErrMemoryParityError: 8,
	modbus.ErrGWPathUnavailable: gatewayHasNoPath, modbus.ErrGWTargetFailedToRespond: gatewayTimedOut,
}

// library is the transport to a device that speaks Modbus TCP itself. It hears nothing but the reply.
type library struct {
	*modbus.ModbusClient
	timeout time.Duration
	// skipped says that the library has logged a frame which it passed over.
	skipped logged
	// result is what send got, until next has returned it.
	result   message
	timedOut bool
	data     []byte
	watch    libraryWatch
}

// logged is a log writer that only notes that something was written.
type logged bool

func (l *logged) Write(p []byte) (int, error) {
	*l = true
	return len(p), nil
}

func openLibrary(s Settings, timeout time.Duration) (transport, error) {
	c := &library{timeout: timeout, watch: libraryWatch{watcher: s.Watcher}}
	var err error
	c.ModbusClient, err = modbus.NewClient(&modbus.ClientConfiguration{
		URL: s.URL, Timeout: timeout, Logger: log.New(&c.skipped, "", 0),
	})
	if err == nil {
		err = c.Open()
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// send waits for the reply too, since the library does both in one call.
func (c *library) send(r *Request) (uint16, error) {
	c.skipped = false
	c.watch.sent(r)
	defer func() { c.watch.received(c.result) }()
	err := c.call(r)
	c.result = message{kind: reply, Frame: frame.Frame{Unit: byte(r.Unit), Function: byte(r.Function), Data: c.data}}
	if err == nil {
		return 0, nil
	}
	known, isModbus := errors.AsType[modbus.Error](err)
	code, isException := exceptions[known]
	if !isException {
		_, notScanned := fmt.Sscanf(err.Error(), "unknown exception code (%d)", &code)
		isException = notScanned == nil
	}
	timedOut := known == modbus.ErrRequestTimedOut || os.IsTimeout(err)
	if isException {
		c.result.Function, c.result.Data = c.result.Function|frame.ExceptionFlag, []byte{byte(code)}
		return 0, nil
	}
	c.result = message{}
	switch {
	case timedOut && !bool(c.skipped):
		c.timedOut = true
		return 0, nil
	case timedOut || isModbus:
		return 0, errLibraryCannotParse
	}
	return 0, err
}

// call puts the data of the reply's frame in c.data.
func (c *library) call(r *Request) (err error) {
	_ = c.SetUnitId(uint8(r.Unit)) // never fails
	address, count := uint16(r.Address), uint16(r.Count)
	var data []byte
	var bits []bool
	switch r.Function {
	case 1:
		bits, err = c.ReadCoils(address, count)
	case 2:
		bits, err = c.ReadDiscreteInputs(address, count)
	case 3:
		data, err = c.ReadRawBytes(address, 2*count, modbus.HOLDING_REGISTER)
	case 4:
		data, err = c.ReadRawBytes(address, 2*count, modbus.INPUT_REGISTER)
	case 5:
		err = c.WriteCoil(address, r.Values[0] != 0)
	case 6:
		err = c.WriteRegister(address, r.Values[0])
	case 15:
		for _, value := range r.Values {
			bits = append(bits, value != 0)
		}
		err = c.WriteCoils(address, bits)
	default:
		err = c.WriteRegisters(address, r.Values)
	}
	if r.isRead() {
		c.data = appendBits(append(append(c.data[:0], byte(r.head().ValueBytes())), data...), bits)
	} else {
		c.data = r.appendData(c.data[:0])[:4]
	}
	return err
}

func (c *library) next(deadline time.Time) (m message, _ error) {
	m, c.result = c.result, m
	if m.kind == silence && !c.timedOut {
		time.Sleep(time.Until(deadline))
	}
	c.timedOut = false
	return m, nil
}

func (*library) hasMore() bool { return false }

func (*library) unframed(*Request) NoReply { return NoReply{} }
