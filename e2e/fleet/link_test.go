//go:build fleet && linux

package fleet

import (
	"context"
	"io"
	"net"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// packetHeaders are those of IPv4 and of TCP with timestamps.
	packetHeaders = 52
	// segmentSize is that of a mobile network. Loopback's own is 64 kB.
	segmentSize = 1360
)

// link is one site's way to its servers of one kind. It can be cut, and counts its traffic.
type link struct {
	t *testing.T

	mu    sync.Mutex
	isCut bool
	conns map[*net.TCPConn]bool
	// closedBytes is the traffic of the connections that have ended.
	closedBytes int64
	// returned is when the site first connected after the last cut.
	returned time.Time
}

func newLink(t *testing.T) *link {
	l := &link{t: t, conns: map[*net.TCPConn]bool{}}
	t.Cleanup(func() { l.setCut(true) })
	return l
}

// to returns the address at which the site reaches a server.
func (l *link) to(server string) string {
	config := net.ListenConfig{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			must(l.t, unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_MAXSEG, segmentSize))
		})
	}}
	config.SetMultipathTCP(false)
	listener, err := config.Listen(context.Background(), "tcp", "127.0.0.1:0")
	must(l.t, err)
	l.t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go l.relay(conn.(*net.TCPConn), server)
		}
	}()
	return listener.Addr().String()
}

func (l *link) relay(site *net.TCPConn, address string) {
	defer site.Close()
	if !l.admit(site) {
		return
	}
	defer l.forget(site)
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(server, site)
		_ = server.Close()
	}()
	_, _ = io.Copy(site, server)
}

func (l *link) admit(site *net.TCPConn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.isCut {
		return false
	}
	l.conns[site] = true
	if l.returned.IsZero() {
		l.returned = time.Now()
	}
	return true
}

func (l *link) forget(site *net.TCPConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closedBytes += wireBytes(site)
	delete(l.conns, site)
}

func (l *link) setCut(isCut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isCut = isCut
	l.returned = time.Time{}
	for conn := range l.conns {
		_ = conn.Close()
	}
}

func (l *link) returnedAt() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.returned
}

// traffic is the bytes of all packets so far, in both directions.
func (l *link) traffic() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	total := l.closedBytes
	for conn := range l.conns {
		total += wireBytes(conn)
	}
	return total
}

// wireBytes asks the kernel, which also counts acknowledgements and keep-alives. It is 0 once the socket is closed.
func wireBytes(conn *net.TCPConn) (total int64) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
				total = int64(info.Bytes_sent+info.Bytes_received) + packetHeaders*int64(info.Segs_in+info.Segs_out)
			}
		})
	}
	return total
}
