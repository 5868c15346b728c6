package e2e

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"modbus-collector/internal/dev/testserver"
)

// pymodbusWrites has a write with each of functions 5, 6 and 16.
var pymodbusWrites = map[string]string{"coil1": "true", "u16_abcd": "4660", "s32_abcd": "-70000"}

// pymodbusMap describes what testdata/pymodbus/server.py serves, and returns the values that it was given.
func pymodbusMap() (text string, want map[string]string) {
	text, want = "name: meter\npoints:\n", map[string]string{}
	add := func(name, settings, value string) {
		if pymodbusWrites[name] != "" {
			settings += ", access: rw"
		}
		text, want[name] = text+fmt.Sprintf("  - {name: %s, %s}\n", name, settings), value
	}
	address := 0
	for _, order := range []string{"abcd", "cdab", "badc", "dcba"} {
		for _, v := range []struct {
			kind  string
			words int
			value string
		}{
			{"u16", 1, "51234"}, {"s16", 1, "-1234"}, {"u32", 2, "3123456789"}, {"s32", 2, "-123456789"}, {"f32", 2, "230.7"},
			{"u64", 4, "12345678901234567890"}, {"s64", 4, "-1234567890123456789"}, {"f64", 4, "-98765.4321"},
		} {
			add(v.kind+"_"+order, fmt.Sprintf("address: %d, type: %s, order: %s", address, v.kind, order), v.value)
			address += v.words
		}
	}
	add("voltage", "table: input, address: 0, scale: 0.1, unit: V", "230.7")
	add("bit0", "table: input, address: 1, bit: 0", "false")
	add("bit8", "table: input, address: 1, bit: 8", "true")
	for address := range 11 {
		add(fmt.Sprint("coil", address), fmt.Sprint("table: coil, address: ", address), fmt.Sprint(address%3 == 0))
		add(fmt.Sprint("contact", address), fmt.Sprint("table: discrete, address: ", address), fmt.Sprint(address%4 == 1))
	}
	return text, want
}

// nullModem returns the paths of two serial ports that are wired together.
func nullModem(t *testing.T) (paths [2]string) {
	var ends [2]*os.File
	for i := range ends {
		end, port, err := pty.Open()
		must(t, err)
		t.Cleanup(func() { _, _ = port.Close(), end.Close() })
		_, err = term.MakeRaw(int(port.Fd()))
		must(t, err)
		ends[i], paths[i] = end, port.Name()
	}
	go pump(ends[0], ends[1])
	go pump(ends[1], ends[0])
	return paths
}

// startPymodbus serves unit 7 in a way, and returns the keys of a bus that reaches it.
func startPymodbus(t *testing.T, way string) (server *testserver.Process, keys string) {
	const python = "/usr/bin/python3" // the one that sees Debian's packages
	if output, err := exec.Command(python, "-c", "import pymodbus, serial_asyncio").CombinedOutput(); err != nil {
		t.Fatalf("this test needs pymodbus 3.0 (on Debian 12, apt-get install python3-pymodbus python3-serial-asyncio): %v\n%s", err, output)
	}
	script, err := filepath.Abs("testdata/pymodbus/server.py")
	must(t, err)
	start := func(scheme, place string) *testserver.Process {
		return testserver.Start(t, testserver.Command{Path: python, Args: []string{script, scheme, place}})
	}
	port := fmt.Sprint(testserver.FreePort(t))
	switch way {
	case "tcp":
		return start("tcp", port), `url: "tcp://127.0.0.1:` + port + `"`
	case "tcp gateway": // with a baud rate, the framing is ours and not the library's
		return start("tcp", port), `url: "tcp://127.0.0.1:` + port + `", baud: 19200`
	}
	ends := nullModem(t)
	server = start("rtu", ends[0])
	if way == "rtu" {
		return server, `url: "rtu://` + ends[1] + `", baud: 19200, parity: none`
	}
	config := filepath.Join(t.TempDir(), "ser2net.yaml")
	must(t, os.WriteFile(config, []byte("connection: &line\n  accepter: tcp,127.0.0.1,"+port+"\n  connector: serialdev(nouucplock),"+ends[1]+",19200n81,local\n"), 0o600))
	testserver.Start(t, testserver.Command{Path: testserver.Program(t, "ser2net", "ser2net"), Args: []string{"-n", "-c", config}})
	return server, `url: "rtuovertcp://127.0.0.1:` + port + `", baud: 19200, parity: none`
}

func TestReadsAndWritesPymodbusWithAUsersMap(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"tcp", "tcp gateway", "rtu", "ser2net"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			server, keys := startPymodbus(t, way)
			config := "buses:\n  - {name: b, " + keys + ", timeout: 2s, devices: [{name: meter, map: ./meter.yaml, address: 7, writable: [u16_abcd, s32_abcd, coil1]}]}\n"
			s := newSite(t, config)
			text, want := pymodbusMap()
			s.write("meter.yaml", text)
			eventually(t, "pymodbus to answer", func() bool {
				if server.Exited() {
					t.Fatal("pymodbus has ended")
				}
				return s.start("read").Wait(patience) == 0
			})
			for point, value := range pymodbusWrites {
				s.command(0, "write", "--", "meter", point, value)
				want[point] = value
			}
			got := map[string]string{}
			for line := range strings.Lines(s.command(0, "read", "--json").Stdout()) {
				r := parseRecord(t, line)
				got[r.Point] = string(r.Value)
			}
			if !maps.Equal(got, want) {
				t.Errorf("got  %v\nwant %v", got, want)
			}
		})
	}
}
