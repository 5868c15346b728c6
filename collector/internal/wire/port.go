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

// shortestRead is the least deadline for a read on a socket.
const shortestRead = time.Millisecond

// SocketPort is a Port on a connection.
type SocketPort struct{ net.Conn }

func dial(address string) (Port, error) {
	conn, err := net.DialTimeout("tcp", address, 3*time.Second)
	return SocketPort{conn}, err
}

// ReadWithin implements Port.
func (s SocketPort) ReadWithin(p []byte, wait time.Duration) (n int, err error) {
	// A read whose deadline has passed fails even if bytes are waiting. So if this goroutine ran late, try again.
	for range 5 {
		deadline := time.Now().Add(max(wait, shortestRead))
		err = s.SetReadDeadline(deadline)
		if err != nil {
			return 0, err
		}
		n, err = s.Read(p)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		wait = 0
		if time.Since(deadline) < 3*shortestRead {
			break
		}
	}
	return n, nil
}
