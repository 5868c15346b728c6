package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/serialport"
)

func settingOf(baud int, parity string) string {
	if baud == 0 || parity == "" {
		return ""
	}
	return fmt.Sprintf(" at %d baud, parity %s", baud, parity)
}

func describeFound(f collector.Found) string {
	what := "unknown"
	if f.Map != nil {
		what = f.Map.Name
	}
	if f.Identity != "" {
		what += " (" + f.Identity + ")"
	}
	return fmt.Sprintf("address %d%s: %s", f.Address, settingOf(f.Baud, f.Parity), what)
}

// printConfig prints a config for the setting with the most known devices, and reports whether there were any.
func printConfig(out io.Writer, bus collector.Bus, found []collector.Found) bool {
	slices.SortStableFunc(found, func(a, b collector.Found) int { return cmp.Compare(a.Address, b.Address) })
	var chosen []collector.Found
	for _, f := range found {
		alike := slices.DeleteFunc(slices.Clone(found), func(other collector.Found) bool {
			return other.Map == nil || other.Baud != f.Baud || other.Parity != f.Parity
		})
		if len(alike) > len(chosen) {
			chosen = alike
		}
	}
	if len(chosen) > 0 {
		printBus(out, bus, chosen)
	}
	for _, f := range found {
		switch {
		case f.Map == nil:
			fmt.Fprintf(out, "      # %s. It needs a map of its own.\n", describeFound(f))
		case !slices.Contains(chosen, f):
			fmt.Fprintf(out, "      # %s. A line has one setting: change this device's, then add\n      # - %s\n",
				describeFound(f), deviceEntry(f.Map, f.Address))
		}
	}
	if len(chosen) > 0 {
		fmt.Fprint(out, `
http: {listen: "127.0.0.1:8080"}
# notify: [{ntfy: "https://ntfy.sh/YOUR-SECRET-TOPIC"}] # lockouts on your phone; try it with: collector notify --test
# influxdb: {url: "http://localhost:8086", token: "${INFLUX_TOKEN}", org: plant, bucket: telemetry}
# mqtt: {url: "tcp://localhost:1883", home_assistant: true}
`)
	}
	return len(chosen) > 0
}

func printBus(out io.Writer, bus collector.Bus, devices []collector.Found) {
	printConfigStart(out, bus.URL)
	if baud := devices[0].Baud; baud != 0 {
		fmt.Fprintf(out, "    baud: %d\n", baud)
	} else {
		fmt.Fprintln(out, "    # baud: 19200 # set this and parity to the gateway's line, "+
			"so that plans and timeouts are right")
	}
	printParityAndRS485(out, devices[0].Parity, bus)
	if bus.Timeout > 0 {
		fmt.Fprintf(out, "    # timeout: %s # if the gateway needs it\n", bus.Timeout)
	}
	fmt.Fprintln(out, "    devices:")
	for _, f := range devices {
		fmt.Fprintf(out, "      - %s # %s\n", deviceEntry(f.Map, f.Address), cmp.Or(f.Identity, f.Map.Model))
		printOptionHints(out, f.Map)
	}
}

// unknownMap stands where the user has to choose. A guess would give false values, and this fails `collector check`.
const unknownMap = "CHOOSE"

func printListeningConfig(out io.Writer, bus collector.Bus, units []collector.OverheardUnit) {
	printConfigStart(out, bus.URL)
	fmt.Fprintln(out, "    listen_only: true")
	if bus.Baud != 0 {
		fmt.Fprintf(out, "    baud: %d\n", bus.Baud)
	}
	printParityAndRS485(out, bus.Parity, bus)
	fmt.Fprintln(out, "    devices:")
	for _, u := range units {
		var candidates []string
		for _, m := range u.Candidates {
			candidates = append(candidates, m.Name)
		}
		switch {
		case !answers(u):
			fmt.Fprintf(out, "      # address %d is asked, but does not answer\n", u.Address)
		case u.Map != nil:
			fmt.Fprintf(out, "      - %s # %s\n", deviceEntry(u.Map, u.Address),
				printable(strings.TrimSpace(u.Map.Model+" "+u.Identity)))
			printOptionHints(out, u.Map)
			for _, p := range u.UnitsNeeded {
				fmt.Fprintf(out, "        # Add options: {%s: ...} with %s. The master does not read it.\n", p.Name, p.Choices())
			}
		case len(candidates) > 0:
			fmt.Fprintf(out, "      - {name: device-%d, map: %s, address: %d} # its reads would fit %s\n", u.Address,
				unknownMap, u.Address, strings.Join(candidates, ", "))
		default:
			fmt.Fprintf(out, "      - {name: device-%d, map: %s, address: %d} # its reads fit no built-in map\n", u.Address,
				unknownMap, u.Address)
		}
	}
	fmt.Fprint(out, "\nhttp: {listen: \"127.0.0.1:8080\"}\n")
}

// printConfigStart names a USB adapter by a path that outlasts replugging.
func printConfigStart(out io.Writer, url string) {
	if path, isSerial := strings.CutPrefix(url, "rtu://"); isSerial {
		url = "rtu://" + serialport.Local.StablePath(path)
	}
	fmt.Fprintf(out, "site: plant # each collector needs a site name of its own\nbuses:\n  - name: bus1\n    url: %q\n",
		url)
}

func printParityAndRS485(out io.Writer, parity string, bus collector.Bus) {
	if parity != "" {
		fmt.Fprintf(out, "    parity: %s\n", parity)
	}
	if bus.RS485 {
		fmt.Fprintf(out, "    rs485: true\n    rs485_invert_rts: %t\n", bus.InvertRTS)
	}
}

func deviceEntry(m *devicemaps.Map, address int) string {
	return fmt.Sprintf("{name: %s-%d, map: %[1]s, address: %[2]d}", m.Name, address)
}

func printOptionHints(out io.Writer, m *devicemaps.Map) {
	for _, option := range m.Options {
		fmt.Fprintf(out, "        # Add options: {%s: ...} with one of %s. %s\n", option.Name,
			strings.Join(option.Values, ", "), option.Note)
	}
}
