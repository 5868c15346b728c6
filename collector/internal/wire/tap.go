package wire

import (
	"errors"
	"time"
)

// ErrListenOnly is the answer to any request on a line that is only listened to.
var ErrListenOnly = errors.New("the bus is `listen_only`, so nothing is ever sent on it")

// Tap hears a line. It cannot send: it keeps only the two functions of its port that do not.
type Tap struct {
	read  func(p []byte, wait time.Duration) (int, error)
	close func() error
}

// OpenTap opens a serial port, or connects to a transparent gateway.
func OpenTap(s Settings) (*Tap, error) {
	var port Port
	var err error
	s.ListenOnly = true
	switch s.Scheme() {
	case ModbusTCP:
		err = errors.New("a Modbus TCP gateway does not pass on what another master does: " +
			"listening needs rtu:// or rtuovertcp://")
	case RTUOverTCP:
		port, err = dial(s.address())
	default:
		port, err = openSerial(s)
	}
	if err != nil {
		return nil, err
	}
	return TapOn(watched(port, s.Watcher)), nil
}

// TapOn makes a tap of an open port.
func TapOn(port Port) *Tap { return &Tap{port.ReadWithin, port.Close} }

// ReadWithin returns bytes as soon as there are any, or 0 and no error once the wait is over.
func (t *Tap) ReadWithin(p []byte, wait time.Duration) (int, error) { return t.read(p, wait) }

// Close closes the port.
func (t *Tap) Close() error { return t.close() }
