// Package serve lets other Modbus masters reach a bus's devices through the collector. A Server speaks Modbus TCP,
// answers reads from the words that polling has brought, and hands all else to each device's Backend.
package serve

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"modbus-collector/decode"
	"modbus-collector/internal/base/retry"
)

const (
	mostConnections = 32
	listenRetry     = 5 * time.Second
	acceptRetry     = 100 * time.Millisecond
)

// Settings are the config's for one server.
type Settings struct {
	Listen string
	// Allow lists the networks that may connect. If it is empty, only this machine may.
	Allow []netip.Prefix
	// Units are those of the devices' bounds.
	Units decode.Units
}

// Health is how a server is doing. collector.ServeHealth explains the fields.
type Health struct {
	Listen, Problem               string
	FromMemory, PassedOn, Refused int64
}

// Server is the Modbus TCP server of one bus. Its methods are safe for concurrent use, except for Add.
type Server struct {
	settings Settings
	log      *slog.Logger
	devices  map[int]*Device
	warnOnce sync.Once

	// wire is held while a client's read is at the bus, and guards budget.
	wire   sync.Mutex
	budget budget

	// mu also guards the devices' state.
	mu     sync.Mutex
	health Health
}

// New returns a server with no devices.
func New(settings Settings, log *slog.Logger) *Server {
	return &Server{settings: settings, log: log, devices: map[int]*Device{}, health: Health{Listen: settings.Listen}}
}

// Health returns the counts so far.
func (s *Server) Health() (health Health) {
	s.locked(func() { health = s.health })
	return health
}

func (s *Server) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// Run serves clients until the context ends. A port that is taken is tried again. listen is usually net.Listen.
func (s *Server) Run(ctx context.Context, listen func(network, address string) (net.Listener, error)) {
	for first := true; ctx.Err() == nil; first = false {
		listener, err := listen("tcp", s.settings.Listen)
		if err == nil {
			s.log.Info("serving Modbus TCP", "listen", s.settings.Listen)
			s.locked(func() { s.health.Problem = "" })
			s.accept(ctx, listener)
			return
		}
		s.locked(func() { s.health.Problem = err.Error() })
		if first {
			s.log.Error("the Modbus TCP server cannot listen; trying again",
				"error", err, "check", "`serve.listen`: another program may have the port, and one below 1024 needs a privilege")
		}
		retry.Sleep(ctx, listenRetry)
	}
}

// accept returns when the port is free again, and all connections have ended.
func (s *Server) accept(ctx context.Context, listener net.Listener) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() {
		<-ctx.Done()
		_ = listener.Close()
	})
	open := make(chan struct{}, mostConnections)
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			retry.Sleep(ctx, acceptRetry) // the process may be out of files for a moment
			continue
		}
		client := addressOf(conn)
		if !s.admits(client.Addr()) || len(open) == cap(open) {
			_ = conn.Close()
			continue
		}
		open <- struct{}{}
		running.Go(func() {
			s.serveConnection(ctx, conn, client)
			<-open
		})
	}
}

// addressOf returns the zero value, which is on no list, if the address is not known.
func addressOf(conn net.Conn) netip.AddrPort {
	client, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	return netip.AddrPortFrom(client.Addr().Unmap().WithZone(""), client.Port())
}

func (s *Server) admits(host netip.Addr) bool {
	allow := s.settings.Allow
	listed := slices.ContainsFunc(allow, func(network netip.Prefix) bool { return network.Contains(host) })
	if listed || len(allow) == 0 && host.IsLoopback() {
		return true
	}
	s.locked(func() { s.health.Refused++ })
	s.warnOnce.Do(func() {
		s.log.Warn("a Modbus client is turned away; this is said once", "client", host.String(), "check", "`serve.allow`")
	})
	return false
}

// start takes a request as it arrives, and returns the function that waits for its answer. A write gets its place in
// the device's queue now. A read is made when its answer is asked for, so that it sees the writes before it.
func (s *Server) start(ctx context.Context, r request) (await func() answer) {
	d := s.devices[r.unit]
	switch {
	case r.malformed != None:
		return refusal(r.malformed)
	case d == nil:
		return refusal(NoSuchUnit)
	case r.words != nil:
		return d.startWrite(ctx, r)
	}
	return d.startRead(ctx, r)
}

func refusal(exception Exception) func() answer {
	return func() answer { return answer{exception: exception} }
}

func (s *Server) count(a answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.passedOn {
		s.health.PassedOn++
	}
	if a.exception != None {
		s.health.Refused++
	} else if !a.passedOn {
		s.health.FromMemory++
	}
}
