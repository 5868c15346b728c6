package web

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

// memoryArchive keeps an Archive's promises in memory.
type memoryArchive struct {
	mu           sync.Mutex
	events       []collector.Event
	blocks       map[string][]savedBlock
	saves, reads int
}

type savedBlock struct {
	start int64
	data  []byte
}

func (a *memoryArchive) add(events ...collector.Event) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.events = append(a.events, events...)
	slices.SortStableFunc(a.events, func(x, y collector.Event) int { return y.Time.Compare(x.Time) })
}

func (a *memoryArchive) Events(device string, kinds []string, before time.Time, limit int) (found []collector.Event) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.reads++
	for _, e := range a.events {
		if len(found) < limit && (device == "" || e.Device == device) && (kinds == nil || slices.Contains(kinds, e.Kind)) && (before.IsZero() || e.Time.Before(before)) {
			found = append(found, e)
		}
	}
	return found
}

func (a *memoryArchive) SaveTrend(device string, start time.Time, data []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.saves++
	if a.blocks == nil {
		a.blocks = map[string][]savedBlock{}
	}
	blocks := slices.DeleteFunc(a.blocks[device], func(b savedBlock) bool { return b.start == start.UnixMilli() })
	a.blocks[device] = append(blocks, savedBlock{start.UnixMilli(), data})
	slices.SortFunc(a.blocks[device], func(x, y savedBlock) int { return int(x.start - y.start) })
}

func (a *memoryArchive) Trends(device string, from time.Time) (found [][]byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, b := range a.blocks[device] {
		if b.start >= from.UnixMilli() {
			found = append(found, b.data)
		}
	}
	return found
}

// fixedPlant is a plant whose state a test sets by hand.
type fixedPlant struct {
	devices []*collector.Device
	values  map[string][]collector.Value
	buses   []collector.BusHealth
	sinks   []sinks.Health
}

func (p *fixedPlant) Devices() []*collector.Device           { return p.devices }
func (p *fixedPlant) Values(device string) []collector.Value { return slices.Clone(p.values[device]) }
func (p *fixedPlant) Health() []collector.BusHealth          { return p.buses }

// add puts an online device on a bus of its own.
func (p *fixedPlant) add(name string, m *devicemaps.Map) *collector.Device {
	d := &collector.Device{Name: name, Map: m, Address: 1}
	p.devices = append(p.devices, d)
	p.buses = append(p.buses, collector.BusHealth{Name: "bus-" + name, Devices: []collector.DeviceHealth{{Name: name, Map: m.Name, Status: collector.StatusOnline}}})
	return d
}

func (p *fixedPlant) set(d *collector.Device, at time.Time, samples ...decode.Sample) {
	if p.values == nil {
		p.values = map[string][]collector.Value{}
	}
	values := p.values[d.Name]
	for _, s := range samples {
		values = append(slices.DeleteFunc(values, func(v collector.Value) bool { return v.Point == s.Point }), collector.Value{Sample: s, Time: at})
	}
	slices.SortFunc(values, func(a, b collector.Value) int { return a.Point.Index - b.Point.Index })
	p.values[d.Name] = values
}

// good makes a sample in the point's metric unit.
func good(d *collector.Device, point string, value float64) decode.Sample {
	p := d.Map.Point(point)
	s := decode.Sample{Point: p, Unit: p.Unit, Quality: devicemaps.Good, Float: value}
	if p.Kind != devicemaps.KindFloat {
		s.Float, s.Int, s.Text = 0, int64(value), p.Texts[int64(value)]
	}
	return s
}

func builtIn(t testing.TB, name string) *devicemaps.Map {
	t.Helper()
	return must[*devicemaps.Map](t)(devicemaps.Load(name, ""))
}

func parsed(t testing.TB, text string) *devicemaps.Map {
	t.Helper()
	return must[*devicemaps.Map](t)(devicemaps.Parse("test.yaml", []byte(text)))
}

func must[T any](t testing.TB) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// idleListener gets no connections, and can be waited on in a synctest bubble.
type idleListener struct {
	ip     net.IP
	closed chan struct{}
}

func (l idleListener) Accept() (net.Conn, error) { <-l.closed; return nil, net.ErrClosed }
func (l idleListener) Close() error              { close(l.closed); return nil }
func (l idleListener) Addr() net.Addr            { return &net.TCPAddr{IP: l.ip, Port: 8080} }

func newTestSink(plant *fixedPlant, archive Archive, units decode.Units) *Sink {
	return New(Config{Site: "north", Units: units, Version: "1.2.3"}, idleListener{net.IPv4(127, 0, 0, 1), make(chan struct{})},
		plant, archive, func() []sinks.Health { return plant.sinks }, slog.New(slog.DiscardHandler))
}

// start runs a sink, and returns what stops it and waits.
func start(t testing.TB, s *Sink) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func ask(s *Sink, method, host, path string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	request.Host = host
	s.handler().ServeHTTP(answer, request)
	return answer
}

func fetch(t testing.TB, s *Sink, path string) []byte {
	t.Helper()
	answer := ask(s, http.MethodGet, "localhost", path)
	if answer.Code != http.StatusOK {
		t.Fatalf("%s: %d %s", path, answer.Code, answer.Body)
	}
	return must[[]byte](t)(io.ReadAll(answer.Body))
}

func fetchJSON[T any](t testing.TB, s *Sink, path string) (body T) {
	t.Helper()
	if err := json.Unmarshal(fetch(t, s, path), &body); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return body
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
