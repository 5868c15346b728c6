package simulator

import (
	"io"
	"net"
	"slices"
	"time"
)

var rtuFraming = framing{
	wrap: func(unit uint8, e *Exchange, words []uint16) []byte {
		return appendCRC(appendReply([]byte{unit}, e.Request, words, e.Exception))
	},
	fragile: func(frame []byte) int { return len(frame) - 3 },
}

// Pipe returns a master's end of the line, in memory. It works in a synctest bubble; close it before the bubble ends.
func (l *Line) Pipe() net.Conn {
	master, devices := net.Pipe()
	go l.ServeRTU(devices)
	return master
}

// ServeRTU answers RTU frames until conn fails or is closed, and then closes it. It never stops reading,
// and waits only on timers and channels, so it works in a synctest bubble in which the line was made.
// A request is taken to start when it is read, and a reply is written whole when its last byte would arrive.
func (l *Line) ServeRTU(conn io.ReadWriteCloser) {
	conn = l.withHabits(conn)
	closed, written := make(chan struct{}), make(chan struct{})
	outgoing := make(chan []byte, 256)
	go func() {
		defer close(written)
		for {
			select {
			case frame := <-outgoing:
				_, _ = conn.Write(frame) // The next read reports a broken connection.
			case <-closed:
				return
			}
		}
	}()
	defer func() {
		close(closed)
		_ = conn.Close()
		<-written
	}()
	master := &port{closed: closed, send: func(frame []byte) { offer(outgoing, frame) }}
	defer l.attach(master)()
	if l.options.Habits.SharesReplies {
		master = &port{closed: closed, send: l.sendToAll}
	}

	var pending []byte
	chunk := make([]byte, 512)
	for {
		n, err := conn.Read(chunk)
		pending = l.takeFrames(master, time.Now(), pending, chunk[:n])
		if err != nil {
			return
		}
	}
}

// attach lets a master hear what is sent to all, until the function returned is called.
func (l *Line) attach(master *port) (detach func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rtuMasters = append(l.rtuMasters, master)
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.rtuMasters = slices.DeleteFunc(l.rtuMasters, func(p *port) bool { return p == master })
	}
}

func (l *Line) sendToAll(frame []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, master := range l.rtuMasters {
		master.send(frame)
	}
}

// ReadAsOtherMaster puts a read on the line that all RTU masters hear, as they do its reply.
// It does nothing, and returns false, while a device is handling a request.
func (l *Line) ReadAsOtherMaster(unit, function uint8, address, count uint16) bool {
	now := time.Now()
	l.mu.Lock()
	busy := l.last != nil && !now.After(l.last.replyEnd)
	if !busy {
		l.last = nil // The silence that this master keeps is not under test.
	}
	l.mu.Unlock()
	if busy {
		return false
	}
	frame := appendCRC([]byte{unit, function, byte(address >> 8), byte(address), byte(count >> 8), byte(count)})
	other, request := &port{send: l.sendToAll}, parseRequest(now, unit, frame[1:6])
	request.OtherMaster = true
	l.sendToAll(frame)
	if out := l.take(other, request, len(frame)); out != nil {
		l.replyRTU(other, frame, out)
	}
	return true
}

// takeFrames handles the requests that chunk completes, and returns the bytes left over.
// Frames are told by length and CRC, as pauses do not survive a pty or a network.
func (l *Line) takeFrames(master *port, at time.Time, pending, chunk []byte) []byte {
	if len(pending) > 0 && rtuRequestSize(chunk) > 0 {
		l.countDamaged(pending)
		pending = nil
	}
	pending = append(pending, chunk...)
	for {
		size := rtuRequestSize(pending)
		if size == incomplete {
			return pending
		}
		if size == garbled {
			l.countDamaged(pending)
			return nil
		}
		frame := slices.Clone(pending[:size])
		pending = pending[size:]
		if out := l.take(master, parseRequest(at, frame[0], frame[1:size-2]), size); out != nil {
			l.replyRTU(master, frame, out)
		}
	}
}

func (l *Line) replyRTU(master *port, request []byte, out *reply) {
	if out.Fault.Kind == Echo {
		master.send(request)
	}
	if wait := time.Until(out.due); wait > 0 {
		time.AfterFunc(wait, func() { l.deliver(master, rtuFraming, out) })
	} else {
		l.deliver(master, rtuFraming, out)
	}
}

const incomplete, garbled = 0, -1

// rtuRequestSize gives the length of the valid request that data starts with.
func rtuRequestSize(data []byte) int {
	if len(data) < 4 {
		return incomplete
	}
	size := len(data) // All that is known of an unusual function.
	switch function := data[1]; {
	case function >= readCoils && function <= writeRegister:
		size = 8
	case function == writeCoils || function == writeRegisters:
		size = 9
		if len(data) > 6 {
			size += int(data[6])
		}
	}
	switch {
	case len(data) < size:
		return incomplete
	case crc16(data[:size]) != 0:
		return garbled
	}
	return size
}
