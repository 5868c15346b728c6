package collector

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"

	"modbus-collector/collector/internal/serve"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// pipeListener stands in for the socket, which the fake clock cannot wait on.
type pipeListener struct {
	dialled chan net.Conn
	closed  chan struct{}
	// connections holds the clients' ends, by their address.
	connections sync.Map
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.dialled:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error   { close(l.closed); return nil }
func (l *pipeListener) Addr() net.Addr { return nil }

type pipeFrom struct {
	net.Conn
	from string
}

func (p pipeFrom) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(p.from))
}

func (r *rig) listen(_, address string) (net.Listener, error) {
	if address == "taken:502" {
		return nil, errors.New("address already in use")
	}
	l := &pipeListener{dialled: make(chan net.Conn), closed: make(chan struct{})}
	r.listener.Store(l)
	return l, nil
}

func testServe() *Serve {
	return &Serve{Listen: "127.0.0.1:5020", Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}}
}

func (r *rig) served(family sim.Family, options sim.Options, writable ...string) *sim.Device {
	r.bus.Serve = testServe()
	d := r.lone(family, options, writable...)
	pass(40)
	return d
}

// client is one connection to the server. It connects when it first sends.
type client struct {
	*rig
	from string
}

const controllerAt = "192.0.2.7:1000"

type answer struct {
	Words     []uint16
	Exception serve.Exception
}

func (c client) conn() net.Conn {
	for c.listener.Load() == nil || isClosed(c.listener.Load().closed) {
		pass(0.001)
	}
	l := c.listener.Load()
	if conn, known := l.connections.Load(c.from); known {
		return conn.(net.Conn)
	}
	ours, theirs := net.Pipe()
	l.connections.Store(c.from, ours)
	l.dialled <- pipeFrom{theirs, c.from}
	return ours
}

func isClosed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (c client) hangUp() {
	_ = c.conn().Close()
	c.listener.Load().connections.Delete(c.from)
}

// sendTo sends a request without waiting for its reply. With words it is a write, by function 16.
func (c client) sendTo(unit byte, table devicemaps.Table, address, count int, words ...uint16) {
	body := []byte{unit, byte(table.ReadFunction()), byte(address >> 8), byte(address), byte(count >> 8), byte(count)}
	if words != nil {
		body[1] = 16
		body, _ = binary.Append(append(body, byte(2*count)), binary.BigEndian, words)
	}
	if _, err := c.conn().Write(append([]byte{0, 0, 0, 0, 0, byte(len(body))}, body...)); err != nil {
		c.Errorf("%s could not send: %v", c.from, err)
	}
}

func (c client) send(address int, words ...uint16) {
	c.sendTo(1, devicemaps.Holding, address, len(words), words...)
}

func (c client) receive() (a answer) {
	header := make([]byte, 6)
	_, _ = io.ReadFull(c.conn(), header)
	body := make([]byte, max(3, header[5]))
	switch _, err := io.ReadFull(c.conn(), body); {
	case err != nil:
		c.Errorf("%s got no reply: %v", c.from, err)
	case body[1] > 0x80:
		a.Exception = serve.Exception(body[2])
	case body[1] != 16:
		a.Words = make([]uint16, body[2]/2)
		_, _ = binary.Decode(body[3:], binary.BigEndian, a.Words)
	}
	return a
}

func (c client) ask(table devicemaps.Table, address, count int, words ...uint16) answer {
	c.sendTo(1, table, address, count, words...)
	return c.receive()
}

func (c client) read(address, count int) answer { return c.ask(devicemaps.Holding, address, count) }

func (c client) write(want serve.Exception, address int, words ...uint16) {
	c.Helper()
	if got := c.ask(devicemaps.Holding, address, len(words), words...).Exception; got != want {
		c.Errorf("writing %v to %d gave exception %d, want %d; the writes were %+v",
			words, address, got, want, c.eventsOf(EventWrite))
	}
}

func (c client) talk(seconds int) {
	for range seconds {
		c.read(0, 1)
		pass(1)
	}
}
