package simulator

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"time"
)

const (
	mbapSize   = 7
	largestPDU = 253
)

func tcpFraming(transaction uint16, habits Habits) framing {
	return framing{
		wrap: func(unit uint8, e *Exchange, words []uint16) []byte {
			frame := appendReply(make([]byte, mbapSize, mbapSize+5+2*len(words)), e.Request, words, e.Exception)
			binary.BigEndian.PutUint16(frame, transaction)
			binary.BigEndian.PutUint16(frame[4:], uint16(len(frame)-6))
			frame[6] = unit
			habits.spoilHeader(frame)
			return frame
		},
		// Modbus TCP has no checksum, so the protocol number takes the damage.
		fragile: func([]byte) int { return 3 },
	}
}

// ServeTCP answers Modbus TCP as a gateway in front of the line, until conn fails or is closed, and then closes it.
// The gateway takes one request at a time. It keeps a device's silence between different masters,
// but a master has to keep it between its own requests.
func (l *Line) ServeTCP(conn io.ReadWriteCloser) { l.serveTCP(conn, nil) }

// PipeTCP is like Pipe, but the master's end speaks Modbus TCP.
func (l *Line) PipeTCP() net.Conn {
	master, gateway := net.Pipe()
	conn := l.newHabitConn(gateway)
	go l.serveTCP(conn, conn.closed)
	return master
}

func (l *Line) serveTCP(conn io.ReadWriteCloser, stop <-chan struct{}) {
	conn = l.withHabits(conn)
	closed := make(chan struct{})
	defer func() {
		close(closed)
		_ = conn.Close()
	}()
	master := &port{closed: closed, send: func(frame []byte) { _, _ = conn.Write(frame) }}
	if l.options.Habits.Relabels {
		master.relabeller = &relabeller{}
		master.send = func(frame []byte) {
			frame = master.relabeller.label(frame)
			if frame != nil {
				_, _ = conn.Write(frame)
			}
		}
	}
	reader := bufio.NewReaderSize(conn, mbapSize+largestPDU)
	for {
		header, err := reader.Peek(mbapSize)
		if err != nil {
			return
		}
		pduSize := int(binary.BigEndian.Uint16(header[4:])) - 1
		if header[2] != 0 || header[3] != 0 || pduSize < 1 || pduSize > largestPDU {
			l.countDamaged(header)
			return
		}
		frame, err := reader.Peek(mbapSize + pduSize)
		if err != nil {
			return
		}
		l.forward(master, frame, stop)
		_, _ = reader.Discard(len(frame)) // These bytes are buffered.
	}
}

func (l *Line) forward(master *port, frame []byte, stop <-chan struct{}) {
	f, pdu := tcpFraming(binary.BigEndian.Uint16(frame), l.options.Habits), frame[mbapSize:]
	l.turn <- struct{}{}
	sleepUntil(l.freeFor(master), stop)
	if master.relabeller != nil {
		master.relabeller.await(frame)
	}
	request := parseRequest(time.Now(), frame[6], pdu)
	out := l.take(master, request, len(pdu)+3)
	if out != nil && out.Fault.Kind == Echo {
		master.send(frame)
	}
	switch {
	case out == nil && l.options.GatewayTimeout > 0:
		sleepUntil(request.Time.Add(l.options.GatewayTimeout), stop)
		master.send(f.wrap(request.Unit, &Exchange{Request: request, Exception: gatewayNoAnswer}, nil))
	case out == nil:
	case out.Fault.Kind == Late:
		time.AfterFunc(time.Until(out.due), func() { l.deliver(master, f, out) })
	default:
		sleepUntil(out.due, stop)
		// A master that does not read must not hold up the others, who wait out the silence anyway.
		defer l.deliver(master, f, out)
	}
	<-l.turn
}

// freeFor is when the gateway may put a master's request on the line.
func (l *Line) freeFor(master *port) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last == nil || l.last.master == master {
		return time.Time{}
	}
	return l.last.replyEnd.Add(l.last.silence + replyTolerance)
}

func sleepUntil(until time.Time, stop <-chan struct{}) {
	if until.IsZero() {
		return
	}
	if wait := time.Until(until); wait > 0 {
		select {
		case <-time.After(wait):
		case <-stop:
		}
	}
}
