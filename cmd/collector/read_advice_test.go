package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/internal/simulator"
)

func TestReadNamesTheBaseAndFailsIfNothingIsRead(t *testing.T) {
	t.Parallel()
	meter := simulator.MustDevice(simulator.Generic, 1, simulator.Options{Still: true})
	meter.Set(simulator.Holding, 0, 0x4366, 0x8000)
	meter.SetMissing(simulator.Holding, 100, 65535, simulator.RefuseWithException)
	line := simulator.NewLine(simulator.LineOptions{}, meter)
	line.SetInstant(true)
	endpoint, err := line.ListenTCP("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer endpoint.Close()
	path := configFile(t, `buses: [{url: "`+endpoint.URL()+`", devices: [{name: a, map: ./m.yaml, address: 1}]}]`)
	writeMap := func(base string) {
		text := "name: m\npoints: [{name: voltage, address: 40001, type: f32}]\n" + base
		if err := os.WriteFile(filepath.Join(filepath.Dir(path), "m.yaml"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	writeMap("")
	if _, stderr, code := call("read", "-c", path); code != 1 || !strings.Contains(stderr, "- `address_base: 40001` gives voltage 230.5") {
		t.Errorf("exit %d:\n%s", code, stderr)
	}
	for _, args := range [][]string{{"check"}, {"plan"}, {"read"}, {"read", "a"}, {"history", "a"}, {"write", "a", "voltage", "1"}} {
		if _, stderr, _ := call(append(args, "-c", path)...); strings.Count(stderr, "If its manual counts from 40001") != 1 {
			t.Errorf("%s says:\n%s", args, stderr)
		}
	}
	writeMap("address_base: 40001\ntypes: {f32: {unconfirmed: It may be in kV.}}")
	for _, args := range [][]string{{"read", "-c", path}, {"maps", filepath.Join(filepath.Dir(path), "m.yaml")}} {
		if _, stderr, code := call(args...); code != 0 || stderr != "warning: m: unconfirmed for voltage: It may be in kV.\n" {
			t.Errorf("%s gives exit %d:\n%s", args[0], code, stderr)
		}
	}
	writeMap("address_base: 40001")
	if stdout, stderr, code := call("read", "-c", path); code != 0 || stderr != "" || !strings.Contains(stdout, "230.5") {
		t.Errorf("exit %d:\n%s%s", code, stdout, stderr)
	}
}
