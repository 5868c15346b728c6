package devicemaps_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/devicemaps"
)

const ms = time.Millisecond

type wireFacts struct {
	functions             []int
	readWords, writeWords int
	sameTables            bool
	silence, exception    time.Duration
	serial                devicemaps.Serial
}

var lmv3Family = []string{"lmv3", "lmv26", "lmv36", "lmv37.8"}

func TestWireLimitsAgreeWithTheManuals(t *testing.T) {
	all := []int{3, 4, 6, 16}
	serial := func(stopBits, address, baud int, parity string, bauds ...int) devicemaps.Serial {
		return devicemaps.Serial{Bauds: bauds, StopBitsWithoutParity: stopBits, FactoryAddress: address, FactoryBaud: baud, FactoryParity: parity}
	}
	manuals := map[string]wireFacts{
		"lmv5":    {all, 20, 6, true, 20 * ms, 0, serial(1, 0, 0, "", 9600, 19200)},
		"lmv6":    {all, 20, 6, true, 0, 2 * time.Second, serial(2, 1, 0, "none", 9600, 19200, 38400, 57600, 115200)},
		"tr440":   {[]int{3, 16}, 125, 123, false, 0, 0, serial(2, 0, 9600, "even", 9600, 19200)},
		"sdm120":  {[]int{3, 4, 16}, 80, 123, false, 60 * ms, 0, serial(0, 1, 2400, "none", 1200, 2400, 4800, 9600, 19200, 38400)},
		"sdm630":  {[]int{3, 4, 16}, 80, 123, false, 60 * ms, 0, serial(0, 1, 9600, "none", 2400, 4800, 9600, 19200, 38400)},
		"nvav-m2": {all, 125, 123, false, 50 * ms, 0, serial(2, 200, 115200, "even", 9600, 19200, 115200)},
	}
	for _, name := range lmv3Family {
		manuals[name] = wireFacts{all, 20, 6, true, 50 * ms, 0, serial(1, 1, 19200, "none", 9600, 19200)}
	}
	for name, want := range manuals {
		m := builtin(t, name)
		got := wireFacts{m.Limits.Functions, m.Limits.ReadWords, m.Limits.WriteWords, m.Limits.SameTables, m.Timing.Silence, m.Timing.Exception, m.Serial}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n   map %+v\nmanual %+v", name, got, want)
		}
	}
}

func TestReplyTimesAgreeWithTheManuals(t *testing.T) {
	for name, byWords := range map[string]map[int]int64{
		"lmv5":    {1: 25, 2: 50, 3: 75, 4: 75, 9: 125, 10: 125, 15: 175, 16: 175, 18: 200, 20: 225},
		"lmv3":    {1: 50, 6: 50},
		"lmv6":    {1: 50, 20: 50},
		"nvav-m2": {1: 20, 125: 20},
	} {
		m := builtin(t, name)
		for words, want := range byWords {
			if got := m.Timing.ReplyTime(words); got.Milliseconds() != want {
				t.Errorf("%s, %d words: %v, want %d ms", name, words, got, want)
			}
		}
	}
	if m := builtin(t, "lmv5"); m.Poll != (devicemaps.Periods{200 * ms, 5 * time.Second, 25 * time.Second}) || m.Timing.Settle < 25*time.Second {
		t.Errorf("lmv5 polls at %v and settles in %v", m.Poll, m.Timing.Settle)
	}
}

func TestOnlyDefinedAddressesAreReadable(t *testing.T) {
	for _, c := range []struct {
		name  string
		table devicemaps.Table
		want  string
	}{
		{"lmv5", devicemaps.Holding, "[0..32 35 37..137]"},
		{"lmv3", devicemaps.Holding, "[0..130]"},
		{"lmv6", devicemaps.Holding, "[0..32 35 37..137 1305 1307]"},
		{"tr440", devicemaps.Holding, "[0..59]"},
		{"tr440", devicemaps.Input, "[]"},
		{"nvav-m2", devicemaps.Input, "[1..17 65280..65282]"},
		{"nvav-m2", devicemaps.Holding, "[4096..4124 65409..65411]"},
	} {
		m, spans := builtin(t, c.name), devicemaps.Spans{}
		for address := range 0x10000 {
			if last := len(spans) - 1; !m.Readable(c.table, address) {
				continue
			} else if last >= 0 && spans[last].To == int64(address-1) {
				spans[last].To++
			} else {
				spans = append(spans, devicemaps.Span{From: int64(address), To: int64(address)})
			}
		}
		if got := fmt.Sprint(spans); got != c.want {
			t.Errorf("%s %s: %s, want %s", c.name, c.table, got, c.want)
		}
	}
	if got := fmt.Sprint(builtin(t, "lmv5").Limits.Optional[devicemaps.Holding]); got != "[83 84..137]" {
		t.Errorf("lmv5: the blocks of V4.10 and V4.20 are %s", got)
	}
}

func TestHistoriesAgreeWithTheManuals(t *testing.T) {
	for name, want := range map[string]string{
		"lmv5": "400..528 by 16 in reads of 16; 544..704 by 8 in reads of 16",
		"lmv3": "544..736 by 8 in reads of 16", // 25 records, as the manual numbers them
		"lmv6": "",
	} {
		var got []string
		for _, h := range builtin(t, name).Histories {
			got = append(got, fmt.Sprintf("%d..%d by %d in reads of %d", h.Address, h.Address+(h.Records-1)*h.Words, h.Words, h.Words*h.RecordsPerRead))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("%s: %q, want %q", name, got, want)
		}
	}
}

func TestBurnersShareNamesAndRemoteControl(t *testing.T) {
	kinds := map[string]devicemaps.Kind{"output": devicemaps.KindFloat, "flame_signal": devicemaps.KindFloat, "alarm": devicemaps.KindBool, "lockout": devicemaps.KindBool}
	for _, name := range []string{"phase", "output_stage", "error_code", "error_class", "error_phase", "startup_count", "hours_run", "lockout_count"} {
		kinds[name] = devicemaps.KindInteger
	}
	for _, name := range slices.Concat(lmv3Family, []string{"lmv5", "lmv6"}) {
		m := builtin(t, name)
		for point, kind := range kinds {
			if p := m.Point(point); p == nil || p.Kind != kind {
				t.Errorf("%s: %s is missing or of another kind", name, point)
			}
		}
		r := m.Remote
		if m.Measurement != "burner" || r.Mode.Address != 41 || r.Local != 0 || r.Remote != 1 || r.Operation.Address != 43 {
			t.Errorf("%s: measurement %s, remote control %+v", name, m.Measurement, r)
		}
		// The setpoint at 44 counts in "auto" (0), and the output at 45 in "on" (1).
		for _, p := range m.Points {
			operation, target := r.Targets[p]
			if target != (p.Address == 44 || p.Address == 45) || target && operation != int64(p.Address-44) {
				t.Errorf("%s: %s is a target: %v, with operation %d", name, p.Name, target, operation)
			}
		}
	}
}

// InfluxDB refuses a field whose type differs from the one that another map wrote first.
func TestAFieldHasOneTypeAndUnitInItsMeasurement(t *testing.T) {
	first := map[string]*devicemaps.Point{}
	for _, name := range devicemaps.Names() {
		m := builtin(t, name)
		for _, p := range m.Points {
			key := m.Measurement + "." + p.Name
			if other := first[key]; other == nil {
				first[key] = p
			} else if other.Kind != p.Kind || other.Unit != p.Unit {
				t.Errorf("%s differs in %s", key, name)
			}
		}
	}
}
