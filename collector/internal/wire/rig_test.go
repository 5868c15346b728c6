package wire

import (
	"bytes"
	"cmp"
	"errors"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	sim "modbus-collector/internal/simulator"
)

const ms = time.Millisecond

// route is a way to reach a simulated line.
type route struct {
	name, url string
	relabels  bool
	// family is that of units 1 and 2. The default answers at once.
	family         sim.Family
	gatewayTimeout time.Duration
}

var (
	serialLine         = route{name: "serial", url: "rtu:///dev/test"}
	transparentGateway = route{name: "transparent gateway", url: "rtuovertcp://gateway:502"}
	tcpGateway         = route{name: "TCP gateway", url: "tcp://gateway:502"}
	relabellingGateway = route{name: "relabelling gateway", url: "tcp://gateway:502", relabels: true}
	allTransports      = []route{serialLine, transparentGateway, tcpGateway, relabellingGateway}
)

// rig is a Line to two simulated devices, units 1 and 2, on a fake clock.
type rig struct {
	*testing.T
	*Line
	sim         *sim.Line
	logs        bytes.Buffer
	connections int
	// speaksTCP is the simulator's framing, which a test may set against the URL's.
	speaksTCP bool
}

func onFakeClock(t *testing.T, via route, habits sim.Habits, test func(r *rig)) {
	t.Helper()
	still, family := sim.Options{Still: true}, cmp.Or(via.family, sim.Generic)
	synctest.Test(t, func(t *testing.T) {
		habits.Relabels = via.relabels
		r := &rig{T: t, speaksTCP: strings.HasPrefix(via.url, "tcp:")}
		r.sim = sim.NewLine(sim.LineOptions{Habits: habits, GatewayTimeout: via.gatewayTimeout}, sim.MustDevice(family, 1, still), sim.MustDevice(family, 2, still))
		settings := Settings{URL: via.url, Baud: 19200, Parity: "even", StopBits: 1}
		r.Line = NewLineOn(settings, slog.New(slog.NewTextHandler(&r.logs, nil)), func() (Port, error) {
			r.connections++
			if r.speaksTCP {
				return SocketPort{r.sim.PipeTCP()}, nil
			}
			return SocketPort{r.sim.Pipe()}, nil
		})
		defer func() {
			r.Close()
			time.Sleep(time.Minute) // lets late replies and timers run out
		}()
		test(r)
	})
}

func onEach(t *testing.T, transports []route, habits sim.Habits, test func(r *rig)) {
	for _, via := range transports {
		t.Run(via.name, func(t *testing.T) { onFakeClock(t, via, habits, test) })
	}
}

func read(unit, address, count int) *Request {
	return &Request{Unit: unit, Function: 3, Address: address, Count: count, Expect: 20 * ms, Timeout: 500 * ms}
}

// ask makes a read as the collector does: again at once if the connection was lost.
func (r *rig) ask(q *Request) ([]uint16, error) {
	words, err := r.Do(q)
	if is[LinkError](err) {
		return r.Do(q)
	}
	return words, err
}

func (r *rig) want(q *Request, want ...uint16) {
	r.Helper()
	if got, err := r.Do(q); err != nil || !slices.Equal(got, want) {
		r.Errorf("unit %d, address %d: got %v and %v, want %v", q.Unit, q.Address, got, err, want)
	}
}

// wantMiss checks what a request is said to have heard. text may stand in the error or in its advice.
func wantMiss(t *testing.T, err error, want Heard, text string) {
	t.Helper()
	miss, ok := errors.AsType[NoReply](err)
	if !ok || miss.Heard != want || !strings.Contains(err.Error()+strings.Join(Advice(err), "; "), text) {
		t.Errorf("got %#v, want Heard %d with %q", err, want, text)
	}
}

// faultOnce spoils the next request only.
func (r *rig) faultOnce(fault sim.WireFault) {
	r.sim.SetFault(func(sim.Request) (f sim.WireFault) {
		f, fault = fault, sim.WireFault{}
		return f
	})
}

// seeds is how many consecutive seeds, from 0, a fault test runs. SEEDS=2000 makes it long.
func seeds(t *testing.T) uint64 {
	text := os.Getenv("SEEDS")
	if text == "" {
		return 6
	}
	count, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("SEEDS=%s: give a whole number", text)
	}
	return count
}

// Do is like Try, but waits while a read is blocked.
func (l *Line) Do(r *Request) ([]uint16, error) {
	for range 3 {
		words, err := l.Try(r)
		blocked, isBlocked := errors.AsType[Blocked](err)
		if !isBlocked {
			return words, err
		}
		time.Sleep(time.Until(blocked.Until))
	}
	return nil, notSent{heardOtherMaster} // who else could block it again and again
}
