package service

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/internal/base/serialport"
)

// lineSettings are those of a bus, as the running collector has it.
type lineSettings struct {
	URL, Parity      string
	Baud, StopBits   int
	RS485, InvertRTS bool
}

// lineAddress returns a serial port's path or a gateway's HOST:PORT, whatever the framing.
func lineAddress(url string) (line string, isSerial bool) {
	if path, isSerial := strings.CutPrefix(url, "rtu://"); isSerial {
		return path, true
	}
	if _, address, hasScheme := strings.Cut(url, "://"); hasScheme {
		url = address
	}
	host, port, _ := net.SplitHostPort(strings.ToLower(url))
	if host == "localhost" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), false
}

func isSameLine(urlA, urlB string) bool {
	a, isSerial := lineAddress(urlA)
	b, _ := lineAddress(urlB)
	return a == b || isSerial && serialport.Same(a, b)
}

// answerLine returns nil if the line is none of ours.
func (s *Service) answerLine(_ context.Context, url string) (*lineSettings, error) {
	buses := s.outputs.current().Buses
	i := slices.IndexFunc(buses, func(b collector.Bus) bool { return isSameLine(url, b.URL) })
	if i < 0 {
		return nil, nil
	}
	b := buses[i]
	return &lineSettings{b.URL, b.Parity, b.Baud, b.StopBits, b.RS485, b.InvertRTS}, nil
}

func (s *Service) answerRead(ctx context.Context, message json.RawMessage) (json.RawMessage, error) {
	return s.AnswerRelay(ctx, message)
}

// ShareLine makes a command's bus read through the running collector that has its line, if there is one.
// dataDir is that of the command's config, or "" if it has none. The bus may leave out its framing, baud rate or
// parity.
func ShareLine(ctx context.Context, dataDir string, bus *collector.Bus) error {
	dir, running, err := findLine(ctx, dataDir, bus.URL)
	if running == nil || err != nil {
		return err
	}
	_, isSerial := lineAddress(bus.URL)
	scheme, _, hasScheme := strings.Cut(bus.URL, "://")
	// Values that come in spite of wrong settings would make them look right.
	if hasScheme && !strings.HasPrefix(running.URL, scheme+"://") {
		return fmt.Errorf("the collector on %s has this line as %s; use that URL, or stop the collector to try another",
			dir, running.URL)
	} else if isSerial && (bus.Baud != 0 && bus.Baud != running.Baud || bus.Parity != "" && bus.Parity != running.Parity) {
		return fmt.Errorf("the collector on %s has this port at %d baud, parity %s; "+
			"reload it, or stop it to try other settings", dir, running.Baud, running.Parity)
	}
	bus.URL, bus.RS485, bus.InvertRTS = running.URL, running.RS485, running.InvertRTS
	if running.Baud != 0 {
		bus.Baud, bus.Parity, bus.StopBits = running.Baud, running.Parity, running.StopBits
	}
	bus.Relay = func(ctx context.Context, message []byte) ([]byte, error) {
		return ask[json.RawMessage](ctx, dir, "read", json.RawMessage(message))
	}
	return nil
}

// findLine asks the collector on the command's own data_dir, then one that has announced the line.
func findLine(ctx context.Context, dataDir, url string) (dir string, running *lineSettings, err error) {
	if dataDir != "" && isListening(ctx, dataDir) {
		running, err = ask[*lineSettings](ctx, dataDir, "line", url)
		if running != nil || err != nil {
			return dataDir, running, err
		}
	}
	line, isSerial := lineAddress(url)
	names := []string{line}
	if isSerial {
		names = serialport.Local.Names(line)
	}
	for _, name := range names {
		dir = announcedBy(ctx, name)
		if dir == "" {
			continue
		}
		// A config with another data_dir is another installation, and a serial port belongs to one.
		// A gateway may serve several, and is better shared than given a second master.
		if isSerial && dataDir != "" && dataDir != dir {
			return dir, nil, fmt.Errorf("%s: the port is in use by another collector, whose data_dir is %s; "+
				"give its config with -c", line, dir)
		}
		running, err = ask[*lineSettings](ctx, dir, "line", url)
		return dir, running, err
	}
	return "", nil, nil
}

func isListening(ctx context.Context, dir string) bool {
	conn, err := dialControl(ctx, dir)
	return err == nil && conn.Close() == nil
}
