package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

// A plant that a test fills is younger than any window. Here each window begins in the middle of the data, on and off
// the edge of a group.
func TestWindowsThatBeginInsideTheData(t *testing.T) {
	db := testserver.InfluxDB(t, testserver.InfluxOptions{})
	db.CreateDatabase(t, database)
	end := time.Now().Truncate(time.Hour)
	var lines strings.Builder
	for second := range 7200 {
		at := end.Add(time.Duration(second-7199) * time.Second).UnixNano()
		for device, flame := range map[string]int{"strong": 90, "weak": 20} {
			fmt.Fprintf(&lines, "burner,site=s,device=%s,map=lmv5 flame_signal=%d,output=50,startup_count=%di,gas_volume=%d %d\n", device, flame, second, second, at)
		}
	}
	db.Write(t, database, lines.String())

	rule, boards := readRules(t)["Weak flame"], readBoards(t)
	for _, before := range []time.Duration{0, time.Second, 20 * time.Second, 29 * time.Second} {
		now := end.Add(-before)
		if got := slices.Sorted(maps.Keys(rule.firing(t, db, now))); !slices.Equal(got, []string{"s/weak"}) {
			t.Errorf("%v before the hour, the weak flame rule fires for %q", before, got)
		}
		// Both counters rise by one each second.
		v := viewer{db: db, from: now.Add(-10 * time.Minute), to: now, interval: "1m"}.of("s", "weak")
		for _, c := range [][4]string{
			{"burner", "Starts per hour", "Starts", "600"},
			{"burner", "Gas per day", "Gas volume", "600 m³"},
			{"plant", "Starts today", "s / weak", "600"},
		} {
			if got := v.shown(t, boards["collector-metric-"+c[0]].panel(t, c[1]), sum); got[c[2]] != c[3] {
				t.Errorf("%v before the hour, %s is %v, want %s", before, c[1], got, c[3])
			}
		}
	}
}
