package mqtt

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/logtest"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
)

const patience = 30 * time.Second

var _ sinks.Sink = (*Sink)(nil)

// rig is the real collector and store on simulated devices, with a real broker behind a proxy.
type rig struct {
	t       *testing.T
	broker  *testserver.Broker
	proxy   *proxy
	watcher *testserver.Subscriber
	config  Config
	timing  timing
	store   *store.Store
	plant   *heldPlant
	log     logtest.Buffer
	sink    atomic.Pointer[Sink]
	stop    func()
	// simulated holds the devices by name, and urls their buses.
	simulated map[string]*simulator.Device
	urls      map[string]string
}

func newRig(t *testing.T, options testserver.MosquittoOptions) *rig {
	t.Parallel()
	return newRigOn(t, testserver.Mosquitto(t, options))
}

func newRigOn(t *testing.T, broker *testserver.Broker) *rig {
	r := &rig{t: t, broker: broker, simulated: map[string]*simulator.Device{}, urls: map[string]string{}}
	r.watcher, r.proxy = broker.Subscribe(t), newProxy(t, broker.Addr)
	r.config = Config{URL: r.proxy.url, Site: "north", Version: "1.2.3", MaxRate: 1e6}
	r.timing = timing{answer: patience, stall: patience, discovery: 100 * time.Millisecond, start: patience, alive: aliveEvery}
	var err error
	quiet := slog.New(slog.DiscardHandler)
	r.store, err = store.Open(t.TempDir(), quiet, func(e collector.Event) { r.each(func(s *Sink) { s.Event(e) }) })
	if err != nil {
		t.Fatal(err)
	}
	r.store.Configure(1<<30, store.MQTT)
	r.plant = &heldPlant{Collector: collector.New(collector.Options{Log: quiet, Sink: r, Store: r.store})}
	t.Cleanup(func() {
		r.plant.release()
		if r.stop != nil {
			r.stop()
		}
		r.plant.Close()
		_ = r.store.Close()
		if t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func (r *rig) each(do func(*Sink)) {
	if s := r.sink.Load(); s != nil {
		do(s)
	}
}

func (r *rig) Reading(reading collector.Reading) { r.each(func(s *Sink) { s.Reading(reading) }) }

func (r *rig) Status(d *collector.Device, online bool) {
	r.each(func(s *Sink) { s.Status(d, online) })
}

func loadMap(t testing.TB, name string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Load(name, "testdata")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// device returns the settings of a device that holds still, and starts its simulator on first use.
func (r *rig) device(name string, family simulator.Family, writable ...string) *collector.Device {
	if r.simulated[name] == nil {
		r.simulated[name] = simulator.MustDevice(family, 1, simulator.Options{Still: true})
		endpoint, err := simulator.NewLine(simulator.LineOptions{Instant: true, GatewayTimeout: time.Millisecond},
			r.simulated[name]).ListenTCP("127.0.0.1:0")
		if err != nil {
			r.t.Fatal(err)
		}
		r.t.Cleanup(endpoint.Close)
		r.urls[name] = endpoint.URL()
	}
	d := &collector.Device{
		Name: name, Map: loadMap(r.t, string(family)), Address: 1, Writable: map[string]collector.Bounds{},
		EEPROMBudget: 100, Lease: time.Minute,
		Poll: devicemaps.Periods{200 * time.Millisecond, 500 * time.Millisecond, time.Second},
	}
	for _, point := range writable {
		d.Writable[point] = collector.Bounds{}
	}
	return d
}

// apply is a reload.
func (r *rig) apply(devices ...*collector.Device) {
	var buses []collector.Bus
	for _, d := range devices {
		buses = append(buses, collector.Bus{Name: d.Name, URL: r.urls[d.Name], Devices: []*collector.Device{d}})
	}
	r.plant.Apply(buses)
	r.sink.Load().DevicesChanged()
}

// start is a start of the collector, which ends the last run first. The store carries over.
func (r *rig) start(devices ...*collector.Device) {
	if r.stop != nil {
		r.stop()
	}
	r.plant.Close()
	s := New(r.config, r.plant, r.store.Queue(store.MQTT), r.store, slog.New(slog.NewTextHandler(&r.log, nil)))
	s.timing = r.timing
	r.sink.Store(s)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	r.stop = func() { cancel(); running.Wait() }
	r.apply(devices...)
}

// startOnline also waits for the site to be announced.
func (r *rig) startOnline(devices ...*collector.Device) {
	r.t.Helper()
	r.start(devices...)
	r.expectOnline()
}

func (r *rig) expectOnline() {
	r.t.Helper()
	topic := r.sink.Load().config.topic("status")
	r.eventually("the site to be online", func() bool { return r.retained()[topic] == online })
}

// reconnect cuts the connection, and waits for the next.
func (r *rig) reconnect() {
	r.t.Helper()
	r.proxy.cut()
	r.expect("modbus/north/status", offline)
	r.proxy.mend()
	r.expect("modbus/north/status", online)
}

func (r *rig) eventually(what string, done func() bool) {
	r.t.Helper()
	testserver.Eventually(r.t, patience, what, done)
}

// expect waits until the last message on a topic holds a text, and returns it.
func (r *rig) expect(topic, text string) (m testserver.Message) {
	r.t.Helper()
	r.eventually(text+" on "+topic, func() (ok bool) {
		m, ok = r.watcher.Last(topic)
		return ok && strings.Contains(m.Payload, text)
	})
	return m
}

// retained returns what the broker holds, as a new subscriber gets it.
func (r *rig) retained() map[string]string {
	c, err := connect(context.Background(),
		&Config{URL: r.broker.URL, ClientID: "reader", Prefix: "reader", Site: "reader",
			Username: r.config.Username, Password: r.config.Password, TLS: r.config.TLS}, patience)
	if err != nil {
		r.t.Fatal(err)
	}
	defer c.close()
	defer c.disconnect()
	held := readRetained(r.t, c)
	delete(held, "reader/reader/status") // an earlier reader's will, if this one came before its goodbye
	return held
}

// events returns what came on a topic, decoded.
func (r *rig) events(topic string) (events []collector.Event) {
	for _, m := range r.watcher.On(topic) {
		events = append(events, parse[collector.Event](r.t, m.Payload))
	}
	return events
}

func parse[T any](t testing.TB, payload string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(payload), &value); err != nil {
		t.Fatalf("%v in %q", err, payload)
	}
	return value
}

// heldPlant can hold up the writes to one device, as a busy bus would.
type heldPlant struct {
	*collector.Collector
	mu      sync.Mutex
	device  string
	gate    chan struct{}
	waiting atomic.Int64
	// held is the context of the last write that was held up.
	held atomic.Pointer[context.Context]
}

func (p *heldPlant) hold(device string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.device, p.gate = device, make(chan struct{})
}

func (p *heldPlant) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.gate != nil {
		close(p.gate)
		p.gate = nil
	}
}

func (p *heldPlant) Write(ctx context.Context, request collector.WriteRequest) collector.Event {
	p.mu.Lock()
	device, gate := p.device, p.gate
	p.mu.Unlock()
	if gate != nil && request.Device == device && request.Refusal == "" {
		p.held.Store(&ctx)
		p.waiting.Add(1)
		<-gate
	}
	return p.Collector.Write(ctx, request)
}
