package wire

import (
	"errors"
	"fmt"
	"io/fs"

	"go.bug.st/serial"
)

func openSerial(s Settings) (Port, error) {
	port, err := openSerialPort(s)
	if err == nil {
		return port, nil
	}
	path, code := s.address(), serial.PortErrorCode(-1)
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		code = portErr.Code()
	}
	switch {
	case errors.Is(err, ErrPortBusy), code == serial.PortBusy:
		return nil, fmt.Errorf("%s: %w", path, ErrPortBusy)
	case errors.Is(err, fs.ErrNotExist), code == serial.PortNotFound:
		return nil, fmt.Errorf("%s does not exist: check that the adapter is plugged in, "+
			"and its name under /dev/serial/by-id", path)
	case errors.Is(err, fs.ErrPermission), code == serial.PermissionDenied:
		return nil, fmt.Errorf("no permission on %s: add this user to the group dialout, and log in again", path)
	}
	return nil, fmt.Errorf("%s cannot be used as a serial port: %w", path, err)
}

// openWithMode opens the port through the serial library, which sets its speed and character format.
func openWithMode(s Settings) (serial.Port, error) {
	mode := &serial.Mode{
		BaudRate: s.Baud, DataBits: 8, Parity: map[string]serial.Parity{
			"even": serial.EvenParity, "odd": serial.OddParity,
		}[s.Parity],
	}
	if s.StopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	return serial.Open(s.address(), mode)
}
