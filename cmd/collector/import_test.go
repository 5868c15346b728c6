package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
)

func TestImportPrintsOnlyTheMapOnStdout(t *testing.T) {
	list := filepath.Join(t.TempDir(), "meter.csv")
	if err := os.WriteFile(list, []byte("Address,Name,Type,Step\n30002,Voltage,2,10\n30003,Current,what,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	if code := execute(t.Context(), []string{"import", list}, &stdout, &stderr); code != exitUsage || stdout.Len() > 0 || !strings.Contains(stderr.String(), "--base") {
		t.Fatalf("without flags: exit %d\n%s%s", code, &stdout, &stderr)
	}
	if code := execute(t.Context(), []string{"import", list, "--base", "40001", "--column", "Step=divide", "--type", "2=u16"}, &stdout, &stderr); code != 0 || !strings.Contains(stderr.String(), `meter.csv:3: skipped "Current"`) {
		t.Fatalf("with flags: exit %d\n%s", code, &stderr)
	}
	m, err := devicemaps.Parse("meter.yaml", []byte(stdout.String()))
	if err != nil || len(m.Points) != 1 || m.Points[0].Table.String() != "input" || m.Points[0].Address != 1 {
		t.Errorf("%v\n%s", err, &stdout)
	}
}

func TestImportTriesTheMapOnTheDevice(t *testing.T) {
	t.Parallel()
	meter := simulator.MustDevice(simulator.Generic, 7, simulator.Options{Still: true})
	meter.Set(simulator.Holding, 0, 655, 1500, 0, 0x4142, 0x4344, 0x4546, 0x4748, 0x4900)
	meter.Set(simulator.Coil, 3, 1)
	meter.SetMissing(simulator.Holding, 8, 65535, simulator.RefuseWithException)
	line := simulator.NewLine(simulator.LineOptions{}, meter)
	line.SetInstant(true)
	endpoint, err := line.ListenTCP("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer endpoint.Close()
	list := filepath.Join(t.TempDir(), "meter.csv")
	rows := "Address,Name,Type,Unit,Length\n0,Flow,s16,0.1 °C\n1,Power,u32,W\n3,Model,string,,5 words\n3,Pump,Coil"
	if err := os.WriteFile(list, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		flags             string
		code              int
		hasMap, hasDoubts bool
		want              []string
	}{
		{"--address 7 --base 0 --order cdab", 0, true, false, []string{
			"flow 0 028F (655) 65.5 °C", "power 1 05DC 0000 1500 W", "ABCDEFGHI", "pump coil 3 0001 (1) true", "not given: 0",
		}},
		{"--address 7 --base 0 --order abcd", 0, true, true, []string{
			"98304000 W implausible; `order: cdab` gives 1500 W", "make sense with --order cdab",
		}},
		{"--address 7", exitUsage, false, false, []string{"tried with --base 0 --order abcd", "--order cdab", "How do the addresses"}},
		{"--address 8 --base 0 --order cdab --timeout 20ms", 1, false, false, []string{"address 8 on tcp://", "did not answer"}},
		{"--base 0 --order cdab", exitUsage, false, false, []string{"needs the device's --address"}},
	} {
		stdout, stderr, code := call(append([]string{"import", list, "--try", endpoint.URL()}, strings.Fields(c.flags)...)...)
		if code != c.code || (stdout != "") != c.hasMap || strings.Contains(stdout, "unconfirmed") != c.hasDoubts {
			t.Errorf("%s: exit %d, want %d; a map: %v, with doubts: %v\n%s%s", c.flags, code, c.code, c.hasMap, c.hasDoubts, stdout, stderr)
		}
		for _, want := range c.want {
			if !strings.Contains(strings.Join(strings.Fields(stderr), " "), want) {
				t.Errorf("%s: %q is not in\n%s", c.flags, want, stderr)
			}
		}
	}
}
