package e2e

import (
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const airPosition = 4 // the register, on every LMV, in tenths of a degree

func TestUnpluggedPortAndRebootedGatewayHeal(t *testing.T) {
	t.Parallel()
	for _, scheme := range []string{"rtu", "rtuovertcp", "tcp"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			burner, endpoint, buses := loneBurner(t, scheme, "")
			s := newSite(t, buses).run()
			s.awaitValue("boiler", "output", "63.4")
			endpoint.Close()
			offline := s.awaitEvent("boiler", "offline", 1)
			s.await("a stale output", func() bool {
				return s.printed(func(r record) bool { return r.Point == "output" && r.Quality == "stale" && string(r.Value) == "null" }) != nil
			})
			time.Sleep(3 * time.Second) // for some more attempts, which must not be logged
			burner.Set(simulator.Holding, airPosition, 123)
			back := time.Now().Truncate(time.Millisecond)
			must(t, endpoint.Restart())
			s.awaitValue("boiler", "air_position", "12.3")
			s.awaitEvent("boiler", "online", 1)
			if ghosts := s.printed(func(r record) bool { return r.Quality == "good" && r.Time.After(offline.Time) && r.Time.Before(back) }); ghosts != nil {
				t.Errorf("values from while the line was down: %v", ghosts)
			}
			s.awaitLog("the bus is back", 1)
			if s.logged("the bus is down") != 1 || s.logged("the bus is back") != 1 {
				t.Error("the log should say once that the bus is down, and once that it is back")
			}
		})
	}
}

func TestPortMissingAtStartHeals(t *testing.T) {
	t.Parallel()
	for _, scheme := range []string{"rtu", "rtuovertcp", "tcp"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			_, endpoint, buses := loneBurner(t, scheme, "")
			endpoint.Close()
			s := newSite(t, buses)
			s.command(1, "read")
			s.run().awaitLog("the bus is down", 1)
			must(t, endpoint.Restart())
			s.awaitValue("boiler", "output", "63.4")
		})
	}
}

func TestHalfOpenSocketHeals(t *testing.T) {
	t.Parallel()
	for _, scheme := range []string{"rtuovertcp", "tcp"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			burner, endpoint, buses := loneBurner(t, scheme, "")
			s := newSite(t, buses).run()
			s.awaitValue("boiler", "output", "63.4")
			endpoint.Hang()
			burner.Set(simulator.Holding, airPosition, 123)
			s.awaitValue("boiler", "air_position", "12.3")
			// A gateway takes only a few connections.
			s.await("the dead socket to be closed", func() bool { return endpoint.Connections() == 1 })
		})
	}
}

func TestSecondCollectorIsRefused(t *testing.T) {
	t.Parallel()
	_, endpoint, buses := loneBurner(t, "rtu", "")
	first := newSite(t, buses).run()
	first.awaitValue("boiler", "output", "63.4")
	device, err := os.Readlink(endpoint.Addr())
	must(t, err)
	for _, path := range []string{endpoint.Addr(), device} {
		second := newSite(t, strings.Replace(buses, endpoint.Addr(), path, 1))
		for _, args := range [][]string{{"run"}, {"read"}, {"history", "boiler"}, {"scan", "rtu://" + path}} {
			if said := second.command(1, args...).Stderr(); !strings.Contains(said, "another") {
				t.Errorf("%v on %s says: %s", args, path, said)
			}
		}
	}
	if said := first.command(1, "run").Stderr(); !strings.Contains(said, "another collector is using this data_dir") {
		t.Errorf("on the same data_dir, it says: %s", said)
	}
	first.awaitMore("boiler", "output", 3)
	if first.logged("the bus is down") > 0 {
		t.Error("the first collector was disturbed")
	}
}

func TestLateRepliesOnModbusTCPNeverBecomeValues(t *testing.T) {
	t.Parallel()
	device := still(simulator.Generic, 1)
	line, endpoint := serve(t, "tcp", device)
	points := []string{"a", "b", "c"}
	text := "name: meter\npoints:\n"
	for i, point := range points { // far apart, so that they take three requests of one shape
		device.Set(simulator.Holding, uint16(1000*i), uint16(111*(i+1)))
		text += fmt.Sprintf("  - {name: %s, address: %d, tier: fast}\n", point, 1000*i)
	}
	var requests, late atomic.Int64
	line.SetFault(func(simulator.Request) simulator.WireFault {
		if requests.Add(1)%7 != 0 || late.Load() == 3 {
			return simulator.WireFault{}
		}
		return simulator.WireFault{Kind: simulator.Late, Delay: []time.Duration{550 * time.Millisecond, 1200 * time.Millisecond, 5 * time.Second}[late.Add(1)-1]}
	})
	s := newSite(t, fmt.Sprintf("buses:\n  - {name: b, url: %q, timeout: 500ms, devices: [{name: meter, map: ./meter.yaml, address: 1, poll: {fast: 100ms}}]}\n", endpoint.URL()))
	s.write("meter.yaml", text)
	s.run().await("three late replies", func() bool { return late.Load() == 3 })
	for i, point := range points {
		s.awaitMore("meter", point, 5)
		for _, r := range s.samples("meter", point) {
			if want := fmt.Sprint(111 * (i + 1)); string(r.Value) != want {
				t.Errorf("%s = %s, want %s", point, r.Value, want)
			}
		}
	}
}

func TestCleanStop(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			burner, _, buses := loneBurner(t, "rtu", ", writable: [remote_output], lease: 10m")
			influx, config := startInflux(t)
			broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
			subscriber := broker.Subscribe(t, "modbus/default/status")
			s := newSite(t, buses+config+fmt.Sprintf("mqtt: {url: %q}\n", broker.URL)).run()
			awaitMessage(t, subscriber, "modbus/default/status", "online")
			s.awaitValue("boiler", "output", "63.4")
			s.command(0, "write", "boiler", "remote_output", "45")
			s.stop(signal)
			if burner.Word(simulator.Holding, remoteMode) != 0 {
				t.Error("the burner was left in remote mode")
			}
			if s.logged("msg=stopped") != 1 || s.logged("level=ERROR") > 0 {
				t.Error("the log should end with a stop, and have no error")
			}
			awaitMessage(t, subscriber, "modbus/default/status", "offline")
			samples, writes := s.samples("boiler", "output"), s.events("boiler", "write")
			if len(writes) != 2 {
				t.Errorf("want the write and the return to local, got %v", writes)
			}
			s.run()
			awaitStored(s, influx, samples)
			awaitStoredEvents(s, influx, writes...)
		})
	}
}
