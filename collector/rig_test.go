package collector

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// rig is a collector on a simulated line, with the real wire code, on a fake clock.
type rig struct {
	*testing.T
	*Collector
	bus       Bus
	line      *sim.Line
	exchanges func() []sim.Exchange

	mu        sync.Mutex
	readings  []Reading
	events    []Event
	states    map[string][]byte
	diskErr   error
	unplugged bool
	clock     Clock
	ports     []wire.Port
	logs      bytes.Buffer
	listener  atomic.Pointer[pipeListener]
}

func onFakeClock(t *testing.T, test func(r *rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{
			T: t, states: map[string][]byte{}, bus: Bus{
				Name: "bus", URL: "rtu:///test", Baud: 19200, Parity: "even", StopBits: 1,
			},
		}
		defer func() {
			r.stop()
			time.Sleep(time.Minute) // lets late replies and timers run out
			if strings.Contains(r.log(), "an internal error") && !strings.Contains(t.Name(), "Panic") {
				t.Error("a bus has panicked")
			}
			if t.Failed() {
				t.Log("log:\n" + r.log())
			}
		}()
		test(r)
	})
}

var loadedMaps sync.Map

func builtin(t testing.TB, name string) *devicemaps.Map {
	if m, ok := loadedMaps.Load(name); ok {
		return m.(*devicemaps.Map)
	}
	m, err := devicemaps.Load(name, "")
	if err != nil {
		t.Fatal(err)
	}
	loadedMaps.Store(name, m)
	return m
}

func parseMap(t testing.TB, text string) *devicemaps.Map {
	m, err := devicemaps.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func deviceOf(m *devicemaps.Map, address int) *Device {
	return &Device{
		Name: fmt.Sprint("d", address), Map: m, Address: address, Poll: m.Poll, EEPROMBudget: 20, Lease: 20 * time.Second,
	}
}

// wire puts simulated devices on the line, and in the config as d1, d2 and so on.
func (r *rig) wire(devices ...*sim.Device) {
	r.line = sim.NewLine(sim.LineOptions{
		Baud: r.bus.Baud, Parity: sim.Parity(r.bus.Parity), StopBits: r.bus.StopBits,
	}, devices...)
	r.exchanges = r.line.Record()
	for _, d := range devices {
		if d.Family() != sim.Generic {
			r.bus.Devices = append(r.bus.Devices, deviceOf(builtin(r, string(d.Family())), d.Address()))
		}
	}
}

// lone starts collecting from one device, d1, whose listed points are writable.
func (r *rig) lone(family sim.Family, options sim.Options, writable ...string) *sim.Device {
	d := sim.MustDevice(family, 1, options)
	r.wire(d)
	r.bus.Devices[0].Writable = map[string]Bounds{}
	for _, name := range writable {
		r.bus.Devices[0].Writable[name] = Bounds{}
	}
	r.start()
	return d
}

func (r *rig) openLine(s wire.Settings, log *slog.Logger) *wire.Line {
	return wire.NewLineOn(s, log, func() (wire.Port, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.unplugged {
			return nil, errors.New("unplugged")
		}
		r.ports = append(r.ports, wire.SocketPort{Conn: r.line.Pipe()})
		return r.ports[len(r.ports)-1], nil
	})
}

func (r *rig) unplug(unplugged bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unplugged = unplugged
	if unplugged {
		for _, port := range r.ports {
			_ = port.Close()
		}
	}
}

func (r *rig) logger() *slog.Logger { return slog.New(slog.NewTextHandler(logTo{r}, nil)) }

func (r *rig) start() {
	r.Collector = New(Options{Log: r.logger(), Sink: recorder{r}, Store: recorder{r}, Clock: r.clock})
	r.Collector.openLine, r.Collector.listen = r.openLine, r.listen
	r.Apply([]Bus{r.bus})
}

func (r *rig) stop() {
	if r.Collector != nil {
		r.Close()
	}
}

// crash stops the collector so that it can neither reach the line nor store anything more.
func (r *rig) crash() {
	r.failDisk(errors.New("crashed"))
	r.unplug(true)
	r.stop()
	r.unplug(false)
	r.failDisk(nil)
}

func (r *rig) failDisk(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.diskErr = err
}

type logTo struct{ *rig }

func (l logTo) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.logs.Write(p)
}

func (r *rig) log() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.logs.String()
}

type recorder struct{ r *rig }

func (s recorder) Status(*Device, bool) {}

func (s recorder) Reading(reading Reading) {
	s.r.mu.Lock()
	defer s.r.mu.Unlock()
	reading.Samples, reading.QualityChanged = slices.Clone(reading.Samples), slices.Clone(reading.QualityChanged)
	s.r.readings = append(s.r.readings, reading)
}

func (s recorder) Load(device string) []byte {
	s.r.mu.Lock()
	defer s.r.mu.Unlock()
	return s.r.states[device]
}

func (s recorder) Commit(device string, state []byte, events []Event) <-chan error {
	s.r.mu.Lock()
	defer s.r.mu.Unlock()
	result := make(chan error, 1)
	result <- s.r.diskErr
	if s.r.diskErr == nil {
		s.r.events = append(s.r.events, events...)
		if state != nil {
			s.r.states[device] = state
		}
	}
	return result
}

// series returns every sample of a point so far.
func (r *rig) series(device, point string) (values []Value) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, reading := range r.readings {
		for _, s := range reading.Samples {
			if reading.Device.Name == device && s.Point.Name == point {
				values = append(values, Value{s, reading.Time})
			}
		}
	}
	return values
}

// seen returns what a point has read as, in metric units and without repeats in a row.
func (r *rig) seen(device, point string) (texts []string) {
	for _, v := range r.series(device, point) {
		texts = append(texts, v.In(decode.Metric).String())
	}
	return slices.Compact(texts)
}

func (r *rig) wantSeen(device, point string, want ...string) {
	r.Helper()
	if got := r.seen(device, point); !slices.Equal(got, want) {
		r.Errorf("%s %s read as %q, want %q", device, point, got, want)
	}
}

func (r *rig) wantLatest(device, point, want string) {
	r.Helper()
	if got := r.seen(device, point); len(got) == 0 || got[len(got)-1] != want {
		r.Errorf("%s %s read as %q, want %q last", device, point, got, want)
	}
}

// gaps returns the mean and the longest time between a point's good samples since a time.
func (r *rig) gaps(device, point string, since time.Time) (mean, longest time.Duration) {
	r.Helper()
	values := slices.DeleteFunc(r.series(device, point), func(v Value) bool { return v.Time.Before(since) || !v.Good() })
	if len(values) < 2 {
		r.Fatalf("%s %s has %d good samples", device, point, len(values))
	}
	for i := 1; i < len(values); i++ {
		longest = max(longest, values[i].Time.Sub(values[i-1].Time))
	}
	return values[len(values)-1].Time.Sub(values[0].Time) / time.Duration(len(values)-1), longest
}

func (r *rig) eventsOf(kinds ...string) []Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.events), func(e Event) bool { return !slices.Contains(kinds, e.Kind) })
}

// wantErrors compares the lockouts and faults so far, written as "lockout 0x21" or "recovered lockout 7".
func (r *rig) wantErrors(want ...string) {
	r.Helper()
	var got []string
	for _, e := range r.eventsOf(EventLockout, EventLockoutCleared, EventFault, EventFaultCleared) {
		text := strings.TrimSpace(e.Kind + " " + e.CodeText)
		if e.Recovered {
			text = "recovered " + text
		}
		got = append(got, text)
	}
	if !slices.Equal(got, want) {
		r.Errorf("events are %q, want %q", got, want)
	}
}

func (r *rig) wantNoRuleBroken() {
	r.Helper()
	if broken := r.line.Violations(); len(broken) > 0 {
		r.Errorf("rules broken: %v", broken)
	}
}

func (r *rig) wantLogged(text string, times int) {
	r.Helper()
	if got := strings.Count(r.log(), text); got != times {
		r.Errorf("%q is logged %d times, want %d", text, got, times)
	}
}

// written lists the write requests that were on the wire, as "function:address=words".
func (r *rig) written() (writes []string) {
	for _, x := range r.exchanges() {
		if x.IsWrite() {
			writes = append(writes, fmt.Sprintf("%d:%d=%s", x.Function, x.Address, strings.Trim(fmt.Sprint(x.Written), "[]")))
		}
	}
	return writes
}

func (r *rig) wantWritten(want ...string) {
	r.Helper()
	if got := r.written(); !slices.Equal(got, want) {
		r.Errorf("the wire had the writes %q, want %q", got, want)
	}
}

// set writes to d1 as MQTT would, and checks the result and a part of its reason.
func (r *rig) set(point, value, result, reason string) {
	r.Helper()
	r.ask(WriteRequest{Device: "d1", Point: point, Value: value}, result, reason)
}

func (r *rig) ask(request WriteRequest, result, reason string) {
	r.Helper()
	e := r.Write(context.Background(), request)
	if e.Result != result || !strings.Contains(e.Text, reason) {
		r.Errorf("writing %s = %s gave %s (%s), want %s (%s)", request.Point, request.Value, e.Result, e.Text, result, reason)
	}
	if !slices.ContainsFunc(r.eventsOf(EventWrite), func(stored Event) bool {
		return stored.ID == e.ID
	}) && r.diskErr == nil {
		r.Errorf("writing %s = %s left no stored event", request.Point, request.Value)
	}
}

func pass(seconds float64) { time.Sleep(time.Duration(seconds * float64(time.Second))) }

var still = sim.Options{Still: true}

func fiveFamilies(options sim.Options) (devices []*sim.Device) {
	for i, family := range []sim.Family{sim.LMV5, sim.LMV3, sim.LMV6, sim.TR440, sim.NVAVM2} {
		devices = append(devices, sim.MustDevice(family, i+1, options))
	}
	return devices
}
