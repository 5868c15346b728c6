package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps/yamlfile"
)

// BusURL checks a bus's URL and returns it in its usual form.
func BusURL(url string) (string, error) {
	scheme, rest, found := strings.Cut(url, "://")
	scheme = strings.ToLower(scheme)
	switch {
	case strings.ContainsFunc(url, func(r rune) bool { return r < ' ' || r == 0x7F || r == '@' }):
		return "", errors.New("a bus's URL holds no user, password or control character")
	case !found && (strings.HasPrefix(url, "/") || strings.HasPrefix(scheme, "com")):
		return "", fmt.Errorf("write a serial port as rtu://%s", url)
	case !found:
		return "", errors.New("expected rtu:///dev/ttyUSB0, rtuovertcp://host:port or tcp://host:502")
	case scheme == "rtu" && strings.HasPrefix(rest, "dev/"):
		return "", fmt.Errorf("a slash is missing: write rtu:///%s", rest)
	case scheme == "rtu" && rest == "":
		return "", errors.New("the port is missing, as in rtu:///dev/ttyUSB0 or rtu://COM3")
	case scheme == "rtu":
		return "rtu://" + rest, nil
	case scheme != "tcp" && scheme != "rtuovertcp":
		return "", fmt.Errorf("unknown kind of bus %.20q%s",
			scheme, yamlfile.Suggest(scheme, []string{"rtu", "rtuovertcp", "tcp"}))
	}
	rest = strings.TrimSuffix(rest, "/")
	if _, _, err := net.SplitHostPort(rest); err != nil && scheme == "tcp" {
		rest += ":502"
	}
	if host, ok := splitAddress(rest, 1); !ok || host == "" {
		return "", fmt.Errorf("expected a host and a port from 1 to 65535, as in %s://gateway:502", scheme)
	}
	return scheme + "://" + rest, nil
}

func loadBuses(c *checker, f *file, units decode.Units, devices *deviceLoader) (buses []collector.Bus) {
	for i, written := range f.Buses {
		isEmpty := written.Devices != nil && len(written.Devices) == 0
		if isEmpty && c.switchedOff != nil {
			continue
		}
		bus := collector.Bus{Name: cmp.Or(written.Name, fmt.Sprint("bus", i+1)), Timeout: written.Timeout}
		c.checkName("the bus name", bus.Name, written.Source, "name")
		if first, taken := c.claim("bus "+strings.ToLower(bus.Name), written.At("name")); taken {
			c.Addf(written.At("name"), "the bus name %q is already used %s", bus.Name, c.where(first))
		}
		bus.URL = loadBusURL(c, written)
		if isEmpty {
			c.Addf(written.At("devices"), "the bus has no devices")
		}
		for _, device := range written.Devices {
			checkAddress(c, device, i, strings.HasPrefix(bus.URL, "tcp:"))
			if d := devices.load(device, written.ListenOnly); d != nil {
				bus.Devices = append(bus.Devices, d)
			}
		}
		setLine(&bus, written)
		setListenOnly(c, &bus, written)
		bus.Serve = loadServe(c, written, units, buses)
		setRS485(c, &bus, written)
		buses = append(buses, bus)
	}
	if buses == nil && c.switchedOff != nil {
		c.Addf(f.At("buses"), "every device is switched off; the collector needs one to read")
	} else if buses == nil && f.Buses != nil {
		c.Addf(f.At("buses"), "`buses` is empty; `collector scan` prints a config for what it finds")
	}
	return buses
}

func loadBusURL(c *checker, written busFile) string {
	if written.URL == "" || written.Bad("url") {
		return ""
	}
	url, err := BusURL(written.URL)
	if err != nil {
		c.Addf(written.At("url"), "url: %v", err)
		return ""
	}
	line := url
	if real, err := filepath.EvalSymlinks(strings.TrimPrefix(url, "rtu://")); err == nil {
		line = real
	}
	// Modbus TCP servers take several connections; a serial line takes one master.
	if first, taken := c.claim("line "+line, written.At("url")); taken && !strings.HasPrefix(url, "tcp:") {
		c.Addf(written.At("url"), "this line is already used %s; list all its devices under one bus", c.where(first))
	}
	return url
}

func checkAddress(c *checker, written deviceFile, bus int, modbusTCP bool) {
	if written.Address == nil || written.Bad("address") {
		return
	}
	address, at := *written.Address, written.At("address")
	if address < 0 || address > 255 || address == 0 && !modbusTCP {
		c.Addf(at, "address %d: must be from 1 to 255 (on Modbus TCP also 0)", address)
	} else if first, taken := c.claim(fmt.Sprint("address ", bus, " ", address), at); taken {
		c.Addf(at, "address %d is already used on this bus, %s; each device needs its own", address, c.where(first))
	}
}

func setRS485(c *checker, bus *collector.Bus, written busFile) {
	bus.RS485 = written.RS485
	bus.InvertRTS = written.InvertRTS
	switch {
	case bus.InvertRTS && !bus.RS485:
		c.Addf(written.At("rs485_invert_rts"), "`rs485_invert_rts` needs `rs485: true`")
	case bus.RS485 && bus.URL != "" && !strings.HasPrefix(bus.URL, "rtu:"):
		c.Addf(written.At("rs485"), "`rs485` is for a serial port of this computer; a gateway switches direction by itself")
	}
}

// setLine fills in the line's settings: where not given, the first factory settings among its devices, or Modbus's own.
func setLine(bus *collector.Bus, written busFile) {
	bus.Baud, bus.Parity, bus.StopBits = written.Baud, written.Parity, written.StopBits
	serial := !strings.HasPrefix(bus.URL, "tcp:")
	for _, d := range bus.Devices {
		bus.Parity = cmp.Or(bus.Parity, d.Map.Serial.FactoryParity)
		if serial {
			bus.Baud = cmp.Or(bus.Baud, d.Map.Serial.FactoryBaud)
		}
	}
	bus.Parity = cmp.Or(bus.Parity, "even")
	if serial {
		bus.Baud = cmp.Or(bus.Baud, 19200)
	}
	// A device that expects one stop bit takes two for a pause, but not the other way round.
	if bus.StopBits == 0 && bus.Parity == "none" && slices.ContainsFunc(bus.Devices, func(d *collector.Device) bool {
		return d.Map.Serial.StopBitsWithoutParity == 2
	}) {
		bus.StopBits = 2
	}
	bus.StopBits = cmp.Or(bus.StopBits, 1)
}
