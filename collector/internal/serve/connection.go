package serve

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"modbus-collector/internal/base/frame"
)

const (
	// idleLimit is how long a connection may be without a whole request, or leave a reply unread.
	idleLimit = 2 * time.Minute
	// mostUnanswered is how many requests a client may send ahead. Further ones wait in the socket.
	mostUnanswered = 256
	// closeGrace is how long a closed connection's commands may still start. Some clients close right after sending.
	closeGrace = time.Second
)

type unanswered struct {
	request frame.Frame
	await   func() answer
}

// serveConnection reads requests without waiting for the answers to earlier ones, so that a stop is seen at once.
// The server of simonvetter/modbus cannot do that. Replies keep the order of their requests.
func (s *Server) serveConnection(serving context.Context, conn net.Conn, client netip.AddrPort) {
	defer conn.Close()
	defer context.AfterFunc(serving, func() { _ = conn.Close() })()
	ctx, withdraw := context.WithCancel(serving)
	defer withdraw()

	waiting := make(chan unanswered, mostUnanswered)
	go func() {
		defer close(waiting)
		in := bufio.NewReader(conn)
		for {
			_ = conn.SetReadDeadline(time.Now().Add(idleLimit))
			f, err := readFrame(in)
			if err != nil {
				time.AfterFunc(closeGrace, withdraw)
				return
			}
			waiting <- unanswered{f, s.start(ctx, parse(f, client))}
		}
	}()

	// After a reply has failed, the connection is still read to its end: a stop may be waiting in the socket.
	var sendErr error
	for next := range waiting {
		a := next.await()
		s.count(a)
		if sendErr != nil {
			continue
		}
		_ = conn.SetWriteDeadline(time.Now().Add(idleLimit))
		_, sendErr = conn.Write(reply(next.request, a).AppendTCP(nil))
		if sendErr != nil {
			time.AfterFunc(closeGrace, withdraw)
		}
		if errors.Is(sendErr, os.ErrDeadlineExceeded) { // the client is still there, so reading would never end
			time.AfterFunc(closeGrace, func() { _ = conn.Close() })
		}
	}
}
