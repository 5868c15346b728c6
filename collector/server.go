package collector

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/decode"
)

// Serve is a Modbus TCP server for a bus. Its unit ids are the devices' addresses, and its registers their own.
type Serve struct {
	// Listen is a host and a port.
	Listen string
	// Allow lists the networks that may connect. If it is empty, only this machine may.
	Allow []netip.Prefix
	// Units are those of the devices' Writable bounds.
	Units decode.Units
}

// ServeHealth is how a bus's Modbus TCP server is doing. Listen is empty if it has none.
type ServeHealth struct {
	Listen string
	// Problem is empty while it listens.
	Problem string
	// Of the clients' requests, FromMemory were answered without the wire, PassedOn went to the device, and Refused got an
	// exception.
	FromMemory, PassedOn, Refused int64
}

const (
	listenRetry = 5 * time.Second
	// mostWaiting is more than there can be connections, each with one request.
	mostWaiting = 64
)

// server answers a bus's clients from memory, on their goroutines. What needs the wire it hands to the bus's.
type server struct {
	bus     *bus
	devices map[int]*servedDevice
	queue   chan *clientRequest
	passer  passer

	mu             sync.Mutex
	health         ServeHealth
	turnedAwayOnce bool
}

// servedDevice is what clients see of one device. The server's mu guards words, talk and offline.
type servedDevice struct {
	server  *server
	device  *device
	words   *serve.Words
	talk    serve.Talk
	offline bool
	repeats serve.Repeats
	// failedAt is when a write last failed.
	failedAt time.Time
}

// clientRequest is a request that waits for the bus.
type clientRequest struct {
	serve.Request
	to        *servedDevice
	read      *plan.Read
	registers []serve.Register
	given     time.Time
	answer    chan serve.Answer
}

func newServer(b *bus) *server {
	s := &server{
		bus: b, devices: map[int]*servedDevice{}, queue: make(chan *clientRequest, mostWaiting),
		health: ServeHealth{Listen: b.Serve.Listen},
	}
	s.passer.server = s
	planned := b.Plan()
	for _, d := range b.devices {
		d.served = &servedDevice{
			server: s, device: d, words: serve.NewWords(d.queue.Device, d.queue.Planner, planned.Periods(d.Device)),
			talk: serve.Talk{Silence: d.Lease},
		}
		s.devices[d.Address] = d.served
	}
	return s
}

// listen serves clients until the bus is stopped. A port that is taken is tried again.
func (s *server) listen() {
	b := s.bus
	for failed := false; ; failed = true {
		stop, err := b.collector.listen(b.Serve.Listen, b.Serve.Allow, s)
		if err == nil {
			b.log.Info("serving Modbus TCP", "listen", b.Serve.Listen)
			s.locked(func() { s.health.Problem = "" })
			<-b.ctx.Done()
			_ = stop()
			return
		}
		s.locked(func() { s.health.Problem = err.Error() })
		if !failed {
			b.log.Error("the Modbus TCP server cannot listen; trying again",
				"error", err, "check", "`serve.listen`: another program may have the port, and one below 1024 needs a privilege")
		}
		select {
		case <-b.ctx.Done():
			return
		case <-time.After(listenRetry):
		}
	}
}

func (s *server) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// TurnedAway implements serve.Handler.
func (s *server) TurnedAway(host netip.Addr) {
	s.locked(func() {
		s.health.Refused++
		if !s.turnedAwayOnce {
			s.turnedAwayOnce = true
			s.bus.log.Warn("a Modbus client is turned away; this is said once",
				"client", host.String(), "check", "`serve.allow`")
		}
	})
}

// Answer implements serve.Handler.
func (s *server) Answer(r serve.Request) serve.Answer {
	answer, waiting := s.answerAtOnce(r)
	if waiting != nil {
		answer = s.await(waiting)
	}
	s.locked(func() {
		if answer.Exception != serve.None {
			s.health.Refused++
		} else if waiting == nil {
			s.health.FromMemory++
		}
	})
	return answer
}

func (s *server) answerAtOnce(r serve.Request) (answer serve.Answer, waiting *clientRequest) {
	to := s.devices[r.Unit]
	if to == nil {
		return serve.Answer{Exception: serve.NoSuchUnit}, nil
	}
	waiting = &clientRequest{Request: r, to: to, given: time.Now(), answer: make(chan serve.Answer, 1)}
	if r.Words == nil {
		waiting.read, answer.Exception = serve.ReadFor(to.device.queue.Planner, r.Extent)
	}
	s.locked(func() {
		to.talk.Note(r.Client, waiting.given)
		if to.offline && r.Words == nil {
			answer.Exception = serve.NoReply
		} else if waiting.read != nil {
			answer.Words = to.words.Fresh(r.Extent, waiting.read, waiting.given)
		}
	})
	if answer.Words != nil || answer.Exception != serve.None {
		return answer, nil
	}
	return answer, waiting
}

func (s *server) await(r *clientRequest) serve.Answer {
	select {
	case s.queue <- r:
		s.bus.woken.Raise()
	default:
		return serve.Answer{Exception: serve.Busy}
	}
	select {
	case answer := <-r.answer:
		return answer
	case <-s.bus.stopped:
		return serve.Answer{Exception: serve.NoReply}
	}
}

// The shell calls these for every device. One that is not served is nil.

func (v *servedDevice) heard(e plan.Extent, words []uint16, at time.Time) {
	if v != nil {
		v.server.locked(func() { v.words.Put(e, words, at) })
	}
}

func (v *servedDevice) forget(e plan.Extent) {
	if v != nil {
		v.server.locked(func() { v.words.Forget(e) })
	}
}

// reset drops all words, since the device is gone or may be another one.
func (v *servedDevice) reset(offline bool) {
	if v != nil {
		v.server.locked(func() {
			v.offline = offline
			v.words.Clear()
		})
	}
}

// resume lets the client that held a stored lease go on with it, if it is back in time.
func (v *servedDevice) resume(client string) {
	if host, err := netip.ParseAddr(client); v != nil && err == nil {
		v.server.locked(func() { v.talk.Expect(host, time.Now()) })
	}
}

// lastTalk returns the client that commands the device, and when it last asked it anything.
func (v *servedDevice) lastTalk() (client string, at time.Time) {
	if v != nil {
		v.server.locked(func() { client, at = v.talk.Last() })
	}
	return client, at
}

func (s *Serve) same(other *Serve) bool {
	return s == other || s != nil && other != nil && s.Listen == other.Listen && s.Units == other.Units &&
		slices.Equal(s.Allow, other.Allow)
}
