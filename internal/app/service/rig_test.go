package service

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/dev/logtest"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const patience = time.Minute

// The registers of every LMV.
const (
	airPosition = 4
	remoteMode  = 41
)

// rig is a service with a real store, on an LMV2/3 called boiler behind a gateway.
type rig struct {
	*Service
	t         *testing.T
	dir       string
	burner    *simulator.Device
	line      *simulator.Line
	gateway   *simulator.Endpoint
	log, json logtest.Buffer
	stop      func() error
}

func newRig(t *testing.T, neighbours ...*simulator.Device) *rig {
	t.Parallel()
	dir, err := os.MkdirTemp("", "data") // t.TempDir is too long for a socket's path
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	r := &rig{t: t, dir: dir, burner: simulator.MustDevice(simulator.LMV3, 1, simulator.Options{Still: true})}
	r.line, r.gateway = r.newGateway(append(neighbours, r.burner)...)
	return r
}

func (r *rig) newGateway(devices ...*simulator.Device) (*simulator.Line, *simulator.Endpoint) {
	line := simulator.NewLine(simulator.LineOptions{Instant: true, GatewayTimeout: time.Millisecond}, devices...)
	gateway, err := line.ListenTCP("127.0.0.1:0")
	must(r.t, err)
	r.t.Cleanup(gateway.Close)
	return line, gateway
}

// config has the boiler's bus. More may begin with further buses.
func (r *rig) config(more string) *config.Config {
	r.t.Helper()
	c, err := config.Parse("test.yaml", fmt.Appendf(nil, `data_dir: %s
poll: {fast: 100ms}
buses:
  - {name: room, url: %q, timeout: 10s, devices: [{name: boiler, map: lmv3, address: 1, writable: [remote_output, remote_mode], lease: 10m}]}
%s`, r.dir, r.gateway.URL(), more))
	must(r.t, err)
	return c
}

func (r *rig) options() Options {
	return Options{Log: slog.New(slog.NewTextHandler(&r.log, nil)), JSON: &r.json}
}

// start returns once the boiler has been read.
func (r *rig) start(more string) *rig {
	r.t.Helper()
	s, err := Start(r.config(more), r.options())
	must(r.t, err)
	stop := sync.OnceValue(s.Stop)
	r.Service, r.stop = s, stop
	r.t.Cleanup(func() {
		if err := stop(); err != nil || r.t.Failed() {
			r.t.Errorf("stopped with %v, and the log:\n%s", err, r.log.String())
		}
	})
	r.awaitMore("boiler", "output")
	return r
}

type printed struct {
	Device, Point, Quality, Event, Result, Source string
	Value                                         json.RawMessage
}

// printed returns the JSON lines of a device that are good samples of a point, or events of a kind.
func (r *rig) printed(device, pointOrEvent string) (lines []printed) {
	for text := range strings.Lines(r.json.String()) {
		var p printed
		must(r.t, json.Unmarshal([]byte(text), &p))
		if p.Device == device && (p.Point == pointOrEvent && p.Quality == "good" || p.Event == pointOrEvent) {
			lines = append(lines, p)
		}
	}
	return lines
}

func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	testserver.Eventually(r.t, patience, what, done)
}

func (r *rig) awaitMore(device, pointOrEvent string) {
	r.t.Helper()
	before := len(r.printed(device, pointOrEvent))
	r.await("more of "+device+" "+pointOrEvent, func() bool { return len(r.printed(device, pointOrEvent)) > before })
}

func (r *rig) takeLease() {
	r.t.Helper()
	result, err := WriteThrough(r.t.Context(), r.dir, collector.WriteRequest{Device: "boiler", Point: "remote_output", Value: "45"})
	if err != nil || result.Result != collector.WriteDone || !r.isRemote() {
		r.t.Fatalf("no lease was taken: %+v, %v", result, err)
	}
}

func (r *rig) isRemote() bool { return r.burner.Word(simulator.Holding, remoteMode) == 1 }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("want an error with %q, got %v", part, err)
	}
}
