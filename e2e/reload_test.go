package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func TestReload(t *testing.T) {
	t.Parallel()
	const meterMap = "name: meter\npoints:\n  - {name: voltage, address: 100, scale: %s, unit: V, tier: fast}\n"
	burnerLine, burnerPort := serve(t, "rtu", still(simulator.LMV3, 1))
	meter := still(simulator.Generic, 1)
	meter.Set(simulator.Holding, 100, 2307)
	_, meterPort := serve(t, "tcp", meter, still(simulator.TR440, 2))
	unchanged, meterEntry := "buses:\n"+bus("kept", burnerPort, "name: boiler, map: lmv3, address: 1"), "name: meter, map: ./meter.yaml, address: 1"
	influx, influxConfig := startInflux(t)
	s := newSite(t, unchanged+bus("changed", meterPort, meterEntry)+influxConfig)
	s.write("meter.yaml", fmt.Sprintf(meterMap, "0.1"))
	reloads := 0
	reload := func() {
		t.Helper()
		s.Signal(syscall.SIGHUP)
		reloads++
		s.awaitLog("msg=reloaded", reloads)
	}
	s.run().awaitValue("meter", "voltage", "230.7")
	s.await("the burner's constants", func() bool { return len(s.samples("boiler", "controller_type")) > 0 })

	t.Log("a changed map")
	s.write("meter.yaml", fmt.Sprintf(meterMap, "0.01"))
	reload()
	s.awaitValue("meter", "voltage", "23.07")

	t.Log("a new device")
	buses := unchanged + bus("changed", meterPort, meterEntry, "name: transformer, map: tr440, address: 2")
	s.configure(buses + influxConfig)
	reload()
	s.awaitValue("transformer", "sensor1_temperature", "50")

	t.Log("a bad config, and a bad map")
	s.configure(unchanged + "infuxdb: {}\n")
	s.Signal(syscall.SIGHUP)
	s.awaitLog("the reload failed", 1)
	s.configure(buses)
	s.write("meter.yaml", fmt.Sprintf(meterMap, "much"))
	s.Signal(syscall.SIGHUP)
	s.awaitLog("the reload failed", 2)
	if s.logged("collector.yaml:4") == 0 || s.logged("meter.yaml:3") == 0 {
		t.Error("the log should name the file and the line of each mistake")
	}
	s.awaitValue("meter", "voltage", "23.07")
	s.write("meter.yaml", fmt.Sprintf(meterMap, "0.01"))

	t.Log("a changed sink, and a new one")
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	subscriber := broker.Subscribe(t)
	s.configure(buses + strings.Replace(influxConfig, "}", ", health_interval: 1s}", 1) + fmt.Sprintf("mqtt: {url: %q}\n", broker.URL))
	reload()
	awaitMessage(t, subscriber, "modbus/default/boiler/controller_type", "LMV37")
	awaitMessage(t, subscriber, "modbus/default/meter/voltage", "23.07")

	t.Log("a bus removed")
	s.configure(unchanged + influxConfig + fmt.Sprintf("mqtt: {url: %q}\n", broker.URL))
	reload()
	s.await("its socket to be closed, and its topics cleared", func() bool {
		last, _ := subscriber.Last("modbus/default/meter/voltage")
		return meterPort.Connections() == 0 && last.Payload == ""
	})
	s.awaitMore("boiler", "output", 3)

	// A bus that starts anew, or loses a device, reads the constants again. So this shows a gap, however slow the machine.
	if reads := s.samples("boiler", "controller_type"); len(reads) != 1 {
		t.Errorf("the unchanged bus was started again: %v", reads)
	}
	if stale := s.printed(func(r record) bool { return r.Device == "boiler" && (r.Quality == "stale" || r.Event == "offline") }); stale != nil {
		t.Errorf("the unchanged bus had a gap: %v", stale)
	}
	awaitStored(s, influx, s.samples("boiler", "output"))
	checkRules(t, burnerLine)
}
