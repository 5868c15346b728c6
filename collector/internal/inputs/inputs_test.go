package inputs

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// Registers 35 and 37 of a burner that fires on gas, by the bits in the manuals.
const (
	firing = "0: 25=0 28=0 35=0x2D81 37=0x6040 0=60; "
	// stopped is 35 after a shutdown: the air pressure and valve proving switches have opened.
	stopped = "35=0x0D01"
)

// play runs a script of reads, as in "1.5: 35=0x2D81 0=60; ...". It returns the changes, and the times at which the
// bits were asked for.
func play(t *testing.T, family, script string) (changed, asked string) {
	m, err := devicemaps.Load(family, "")
	if err != nil {
		t.Fatal(err)
	}
	table := values.NewTable(m, nil)
	w, start := New(table), time.Unix(1000, 0)
	for step := range strings.SplitSeq(script, ";") {
		at, reads, _ := strings.Cut(strings.TrimSpace(step), ":")
		since, _ := time.ParseDuration(at + "s")
		for i, read := range strings.Fields(reads) {
			address, value, _ := strings.Cut(read, "=")
			word, _ := strconv.ParseUint(value, 0, 16)
			now := start.Add(since + time.Duration(i)*time.Millisecond)
			for _, p := range m.Points {
				if p.Polled() && strconv.Itoa(p.Address) == address {
					table.Put(&table.Decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, []uint16{uint16(word)})[0], now)
				}
			}
			if len(w.Observe(now)) > 0 {
				asked += at + " "
			}
		}
	}
	for _, c := range w.Changed() {
		changed += fmt.Sprintf("%s %t %.0f..%.0f ", c.Point, c.To, c.After.Sub(start).Seconds(), c.Before.Sub(start).Seconds())
	}
	return strings.TrimSpace(changed), strings.TrimSpace(asked)
}

func TestWhatChangedAtAnError(t *testing.T) {
	for name, c := range map[string]struct{ family, script, changed, asked string }{
		"a lost flame changes only what the shutdown explains": {
			"lmv5", firing + "10: 0=60; 11: 0=0 " + stopped + " 37=1", "", "11"},
		"the span starts one refresh before the last read of the old value": {
			"lmv5", firing + "8: 35=0x2D81; 10: 0=60; 11: 0=0 35=0x0901 37=1", "gas_pressure_min_switch false 3..11", "11"},
		"a pressure that is back once the valves have closed": {
			"lmv5", firing + "8: 35=0x2981; 9: 0=60; 10: 0=0 " + stopped + " 37=1", "gas_pressure_min_switch false -5..8", "10"},
		"air pressure that fell while the fan ran": {
			"lmv5", firing + "8: 35=0x0D81; 9: 0=60; 10: 0=0 " + stopped + " 37=1", "air_pressure_switch false -5..8", "10"},
		"air pressure that fell with the fan still on in the safety phase": {
			"lmv5", firing + "9: 0=60; 10: 0=1 " + stopped + " 37=0x40; 30: 0=0 " + stopped + " 37=1", "air_pressure_switch false -5..10", "10 30"},
		"inputs that were read after the shutdown, and before the outputs": {
			"lmv5", firing + "9: 0=60; 10: " + stopped + "; 11: 0=0 " + stopped + " 37=1", "", "11"},
		"a change long before the error": {
			"lmv5", firing + "5: 35=0x2D80; 20: 0=60; 21: 0=0 35=0x0D00 37=1", "", "21"},
		"a change late in the safety phase": {
			"lmv5", firing + "9: 0=60; 10: 0=1 " + stopped + " 37=0; 20: " + stopped + "; 25: 35=0x0C01; 30: 0=0", "", "10 30"},
		"locked out at the first contact": {
			"lmv5", "0: 0=0 " + stopped + "; 1: 35=0x0C01", "", "0"},
		"the code that follows a lockout is no further error": {
			"lmv5", firing + "10: 0=60; 11: 0=0 35=0x0C01 37=1; 12: 25=0x21", "safety_loop false -5..11", "11"},
		"an LMV62 that has locked out anew": {
			"lmv6", firing + "1: 25=7 37=1 35=0x0C01; 50: 25=7 35=0x0C01; 51: 25=8 35=0x0801", "gas_pressure_min_switch false 50..51", "1 1 51"},
		"a fault has the bits read too": {
			"lmv3", firing + "5: 25=4", "", "5"},
		"an LMV62 whose code comes long before its alarm": {
			"lmv6", firing + "8: 35=0x2D81 25=0 37=0x6040; 10: 25=1234 35=0x0C01 37=0; 25: 25=1234 37=0; 30: 37=1", "safety_loop false 8..10", "10 30"},
	} {
		if changed, asked := play(t, c.family, c.script); changed != c.changed || asked != c.asked {
			t.Errorf("%s: changed %q and asked at %q, want %q and %q", name, changed, asked, c.changed, c.asked)
		}
	}
}
