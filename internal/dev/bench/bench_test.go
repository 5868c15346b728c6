//go:build linux

package main

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// The timings of so short a run mean nothing, so only counts are checked.
func TestEveryScenarioRuns(t *testing.T) {
	t.Setenv("TELEGRAF", "")
	var table strings.Builder
	// The other disk scenarios are disk with another server, and disk-down refuses to run where the temporary folder is in
	// memory.
	args := strings.Fields("-run lmv5,mixed,eight,disk,fleet,fleet-down,few,large,backlog -devices 2 -warm-up 0s -window 2s -line-start-up 0s -line-window 3s -lockouts 1 -disk-window 3s -backlog 1m")
	if err := run(t.Context(), append(args, "-collector", testserver.Binary(t)), &table); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`One LMV5: mean time between reads of the phase \| \d`,
		`Five families: rules broken \| \d`,
		`Eight LMV5: period of an LMV5's phase .* plan's 1\.1\d+ s`,
		`Eight LMV5: the slowest of 1 lockouts is announced after \| \d`,
		`InfluxDB healthy: written to disk per day.* MiB`,
		`\| 2 TCP devices: values read.* \| [1-9][\d.]+ %, 0 lost`,
		`2 TCP devices, InfluxDB down: values read.* \| [1-9][\d.]+ %, 0 lost`,
		`5 TCP devices: peak memory \| [1-9][\d.]+ MiB`,
		`20 TCP devices: peak memory .* x that of 2 `,
		`values in InfluxDB \| [1-9]\d{4} .* \| met \|`,
	} {
		if !regexp.MustCompile(want).MatchString(table.String()) {
			t.Errorf("no row matches %s in\n%s", want, &table)
		}
	}
}

func TestUnknownScenarioIsRefused(t *testing.T) {
	if err := run(t.Context(), []string{"-run", "flet"}, io.Discard); err == nil || !strings.Contains(err.Error(), `"flet"`) {
		t.Errorf("got %v", err)
	}
}

func TestGapsShowAReadThatStopsComing(t *testing.T) {
	window := traffic{from: time.Unix(0, 0), to: time.Unix(20, 0)}
	for _, second := range []int64{1, 2, 5} {
		window.exchanges = append(window.exchanges, simulator.Exchange{Request: simulator.Request{Time: time.Unix(second, 0)}})
	}
	if mean, longest := window.gaps(func(simulator.Exchange) bool { return true }); mean != 2*time.Second || longest != 15*time.Second {
		t.Errorf("mean %s, longest %s; want 2s and 15s", mean, longest)
	}
}

func TestTelegrafIsAskedForEachRegisterOnce(t *testing.T) {
	line, err := newSerialLine(simulator.NoParity, 1, simulator.LMV5)
	if err != nil {
		t.Fatal(err)
	}
	defer line.endpoint.Close()
	r := newReceiver(false)
	defer r.Close()
	names := regexp.MustCompile(`"register\d+"`).FindAllString(telegrafLine(r, line.bus), -1)
	slices.Sort(names)
	if !slices.Contains(names, `"register0"`) || len(slices.Compact(slices.Clone(names))) != len(names) {
		t.Errorf("the fields are %s", names)
	}
}
