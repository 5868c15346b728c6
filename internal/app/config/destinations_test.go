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
