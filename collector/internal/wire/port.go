package wire

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"time"

	"go.bug.st/serial"
)

// Port carries bytes to and from a line.
type Port interface {
	io.WriteCloser
	// ReadWithin returns bytes as soon as there are any, or 0 and no error once the wait is
	// over. It returns those that are already there even when there is no time to wait.
	ReadWithin(p []byte, wait time.Duration) (int, error)
	// MayGoDeaf reports whether the port can fail without an error, so that silence is a reason to open it anew.
	MayGoDeaf() bool
}

// SocketPort is a Port on a connection.
type SocketPort struct{ net.Conn }

func dialPort(address string) (Port, error) {
	conn, err := net.DialTimeout("tcp", address, 3*time.Second)
	return SocketPort{conn}, err
}

// ReadWithin implements Port.
func (s SocketPort) ReadWithin(p []byte, wait time.Duration) (n int, err error) {
	// A read past its deadline does not even look, so if we were held up, look again.
	const glance = time.Millisecond
	for range 5 {
		deadline := time.Now().Add(max(wait, glance))
		if err = s.SetReadDeadline(deadline); err != nil {
			return 0, err
		}
		if n, err = s.Read(p); !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		if wait = 0; time.Since(deadline) < 3*glance {
			break
		}
	}
	return n, nil
}

// MayGoDeaf implements Port: a socket can be half-open.
func (SocketPort) MayGoDeaf() bool { return true }

type serialPort struct {
	serial.Port
	lock io.Closer
}

func openSerial(path string, s Settings) (Port, error) {
	lock, err := lockPort(path)
	if err != nil {
		return nil, explain(path, err)
	}
	mode := &serial.Mode{BaudRate: s.Baud, DataBits: 8, Parity: map[string]serial.Parity{"even": serial.EvenParity, "odd": serial.OddParity}[s.Parity]}
	if s.StopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	port, err := serial.Open(path, mode)
	if err != nil {
		_ = lock.Close()
		return nil, explain(path, err)
	}
	return serialPort{port, lock}, nil
}

func explain(path string, err error) error {
	code := serial.PortErrorCode(-1)
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		code = portErr.Code()
	}
	switch {
	case errors.Is(err, ErrPortBusy), code == serial.PortBusy:
		return fmt.Errorf("%s: %w", path, ErrPortBusy)
	case errors.Is(err, fs.ErrNotExist), code == serial.PortNotFound:
		return fmt.Errorf("%s does not exist: check that the adapter is plugged in, and its name under /dev/serial/by-id", path)
	case errors.Is(err, fs.ErrPermission), code == serial.PermissionDenied:
		return fmt.Errorf("no permission on %s: add this user to the group dialout, and log in again", path)
	}
	return fmt.Errorf("%s cannot be used as a serial port: %w", path, err)
}

func (s serialPort) ReadWithin(p []byte, wait time.Duration) (int, error) {
	if err := s.SetReadTimeout(max(wait, 0)); err != nil {
		return 0, err
	}
	return s.Read(p)
}

// MayGoDeaf is false: an unplugged adapter gives an error, and closing would give up the lock.
func (serialPort) MayGoDeaf() bool { return false }

func (s serialPort) Close() error { return errors.Join(s.Port.Close(), s.lock.Close()) }
