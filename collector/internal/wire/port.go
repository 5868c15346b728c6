package wire

import (
	"errors"
	"io"
	"net"
	"os"
	"time"
)

// Port carries bytes to and from a line.
type Port interface {
	io.WriteCloser
	// ReadWithin returns bytes as soon as there are any, or 0 and no error once the wait is
	// over. It returns those that are already there even when there is no time to wait.
	ReadWithin(p []byte, wait time.Duration) (int, error)
}

// glance is the least time that a look at a socket takes.
const glance = time.Millisecond

// SocketPort is a Port on a connection.
type SocketPort struct{ net.Conn }

func dial(address string) (Port, error) {
	conn, err := net.DialTimeout("tcp", address, 3*time.Second)
	return SocketPort{conn}, err
}

// ReadWithin implements Port.
func (s SocketPort) ReadWithin(p []byte, wait time.Duration) (n int, err error) {
	// A read past its deadline does not even look, so if we were held up, look again.
	for range 5 {
		deadline := time.Now().Add(max(wait, glance))
		err = s.SetReadDeadline(deadline)
		if err != nil {
			return 0, err
		}
		n, err = s.Read(p)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		wait = 0
		if time.Since(deadline) < 3*glance {
			break
		}
	}
	return n, nil
}
