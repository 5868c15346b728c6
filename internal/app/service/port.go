package service

import (
	"errors"
	"net"
	"sync"
	"time"
)

// sharedPort keeps a port open while the sinks that serve on it come and go.
type sharedPort struct {
	net.Listener
	address string
	conns   chan net.Conn
	closed  chan struct{}
}

func sharePort(address string, listener net.Listener) *sharedPort {
	p := &sharedPort{listener, address, make(chan net.Conn), make(chan struct{})}
	go acceptEach(listener, func(conn net.Conn) {
		select {
		case p.conns <- conn:
		case <-p.closed:
			_ = conn.Close()
		}
	})
	return p
}

// acceptEach returns when the listener is closed.
func acceptEach(listener net.Listener, take func(net.Conn)) {
	for {
		switch conn, err := listener.Accept(); {
		case err == nil:
			take(conn)
		case errors.Is(err, net.ErrClosed):
			return
		default: // out of file descriptors, for one
			time.Sleep(100 * time.Millisecond)
		}
	}
}

func (p *sharedPort) Close() error {
	close(p.closed)
	return p.Listener.Close()
}

// borrow returns a listener that can be closed without closing the port.
func (p *sharedPort) borrow() net.Listener {
	return &borrowedPort{port: p, closed: make(chan struct{})}
}

type borrowedPort struct {
	port   *sharedPort
	once   sync.Once
	closed chan struct{}
}

func (b *borrowedPort) Accept() (net.Conn, error) {
	select {
	case conn := <-b.port.conns:
		return conn, nil
	case <-b.closed:
		return nil, net.ErrClosed
	}
}

func (b *borrowedPort) Close() error {
	b.once.Do(func() { close(b.closed) })
	return nil
}

func (b *borrowedPort) Addr() net.Addr { return b.port.Addr() }
