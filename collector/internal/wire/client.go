package wire

import (
	"encoding/binary"
	"errors"
	"io"
	"log"
	"os"
	"strings"

	"github.com/simonvetter/modbus"
)

// quietLog keeps the library off stdout; its errors come back as values.
var quietLog = log.New(io.Discard, "", 0)

var exceptions = map[modbus.Error]Exception{
	modbus.ErrIllegalFunction: 1, modbus.ErrIllegalDataAddress: 2, modbus.ErrIllegalDataValue: 3, modbus.ErrServerDeviceFailure: 4,
	modbus.ErrAcknowledge: 5, modbus.ErrServerDeviceBusy: 6, modbus.ErrMemoryParityError: 8,
}

// call makes a request through the Modbus library, and appends what it read to dst.
func call(client *modbus.ModbusClient, r *Request, dst []uint16) ([]uint16, error) {
	_ = client.SetUnitId(uint8(r.Unit)) // never fails
	address, count := uint16(r.Address), uint16(r.Count)
	var data []byte
	var bits []bool
	var err error
	switch r.Function {
	case 1:
		bits, err = client.ReadCoils(address, count)
	case 2:
		bits, err = client.ReadDiscreteInputs(address, count)
	case 3:
		data, err = client.ReadRawBytes(address, 2*count, modbus.HOLDING_REGISTER)
	case 4:
		data, err = client.ReadRawBytes(address, 2*count, modbus.INPUT_REGISTER)
	case 5:
		err = client.WriteCoil(address, r.Values[0] != 0)
	case 6:
		err = client.WriteRegister(address, r.Values[0])
	case 15:
		err = client.WriteCoils(address, []bool{r.Values[0] != 0})
	default:
		err = client.WriteRegisters(address, r.Values)
	}
	if err != nil {
		return nil, translate(err)
	}
	for ; len(data) >= 2; data = data[2:] {
		dst = append(dst, binary.BigEndian.Uint16(data))
	}
	for _, bit := range bits {
		if dst = append(dst, 0); bit {
			dst[len(dst)-1] = 1
		}
	}
	return dst, nil
}

func translate(err error) error {
	known, isModbus := errors.AsType[modbus.Error](err)
	switch {
	case exceptions[known] != 0:
		return exceptions[known]
	case known == modbus.ErrRequestTimedOut, os.IsTimeout(err):
		return ErrSilent
	case known == modbus.ErrGWTargetFailedToRespond, known == modbus.ErrGWPathUnavailable:
		return errGatewayGaveUp
	case isModbus:
		return ErrGarbled
	case strings.HasPrefix(err.Error(), "unknown exception"):
		return Exception(0)
	}
	return LinkError{err}
}
