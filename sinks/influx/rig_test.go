package influx

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/logtest"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
)

var (
	boiler    = &collector.Device{Name: "boiler", Map: &devicemaps.Map{Name: "a map", Measurement: "burner"}}
	goodPoint = &devicemaps.Point{Name: "n", Kind: devicemaps.KindInteger}
	badPoint  = &devicemaps.Point{Name: "bad", Kind: devicemaps.KindInteger}
)

type emptyPlant struct{ sinks.Plant }

func (emptyPlant) Health() []collector.BusHealth   { return nil }
func (emptyPlant) Devices() []*collector.Device    { return nil }
func (emptyPlant) Values(string) []collector.Value { return nil }

type countedOutbox struct {
	sinks.Outbox
	appends atomic.Int64
}

func (o *countedOutbox) Append(body []byte, samples int64) int64 {
	o.appends.Add(1)
	return o.Outbox.Append(body, samples)
}

// rig is a sink on a real store.
type rig struct {
	*Sink
	t      *testing.T
	store  *store.Store
	outbox *countedOutbox
	stop   func()
	// sent holds the lines that must arrive, as the test expects them, and when they were made.
	sent map[string]time.Time
	logs logtest.Buffer
}

func newRig(t *testing.T, dir string, config Config) *rig {
	r := &rig{t: t, sent: map[string]time.Time{}, stop: func() {}}
	log := slog.New(slog.NewTextHandler(&r.logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
	var err error
	c := clock.Of(config.Clock)
	config.Clock = c
	r.store, err = store.OpenWithClock(c, dir, log, func(e collector.Event) { r.Event(e) })
	must(t, err)
	r.store.Configure(math.MaxInt64, store.InfluxDB)
	config.Site, config.HealthInterval, config.RejectedPath = "north", 10*time.Second, filepath.Join(dir, "rejected.lp")
	config.Notes, r.outbox = r.store, &countedOutbox{Outbox: r.store.Outbox()}
	r.Sink = New(config, emptyPlant{}, r.outbox, r.store.Queue(store.InfluxDB), func() []sinks.Health { return []sinks.Health{r.Health()} }, log)
	t.Cleanup(func() {
		r.stop()
		must(t, r.store.Close())
	})
	return r
}

func (r *rig) start() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	return r
}

func (r *rig) read(p *devicemaps.Point, value int64) string {
	r.Reading(collector.Reading{Device: boiler, Time: r.config.Clock.Now(), Samples: []decode.Sample{{Point: p, Int: value, Quality: devicemaps.Good}}})
	return fmt.Sprintf(`burner,device=boiler,map=a\ map,site=north %s=%di %d`, p.Name, value, time.Now().UnixMilli())
}

// collect gives the sink four samples a second, and returns their lines.
func (r *rig) collect(d time.Duration) (lines []string) {
	for range d / (250 * time.Millisecond) {
		line := r.read(goodPoint, int64(len(r.sent)))
		r.sent[line], lines = time.Now(), append(lines, line)
		time.Sleep(250 * time.Millisecond)
	}
	return lines
}

func (r *rig) lockout() string {
	id := fmt.Sprint("e", len(r.sent))
	line := fmt.Sprintf(`event,device=boiler,kind=lockout,site=north code=7i,id="%s",problem="%[1]s" %d`, id, time.Now().UnixMilli())
	r.sent[line] = time.Now()
	must(r.t, <-r.store.Commit("boiler", nil, []collector.Event{{Time: r.config.Clock.Now(), Device: "boiler", Kind: "lockout", ID: id, Code: new(int64(7))}}))
	return line
}

func (r *rig) rejectedFile() string {
	content, _ := os.ReadFile(r.config.RejectedPath)
	return string(content)
}

// checkDelivered wants all that was sent to be stored and counted once, and nothing left.
func (r *rig) checkDelivered(s *server, rejected int64) {
	r.t.Helper()
	missing := 0
	for line := range r.sent {
		if s.arrival(line).IsZero() {
			missing++
			if missing == 1 {
				r.t.Errorf("the server lacks %s", line)
			}
		}
	}
	equal(r.t, "lines missing", missing, 0)
	health := r.Health()
	health.NewestDelivered = time.Time{}
	equal(r.t, "that health names a loss", health.Losing != "", rejected > 0)
	health.Losing = ""
	equal(r.t, "health", health, sinks.Health{Name: "influxdb", Delivered: int64(len(r.sent)), Rejected: rejected})
}

// server stands in for InfluxDB, in memory and on the fake clock.
type server struct {
	conns  chan net.Conn
	closed chan struct{}

	mu       sync.Mutex
	answer   answer
	stored   map[string]time.Time
	requests []*http.Request
	// version is what /ping gives, and behind how far the Date of all answers lies back.
	version string
	behind  time.Duration
}

// answer returns the lines that it has stored. If it writes nothing, the status is 204.
type answer func(w http.ResponseWriter, r *http.Request, lines []string) (stored []string)

func accept(_ http.ResponseWriter, _ *http.Request, lines []string) []string { return lines }

func refuse(status int, body string, header ...string) answer {
	return func(w http.ResponseWriter, _ *http.Request, _ []string) []string {
		if header != nil {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
		return nil
	}
}

var version2 = Config{URL: "http://influx.test", Token: "s3cret-token", Org: "plant", Bucket: "telemetry"}

// standIn returns a running sink and its server. It is for a synctest bubble.
func standIn(t *testing.T, config Config) (*rig, *server) {
	r, s := idleStandIn(t, t.TempDir(), config)
	return r.start(), s
}

func idleStandIn(t *testing.T, dir string, config Config) (*rig, *server) {
	s := &server{conns: make(chan net.Conn), closed: make(chan struct{}), answer: accept, stored: map[string]time.Time{}}
	httpServer := &http.Server{Handler: s}
	go func() { _ = httpServer.Serve(s) }()
	t.Cleanup(func() {
		_ = httpServer.Close()
		time.Sleep(time.Hour) // for slow answers to end
	})
	r := newRig(t, dir, config)
	r.client.transport.Proxy = nil
	r.client.transport.DialContext = func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		select {
		case s.conns <- server:
			return client, nil
		case <-s.closed:
			return nil, net.ErrClosed
		}
	}
	return r, s
}

func (s *server) Accept() (net.Conn, error) {
	select {
	case conn := <-s.conns:
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *server) Close() error   { close(s.closed); return nil }
func (s *server) Addr() net.Addr { return &net.TCPAddr{} }

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body []byte
	if unzipped, err := gzip.NewReader(r.Body); err == nil {
		unzipped.Multistream(false)
		body, _ = io.ReadAll(unzipped)
	}
	_, _ = io.Copy(io.Discard, r.Body)
	s.mu.Lock()
	answer, version := s.answer, s.version
	w.Header().Set("Date", time.Now().Add(-s.behind).UTC().Format(http.TimeFormat))
	if strings.HasSuffix(r.URL.Path, "/ping") {
		s.mu.Unlock()
		w.Header().Set("X-Influxdb-Version", version)
		return
	}
	s.requests = append(s.requests, r)
	s.mu.Unlock()
	status := &statusWatch{ResponseWriter: w}
	stored := answer(status, r, strings.FieldsFunc(string(body), func(r rune) bool { return r == '\n' }))
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, line := range stored {
		if s.stored[line].IsZero() {
			s.stored[line] = time.Now()
		}
	}
	if !status.written {
		w.WriteHeader(http.StatusNoContent)
	}
}

type statusWatch struct {
	http.ResponseWriter
	written bool
}

func (w *statusWatch) WriteHeader(status int) {
	w.written = true
	w.ResponseWriter.WriteHeader(status)
}

func (s *server) set(a answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answer = a
}

func (s *server) arrival(line string) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stored[line]
}

// takeRequests returns the writes since the last call.
func (s *server) takeRequests() (requests []*http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests, s.requests = s.requests, nil
	return requests
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// offTheBeat keeps a test from acting at the very instant at which a batch is sent, where the order would be chance.
const offTheBeat = 10 * time.Millisecond
