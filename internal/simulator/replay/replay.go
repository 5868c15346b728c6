// Package replay plays the devices of a capture to a master. docs/reference/captures.md has the rules.
package replay

import (
	"io"
	"slices"
	"sync"
	"time"

	"modbus-collector/internal/base/frame"
	"modbus-collector/internal/capture"
)

// Player plays one bus, once. Its time starts with the first request, or with the first listener.
type Player struct {
	traffic capture.Traffic

	mu     sync.Mutex
	script *script
	began  time.Time
}

// New returns a player that has not begun.
func New(t capture.Traffic) *Player { return &Player{traffic: t, script: newScript(&t)} }

// Length is the time from the first packet to the last.
func (p *Player) Length() (length time.Duration) {
	for packet := range p.traffic.Packets() {
		length = packet.Time.Sub(p.traffic.Start)
	}
	return length
}

// beginning starts the player's time, unless that runs already.
func (p *Player) beginning() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.began.IsZero() {
		p.began = time.Now()
	}
	return p.began
}

// ServeTCP answers Modbus TCP until conn fails or is closed, and then closes it.
func (p *Player) ServeTCP(conn io.ReadWriteCloser) { p.serve(newMaster(conn, true)) }

// ServeRTU is ServeTCP for RTU frames.
func (p *Player) ServeRTU(conn io.ReadWriteCloser) { p.serve(newMaster(conn, false)) }

func (p *Player) serve(m *master) {
	defer m.close()
	for {
		request, err := m.nextRequest()
		if err != nil {
			return
		}
		began, now := p.beginning(), time.Now()
		p.mu.Lock()
		outputs := p.script.answer(request.Data, now.Sub(began))
		p.mu.Unlock()
		if m.modbusTCP != p.traffic.Bus.IsModbusTCP() { // noise has the framing that it was captured in
			outputs = slices.DeleteFunc(outputs, func(out output) bool { return out.Kind == capture.Noise })
		}
		for i := range outputs {
			outputs[i].Transaction += request.Transaction
		}
		m.sending.Go(func() { m.send(now, outputs) }) // a late reply must not hold up the next request
	}
}

// ServeListener sends both requests and replies in RTU, as a listen_only bus heard them. A listener that connects
// again hears what is due from then on.
func (p *Player) ServeListener(conn io.ReadWriteCloser) {
	m := newMaster(conn, false)
	defer m.close()
	began := p.beginning()
	passed := time.Since(began) - slack
	outputs := slices.DeleteFunc(p.overheard(), func(out output) bool { return out.after < passed })
	m.sending.Go(func() { m.send(began, outputs) })
	_, _ = io.Copy(io.Discard, conn)
}

// overheard starts with the earlier reads that the capture does not repeat.
func (p *Player) overheard() (outputs []output) {
	const pause = 50 * time.Millisecond
	var lead time.Duration
	for _, pair := range p.traffic.Earlier {
		if r := p.script.requests[string(pair.Request)]; r != nil && len(r.exchanges) == 1 {
			outputs = append(outputs, output{capture.Packet{Kind: capture.Request, Data: pair.Request}, lead},
				output{capture.Packet{Kind: capture.Reply, Data: pair.Reply}, lead + pause})
			lead += 2 * pause
		}
	}
	for packet := range p.traffic.Packets() {
		outputs = append(outputs, output{packet, lead + packet.Time.Sub(p.traffic.Start)})
	}
	return outputs
}

// master is the other end of a connection.
type master struct {
	conn      io.ReadWriteCloser
	modbusTCP bool
	heard     []byte
	closed    chan struct{}
	sending   sync.WaitGroup
}

func newMaster(conn io.ReadWriteCloser, modbusTCP bool) *master {
	return &master{conn: conn, modbusTCP: modbusTCP, closed: make(chan struct{})}
}

func (m *master) close() {
	close(m.closed)
	_ = m.conn.Close()
	m.sending.Wait()
}

// nextRequest skips bytes that are no request.
func (m *master) nextRequest() (capture.Packet, error) {
	for {
		request, length := m.parse()
		switch length {
		case frame.Invalid:
			m.heard = m.heard[1:]
		case frame.Incomplete:
			var buffer [frame.Longest]byte
			n, err := m.conn.Read(buffer[:])
			if err != nil {
				return request, err
			}
			m.heard = append(m.heard, buffer[:n]...)
		default:
			m.heard = m.heard[length:]
			return request, nil
		}
	}
}

func (m *master) parse() (request capture.Packet, length int) {
	if m.modbusTCP {
		length = capture.MBAPLength(m.heard)
		if length > 0 {
			request.Transaction = uint16(m.heard[0])<<8 | uint16(m.heard[1])
			request.Data = m.heard[frame.TCPHeader:length]
		}
		return request, length
	}
	_, length = frame.RTURequest(m.heard)
	if length > 0 {
		request.Data = m.heard[:length-2]
	}
	return request, length
}

// send writes each output at its time, until the connection closes. Those that came in one piece go in one piece.
func (m *master) send(start time.Time, outputs []output) {
	var piece []byte
	for i, out := range outputs {
		switch {
		case out.Kind == capture.Noise:
			piece = append(piece, out.Data...)
		case m.modbusTCP:
			piece = out.Frame().AppendTCP(piece)
		default:
			piece = out.Frame().AppendRTU(piece)
		}
		if i+1 < len(outputs) && outputs[i+1].after == out.after {
			continue
		}
		select {
		case <-m.closed:
			return
		case <-time.After(time.Until(start.Add(out.after))):
		}
		if _, err := m.conn.Write(piece); err != nil {
			return
		}
		piece = piece[:0]
	}
}
