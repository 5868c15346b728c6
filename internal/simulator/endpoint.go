package simulator

import (
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Endpoint is a place where masters reach a line: a pty or a TCP port.
type Endpoint struct {
	line   *Line
	scheme string
	open   func(s *session, address string) (opened string, err error)

	mu      sync.Mutex
	address string
	session *session // nil while closed
}

// session lasts from opening an endpoint to closing it.
type session struct {
	stop    chan struct{}
	running sync.WaitGroup
	release func() // frees the port or the path

	mu    sync.Mutex
	conns map[*connection]struct{}
}

// connection can be made to hang: it then swallows what comes and sends nothing, but stays open.
type connection struct {
	io.ReadWriteCloser
	hung atomic.Bool
}

func (c *connection) Read(data []byte) (int, error) {
	for {
		if n, err := c.ReadWriteCloser.Read(data); err != nil || !c.hung.Load() {
			return n, err
		}
	}
}

func (c *connection) Write(data []byte) (int, error) {
	if c.hung.Load() {
		return len(data), nil
	}
	return c.ReadWriteCloser.Write(data)
}

func (s *session) serve(raw io.ReadWriteCloser, serve func(io.ReadWriteCloser)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conns == nil {
		_ = raw.Close()
		return
	}
	conn := &connection{ReadWriteCloser: raw}
	s.conns[conn] = struct{}{}
	s.running.Go(func() {
		serve(conn)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.conns, conn)
	})
}

// ListenRTUOverTCP serves the line as a transparent serial gateway does. Port 0 picks a free one.
func (l *Line) ListenRTUOverTCP(address string) (*Endpoint, error) {
	return l.listen("rtuovertcp", address, func(conn io.ReadWriteCloser, _ <-chan struct{}) { l.ServeRTU(conn) })
}

// ListenTCP serves the line as a Modbus TCP gateway does. Port 0 picks a free one.
func (l *Line) ListenTCP(address string) (*Endpoint, error) {
	return l.listen("tcp", address, l.serveTCP)
}

func (l *Line) listen(scheme, address string, serve func(io.ReadWriteCloser, <-chan struct{})) (*Endpoint, error) {
	return l.openEndpoint(scheme, address, func(s *session, address string) (string, error) {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return "", err
		}
		s.release = func() { _ = listener.Close() }
		s.running.Go(func() {
			for {
				switch conn, err := listener.Accept(); {
				case err == nil:
					s.serve(conn, func(conn io.ReadWriteCloser) { serve(conn, s.stop) })
				case errors.Is(err, net.ErrClosed):
					return
				default:
					time.Sleep(50 * time.Millisecond) // Most likely out of file descriptors, which may pass.
				}
			}
		})
		return listener.Addr().String(), nil
	})
}

func (l *Line) openEndpoint(scheme, address string, open func(*session, string) (string, error)) (*Endpoint, error) {
	e := &Endpoint{line: l, scheme: scheme, address: address, open: open}
	if err := e.Restart(); err != nil {
		return nil, err
	}
	return e, nil
}

// Addr is HOST:PORT, or the path of the pty or its link.
func (e *Endpoint) Addr() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.address
}

// URL is the endpoint as a bus's url in the collector's config.
func (e *Endpoint) URL() string { return e.scheme + "://" + e.Addr() }

// Close is an unplugged adapter or a gateway that is switched off. It may be called again.
func (e *Endpoint) Close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closeSession()
}

func (e *Endpoint) closeSession() {
	s := e.session
	if s == nil {
		return
	}
	e.session = nil
	s.release()
	s.mu.Lock()
	for conn := range s.conns {
		_ = conn.Close()
	}
	s.conns = nil
	s.mu.Unlock()
	close(s.stop)
	s.running.Wait()
}

// Restart closes the endpoint if it is open, and opens it at the same address. A pty keeps its address only behind a
// link.
func (e *Endpoint) Restart() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closeSession()
	s := &session{stop: make(chan struct{}), conns: map[*connection]struct{}{}}
	address, err := e.open(s, e.address)
	if err != nil {
		return err
	}
	e.address, e.session = address, s
	if slices.ContainsFunc(e.line.devices, func(d *Device) bool { return d.profile.replyTime != nil }) {
		s.running.Go(func() { e.line.stalls.watch(s.stop) })
	}
	return nil
}

// Hang leaves the present connections half-open for good. New ones work.
func (e *Endpoint) Hang() {
	e.eachConnection(func(conn *connection) { conn.hung.Store(true) })
}

// Connections counts the open connections. A pty is one.
func (e *Endpoint) Connections() int {
	count := 0
	e.eachConnection(func(*connection) { count++ })
	return count
}

func (e *Endpoint) eachConnection(visit func(*connection)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s := e.session; s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		for conn := range s.conns {
			visit(conn)
		}
	}
}

// PTYOptions are all optional.
type PTYOptions struct {
	Link string // a symlink to keep pointed at the pty, which is then the endpoint's address
	// MatchBaud makes the devices deaf unless the master has set the line's baud rate. It needs Linux.
	MatchBaud bool
	// MatchParity does the same for the parity. A pty drops the flag for parity itself, so a master counts as
	// having parity if it has its input checked for it, or asks for odd parity.
	MatchParity bool
	// Mismatch, if not nil, is called with the master's setting for each request that is lost to it.
	Mismatch func(baud int, parity Parity)
	// serve, if not nil, answers in place of the line.
	serve func(io.ReadWriteCloser)
}

// ListenPTY serves the line on a pseudo-terminal, which a master opens as a serial port. Windows has none.
func (l *Line) ListenPTY(options PTYOptions) (*Endpoint, error) {
	return l.openEndpoint("rtu", "", func(s *session, _ string) (string, error) { return l.openPTY(s, options) })
}
