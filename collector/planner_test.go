package collector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
)

// randomMap is what the test knows of a map, apart from the loader and the planner.
type randomMap struct {
	points      []randomPoint
	readable    map[int]bool
	maxWords    int
	first, last time.Duration // reply time at 1 and at 21 words
	silence     time.Duration
	tables      int
}

type randomPoint struct {
	table, address, words int
	tier                  devicemaps.Tier
}

func newRandomMap(random *rand.Rand) (randomMap, string) {
	m := randomMap{readable: map[int]bool{}, maxWords: 4 + random.IntN(17), silence: time.Duration(random.IntN(50)) * time.Millisecond, tables: 1 + random.IntN(2)}
	m.first = time.Duration(random.IntN(50)) * time.Millisecond
	m.last = m.first + time.Duration(random.IntN(12))*20*time.Millisecond
	var points, readable []string
	for table := range m.tables {
		for address := random.IntN(3); address < 36; {
			kind := []struct {
				name  string
				words int
			}{{"u16", 1}, {"u16", 1}, {"s32", 2}, {"date", 3}, {"f64", 4}}[random.IntN(5)]
			add := func(name string, address, words int) {
				p := randomPoint{table, address, words, devicemaps.Tier(random.IntN(4))}
				points = append(points, fmt.Sprintf("{name: p%d, table: %s, address: %d, type: %s, tier: %s}", len(points), devicemaps.Table(table), address, name, p.tier))
				m.points = append(m.points, p)
			}
			add(kind.name, address, kind.words)
			if random.IntN(8) == 0 {
				add("u16", address+kind.words-1, 1) // a second view of the same register
			}
			gap := max(0, random.IntN(8)-3)
			for i := range kind.words + gap {
				if open := table == 0 && random.IntN(6) > 0; i < kind.words || open {
					m.readable[table*1000+address+i] = true
					if open {
						readable = append(readable, fmt.Sprint(address+i))
					}
				}
			}
			address += kind.words + gap
		}
	}
	return m, fmt.Sprintf("{name: m, limits: {read_words: %d, readable: {holding: [%s]}}, timing: {reply: {1: %s, 21: %s}, silence: %s}, points: [%s]}",
		m.maxWords, strings.Join(readable, ", "), m.first, m.last, m.silence, strings.Join(points, ", "))
}

func (m randomMap) legal(table, address, count int) bool {
	for i := range count {
		if !m.readable[table*1000+address+i] {
			return false
		}
	}
	return count <= m.maxWords && !slices.ContainsFunc(m.points, func(p randomPoint) bool {
		cuts := func(at int) bool { return p.address < at && at < p.address+p.words }
		return p.table == table && (cuts(address) || cuts(address+count))
	})
}

// cost is at 9600 baud and 11 bits: 8 characters out, 5 and the data back, 3.5 of silence, and 1 ms of our own.
func (m randomMap) cost(count int) float64 {
	return (8+5+2*float64(count)+3.5)*11/9600 + 0.001 + (m.first + (m.last-m.first)*time.Duration(count-1)/20 + m.silence).Seconds()
}

func (p randomPoint) in(table, address, count int) bool {
	return p.table == table && address <= p.address && p.address+p.words <= address+count
}

// cheapest tries every legal read that holds the first point, and so on for the points that it leaves.
func (m randomMap) cheapest(points []randomPoint, known map[string]float64) float64 {
	key := fmt.Sprint(points)
	if best, ok := known[key]; ok || len(points) == 0 {
		return best
	}
	best, first := math.Inf(1), points[0]
	for address := range first.address + 1 {
		for count := 1; count <= m.maxWords; count++ {
			if first.in(first.table, address, count) && m.legal(first.table, address, count) {
				left := slices.DeleteFunc(slices.Clone(points), func(p randomPoint) bool { return p.in(first.table, address, count) })
				best = min(best, m.cost(count)+m.cheapest(left, known))
			}
		}
	}
	known[key] = best
	return best
}

func TestPlansOfRandomMapsAreLegalWholeAndCheapest(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	for seed := range uint64(300) {
		m, text := newRandomMap(rand.New(rand.NewPCG(seed, 0)))
		plan := Bus{URL: "rtu:///x", Baud: 9600, Parity: "even", StopBits: 1, Devices: []*Device{deviceOf(parseMap(t, text), 1)}}.Plan()
		left, decoded := slices.Clone(m.points), 0
		for tier := devicemaps.Fast; tier <= devicemaps.Constant; tier++ {
			wanted := slices.DeleteFunc(slices.Clone(left), func(p randomPoint) bool { return p.tier != tier })
			var cost float64
			for _, r := range plan.Reads {
				if r.Tier != tier {
					continue
				}
				if !m.legal(int(r.Table), r.Address, r.Count) {
					t.Fatalf("seed %d: the read of %d from %d is not legal in %s", seed, r.Count, r.Address, text)
				}
				cost, decoded = cost+m.cost(r.Count), decoded+len(r.Points)
				left = slices.DeleteFunc(left, func(p randomPoint) bool { return p.in(int(r.Table), r.Address, r.Count) })
			}
			if slices.ContainsFunc(left, func(p randomPoint) bool { return p.tier == tier }) {
				t.Fatalf("seed %d: a %s point is not covered in %s", seed, tier, text)
			}
			if best := m.cheapest(wanted, map[string]float64{}); cost > best+1e-6 {
				t.Fatalf("seed %d: the %s reads cost %v s, and %v s is possible, in %s", seed, tier, cost, best, text)
			}
		}
		if decoded != len(m.points) {
			t.Fatalf("seed %d: %d points are decoded, of %d", seed, decoded, len(m.points))
		}
	}
}

func TestLMV5FastPassTakesWhatTheManualAllows(t *testing.T) {
	plan := Bus{URL: "rtu:///x", Baud: 19200, Parity: "none", StopBits: 1, Devices: []*Device{deviceOf(builtin(t, "lmv5"), 1)}}.Plan()
	var pass time.Duration
	for _, r := range plan.Reads {
		if r.Tier == devicemaps.Fast {
			pass += r.Cost
		}
	}
	// 0-15, 25-28, 40-45 and 131: 370 ms to reply, 106 characters, and four times 20 ms, 3.5 characters and 1 ms of our
	// own.
	if want := 516500 * time.Microsecond; (pass - want).Abs() > time.Millisecond {
		t.Errorf("a fast pass takes %s, want %s", pass, want)
	}
	if !slices.Contains(plan.Reads[0].Points, plan.Reads[0].Device.Map.Point("flame_signal")) {
		t.Error("the flame signal, a medium point at 13, does not ride along in the read of 0 to 15")
	}
}

func TestPlanWarnsOfLinesThatCannotWork(t *testing.T) {
	for _, c := range []struct {
		baud, stopBits int
		parity, maps   string
		want           string
	}{
		{19200, 1, "even", "lmv5 lmv3 lmv6 tr440 nvav-m2", ""},
		{19200, 1, "none", "lmv5", ""},
		{115200, 1, "even", "nvav-m2 lmv5", "d2 (lmv5) cannot run at 115200 baud"},
		{19200, 2, "none", "lmv5 lmv6", "set them all and the bus to even parity"},
		{19200, 1, "none", "tr440", "2 stop bits are needed"},
		{19200, 2, "even", "tr440", "with parity these devices use 1 stop bit"},
		{9600, 1, "even", strings.Repeat("lmv5 ", 8), "raise the line to 19200 baud, split the devices"},
	} {
		bus := Bus{URL: "rtu:///x", Baud: c.baud, Parity: c.parity, StopBits: c.stopBits}
		for i, name := range strings.Fields(c.maps) {
			bus.Devices = append(bus.Devices, deviceOf(builtin(t, name), i+1))
		}
		if got := strings.Join(bus.Plan().Warnings, "\n"); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s at %d %s: the warnings are %q, want %q", c.maps, c.baud, c.parity, got, c.want)
		}
	}
}

func TestPlanWarnsOfATimeoutThatNoReplyCanMeet(t *testing.T) {
	for timeout, want := range map[time.Duration]bool{0: false, 10 * time.Millisecond: true, time.Second: false} {
		bus := Bus{URL: "rtu:///x", Baud: 19200, Parity: "even", StopBits: 1, Timeout: timeout, Devices: []*Device{deviceOf(builtin(t, "lmv5"), 1)}}
		if got := strings.Join(bus.Plan().Warnings, "\n"); strings.Contains(got, "raise `timeout`") != want {
			t.Errorf("with %s, the warnings are %q", timeout, got)
		}
	}
}
