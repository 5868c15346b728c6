package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/internal/base/serialport"
)

func TestScanTakesAHostOrAURL(t *testing.T) {
	for text, want := range map[string]string{
		"gateway": "gateway:502", "192.168.1.50:4001": "192.168.1.50:4001", "[::1]": "[::1]:502", "compressor": "compressor:502",
		"tcp://gateway": "tcp://gateway:502", "rtu://COM3": "rtu://COM3",
		"COM3": "", "/dev/ttyUSB0": "", "ttyUSB0": "", "gateway:70000": "", "gateway:": "", "": "", "http://gateway": "",
	} {
		got, err := scanURL(io.Discard, "", []string{text})
		if _, isUsage := errors.AsType[usageError](err); got != want || isUsage != (want == "") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}

func TestScanWithNoURLListsThePortsAndPicksALoneOne(t *testing.T) {
	root := t.TempDir()
	byID := filepath.Join(root, "dev/serial/by-id/usb-FTDI_A1")
	if err := os.MkdirAll(filepath.Dir(byID), 0o700); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ plug, url, said string }{
		{"null", "", "plug in the RS-485 adapter"},
		{"ttyUSB0", "rtu://" + byID, "scanning " + filepath.Join(root, "dev/ttyUSB0")},
		{"ttyUSB1", "", "ttyUSB1  USB adapter\nthere are several"},
	} {
		_ = os.Symlink("../../ttyUSB0", byID)
		if err := os.WriteFile(filepath.Join(root, "dev", step.plug), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		var said strings.Builder
		url, err := scanURL(&said, serialport.System(root), nil)
		if err != nil {
			said.WriteString(err.Error())
		}
		if url != step.url || !strings.Contains(strings.Join(strings.Fields(said.String()), " "), strings.Join(strings.Fields(step.said), " ")) {
			t.Errorf("with %s: %q, and it says:\n%s", step.plug, url, &said)
		}
	}
}

func TestScanOffersOnlyMapsThatCanIdentifyTheirDevice(t *testing.T) {
	scan, err := newScan(collector.Bus{}, "1")
	if err != nil || len(scan.Maps) == 0 {
		t.Fatalf("%d maps, %v", len(scan.Maps), err)
	}
	for _, m := range scan.Maps {
		if len(m.Identify) == 0 {
			t.Errorf("any meter could be taken for the %s", m.Name)
		}
	}
}
