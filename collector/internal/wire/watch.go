package wire

import (
	"time"

	"modbus-collector/internal/base/frame"
)

// Watcher is told of a line's bytes, on the line's goroutine. It must not block, or keep the bytes.
type Watcher interface {
	// Sent gets each request whole, and Received the bytes in the pieces in which they came.
	Sent(request []byte)
	Received(bytes []byte)
}

type watchedPort struct {
	Port
	watcher Watcher
}

func watched(port Port, watcher Watcher) Port {
	if watcher == nil {
		return port
	}
	return watchedPort{port, watcher}
}

func (p watchedPort) Write(request []byte) (int, error) {
	p.watcher.Sent(request)
	return p.Port.Write(request)
}

func (p watchedPort) ReadWithin(buffer []byte, wait time.Duration) (int, error) {
	n, err := p.Port.ReadWithin(buffer, wait)
	if n > 0 {
		p.watcher.Received(buffer[:n])
	}
	return n, err
}

// libraryWatch builds the frames again for a Watcher, since the Modbus library does not show its bytes.
type libraryWatch struct {
	watcher Watcher
	// transaction counts from 1 on each connection, as the library's does.
	transaction uint16
	bytes       []byte
}

func (w *libraryWatch) sent(r *Request) {
	if w.watcher == nil {
		return
	}
	w.transaction++
	var data [frame.Longest]byte
	request := frame.Frame{
		Transaction: w.transaction, Unit: byte(r.Unit), Function: byte(r.Function), Data: r.appendData(data[:0]),
	}
	w.bytes = request.AppendTCP(w.bytes[:0])
	w.watcher.Sent(w.bytes)
}

func (w *libraryWatch) received(m message) {
	if w.watcher == nil || m.kind != reply {
		return
	}
	m.Transaction = w.transaction
	w.bytes = m.AppendTCP(w.bytes[:0])
	w.watcher.Received(w.bytes)
}
