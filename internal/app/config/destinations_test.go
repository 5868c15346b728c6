package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestKeysOfDelivery(t *testing.T) {
	for keys, want := range map[[2]string]string{
		{"", ""}: "2m0s false 0",
		{", clock_wait: 0s, quality: wide", ", max_rate: 50"}: "0s false 50",
		{", clock_wait: 10m, quality: Narrow", ""}:            "10m0s true 0",
		{", clock_wait: 2h", ""}:                              "clock_wait",
		{", quality: long", ""}:                               "narrow",
		{"", ", max_rate: 0"}:                                 "max_rate",
	} {
		text := strings.NewReplacer("bucket: telemetry", "bucket: telemetry"+keys[0], "home_assistant: true", "home_assistant: true"+keys[1]).Replace(example)
		c, err := load(t, t.TempDir(), text, Whole)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(c.InfluxDB.ClockWait, c.InfluxDB.NarrowQuality, c.MQTT.MaxRate)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", keys, got, want)
		}
	}
}

func TestSeveralURLs(t *testing.T) {
	const buses = "buses: [{url: 'tcp://plant:502', devices: [{name: b, map: lmv3, address: 1}]}]\n"
	for written, want := range map[string]string{
		`tcp://a`:                        "tcp://a:1883 as ",
		`["ssl://a", "tcp://u:p@b:1"]`:   "ssl://a:8883 tcp://b:1 as u",
		`"tcp://a, tcp://b ws://c/mqtt"`: "tcp://a:1883 tcp://b:1883 ws://c/mqtt as ",
		`["tcp://u:p@a", "tcp://u:q@b"]`: "url number 2 has another login",
		`["tcp://a", "b:1883"]`:          "url number 2: expected SCHEME",
		`[""]`:                           "url: expected SCHEME",
		`[]`:                             "give 1 to 16 URLs",
		strings.Repeat("tcp://a ", 17):   "give 1 to 16 URLs",
	} {
		c, err := Parse("test", []byte(buses+"mqtt:\n  url: "+written))
		got := fmt.Sprint(err)
		if err == nil {
			got = c.MQTT.URL + " as " + c.MQTT.Username
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", written, got, want)
		}
	}
}

func TestAMeteredLink(t *testing.T) {
	c, err := load(t, t.TempDir(), "link: metered\n"+example, Whole)
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(c.MQTT.Metered, c.InfluxDB.Metered, c.InfluxDB.HealthInterval); got != "true true 30s" {
		t.Errorf("got %s, want both metered, and health each 30s", got)
	}
	if !strings.Contains(fmt.Sprint(c.Warnings), "boiler2 has writable points") {
		t.Errorf("no warning of what commands cost: %q", c.Warnings)
	}
}
