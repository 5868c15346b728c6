package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// pinned are words on the wire, and what the manuals say that they mean, as JSON.
var pinned = []struct {
	unit                int
	table               simulator.Table
	address             uint16
	words               []uint16
	point, value, units string
	quality             string // if not good
}{
	{1, simulator.Holding, 0, []uint16{60}, "phase", "60", "", ""},
	{1, simulator.Holding, 4, []uint16{0xFFFF}, "air_position", "-0.1", "°", ""},
	{1, simulator.Holding, 10, []uint16{634}, "output", "63.4", "%", ""},
	{1, simulator.Holding, 12, []uint16{78}, "actual_temperature", "78", "°C", ""},
	{1, simulator.Holding, 23, []uint16{0x86A0, 1}, "hours_run", "100000", "h", ""},
	{1, simulator.Holding, 30, []uint16{0xFFF4}, "supply_air_temperature", "-12", "°C", ""},
	{1, simulator.Holding, 35, []uint16{0x0100}, "safety_loop", "true", "", ""},
	{1, simulator.Holding, 78, []uint16{0xE241, 1}, "gas_volume", "12345.7", "m³", ""},
	{2, simulator.Holding, 1, []uint16{0xFFFF}, "fuel_position", "null", "°", "invalid"},
	{2, simulator.Holding, 4, []uint16{0xFFCE}, "air_position", "-5", "°", ""},
	{2, simulator.Holding, 13, []uint16{917}, "flame_signal", "91.7", "%", ""},
	{2, simulator.Holding, 56, []uint16{5, 2}, "hours_run", "131077", "h", ""},
	{2, simulator.Holding, 115, []uint16{0x4120, 0x2242, 0x222C, 0x3D5C, 0, 0, 0, 0}, "burner_id", `"A \"B\",=\\"`, "", ""},
	{3, simulator.Holding, 6, []uint16{0x7FFF}, "aux2_position", "null", "°", "unconfigured"},
	{3, simulator.Holding, 10, []uint16{150}, "output", "0", "%", ""},
	{3, simulator.Holding, 15, []uint16{37}, "o2", "3.7", "%", ""},
	{3, simulator.Holding, 1305, []uint16{803}, "internal_flame_signal", "80.3", "%", ""},
	{4, simulator.Holding, 0x28, []uint16{0xFFEC}, "sensor1_temperature", "-20", "°C", ""},
	{4, simulator.Holding, 0x29, []uint16{32767}, "sensor2_temperature", "null", "°C", "short_circuit"},
	{4, simulator.Holding, 0x06, []uint16{115}, "alarm1_limit", "115", "°C", ""},
	{5, simulator.Input, 1, []uint16{0xFFDD}, "pressure", "-35", "Pa", ""},
	{5, simulator.Input, 3, []uint16{457}, "master_output", "4.57", "V", ""},
	{5, simulator.Holding, 4108, []uint16{1234}, "master_k_value", "123.4", "", ""},
	{5, simulator.Input, 65280, []uint16{668}, "product_number", "668", "", ""},
}

var families = []struct {
	family            simulator.Family
	name, measurement string
}{
	{simulator.LMV5, "boiler1", "burner"}, {simulator.LMV3, "boiler2", "burner"}, {simulator.LMV6, "boiler3", "burner"},
	{simulator.TR440, "transformer", "temperature_relay"}, {simulator.NVAVM2, "air1", "air_regulator"},
}

// mixedLine has the five families at addresses 1 to 5 of one pty, with the pinned words.
func mixedLine(t *testing.T) (line *simulator.Line, endpoint *simulator.Endpoint, buses string) {
	var devices []*simulator.Device
	var entries []string
	for i, f := range families {
		devices, entries = append(devices, still(f.family, i+1)), append(entries, fmt.Sprintf("name: %s, map: %s, address: %d", f.name, f.family, i+1))
	}
	for _, p := range pinned {
		devices[p.unit-1].Set(p.table, p.address, p.words...)
	}
	line, endpoint = serve(t, "rtu", devices...)
	return line, endpoint, "buses:\n" + bus("room", endpoint, entries...)
}

func checkRules(t *testing.T, line *simulator.Line) {
	t.Helper()
	if broken := line.Violations(); len(broken) > 0 {
		t.Errorf("rules broken: %v", broken)
	}
	for _, d := range line.Devices() {
		if writes := d.Writes(); len(writes) > 0 {
			t.Errorf("%s was written to: %v", d.Family(), writes)
		}
	}
}

// checkStored wants a pinned value, and nothing else, among those read back.
func checkStored[T any](t *testing.T, point, want string, values []T) {
	t.Helper()
	for _, value := range values {
		if got := fmt.Sprintf("%#v", value); got != strings.Replace(want, "true", "1", 1) {
			t.Errorf("%s is stored as %s, want %s", point, got, want)
			return
		}
	}
}

func TestFiveFamiliesReachInfluxDBAndMQTT(t *testing.T) {
	t.Parallel()
	line, _, buses := mixedLine(t)
	influx, config := startInflux(t)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	s := newSite(t, "site: north\n"+buses+config+fmt.Sprintf("mqtt: {url: %q}\n", broker.URL)).run()
	subscriber := broker.Subscribe(t, "modbus/#")
	for _, p := range pinned {
		f, quality := families[p.unit-1], p.quality
		if quality == "" {
			quality = "good"
		}
		topic := "modbus/north/" + f.name + "/" + p.point
		awaitMessage(t, subscriber, topic, `"quality":"`+quality+`"`)
		for _, m := range subscriber.On(topic) {
			if r := parseRecord(t, m.Payload); r.Quality != "stale" && (string(r.Value) != p.value || r.Unit != p.units) {
				t.Errorf("%s: %s, want %s %s", topic, m.Payload, p.value, p.units)
			}
		}
	}
	s.awaitMore("boiler1", "flame_signal", 2)
	s.stop(syscall.SIGTERM)
	checkRules(t, line)

	s.run() // to deliver what a slow server may have left in the outbox
	for _, p := range pinned {
		f := families[p.unit-1]
		where := fmt.Sprintf("site = 'north' AND device = '%s' AND map = '%s'", f.name, f.family)
		var stored []any
		s.await(p.point+" in InfluxDB", func() bool {
			stored = nil
			for _, series := range influx.Query(t, database, fmt.Sprintf("SELECT %s FROM %s WHERE %s", p.point, f.measurement, where)) {
				for _, row := range series.Values {
					stored = append(stored, row[1])
				}
			}
			qualities := slices.Collect(maps.Values(column[string](t, influx, "quality", p.point, where)))
			return len(stored) > 0 || slices.Contains(qualities, p.quality)
		})
		checkStored(t, f.name+" "+p.point, p.value, stored)
	}
	types := fmt.Sprint(influx.Query(t, database, "SHOW FIELD KEYS FROM burner")[0].Values)
	for _, want := range []string{"[phase integer]", "[output float]", "[actual_temperature float]", "[safety_loop integer]", "[startup_count integer]", "[burner_id string]"} {
		if !strings.Contains(types, want) {
			t.Errorf("no field %s in %s", want, types)
		}
	}
}

func TestFiveFamiliesReachVictoriaMetrics(t *testing.T) {
	t.Parallel()
	line, _, buses := mixedLine(t)
	victoria := testserver.VictoriaMetrics(t)
	s := newSite(t, "site: north\n"+buses+fmt.Sprintf("influxdb: {url: %q, token: t, org: plant, bucket: telemetry}\n", victoria.URL)).run()
	export := func(unit int, point string) []testserver.Metric {
		f := families[unit-1]
		return victoria.Export(t, fmt.Sprintf(`%s_%s{site="north",device=%q,map=%q}`, f.measurement, point, f.name, f.family))
	}
	for _, p := range pinned {
		if p.quality == "" && p.value[0] != '"' { // it holds no text
			s.await(p.point+" in VictoriaMetrics", func() bool { return len(export(p.unit, p.point)) == 1 })
			checkStored(t, p.point, p.value, export(p.unit, p.point)[0].Values)
		}
	}
	for _, p := range pinned {
		if got := export(p.unit, p.point); p.quality != "" && len(got) > 0 {
			t.Errorf("%s has no value, but is stored as %v", p.point, got)
		}
	}
	stored := export(1, "phase")[0].Timestamps[0]
	s.await("the stored time among the printed ones", func() bool {
		return slices.ContainsFunc(s.samples("boiler1", "phase"), func(r record) bool { return r.Time.UnixMilli() == stored })
	})
	checkRules(t, line)
}

func TestScanThenReadWithNoEditing(t *testing.T) {
	t.Parallel()
	line, endpoint, _ := mixedLine(t)
	s := newSite(t, "")
	scan := s.command(0, "scan", endpoint.URL(), "--addresses", "1-6")
	s.write("collector.yaml", scan.Stdout())
	s.command(0, "check")
	got := map[string]string{}
	for text := range strings.Lines(s.command(0, "read", "--json").Stdout()) {
		r := parseRecord(t, text)
		got[r.Device+" "+r.Point] = string(r.Value)
	}
	for _, p := range pinned {
		if name := fmt.Sprintf("%s-%d %s", families[p.unit-1].family, p.unit, p.point); got[name] != p.value {
			t.Errorf("%s = %q, want %s, with this config:\n%s", name, got[name], p.value, scan.Stdout())
		}
	}
	for _, d := range line.Devices() {
		if writes := d.Writes(); len(writes) > 0 {
			t.Errorf("%s was written to: %v", d.Family(), writes)
		}
	}
}
