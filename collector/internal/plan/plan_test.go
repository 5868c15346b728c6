package plan

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const ms = time.Millisecond

// line takes 1 ms for a character.
var line = wire.Settings{Baud: 11000, Parity: "even", StopBits: 1}

func deviceOf(t *testing.T, text string) *Device {
	t.Helper()
	m, err := devicemaps.Parse("test.yaml", []byte("name: test\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	return &Device{Map: m, Poll: m.Poll}
}

func check[T comparable](t *testing.T, what string, want, got []T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestPlan(t *testing.T) {
	const three = "points: [{name: a, address: 0, tier: fast}, {name: b, address: 1, tier: fast}, " +
		"{name: c, address: 2, tier: fast}]"
	for name, c := range map[string]struct {
		text             string
		exclude          []string
		tiers            map[string]devicemaps.Tier
		unsupported, cut []bool
		want             []string
	}{
		"neighbours share a read": {text: three, want: []string{"fast holding 0..2 [a b c]"}},
		"an undefined address is not read": {
			text: "points: [{name: a, address: 0, tier: fast}, {name: b, address: 2, tier: fast}]",
			want: []string{"fast holding 0 [a]", "fast holding 2 [b]"},
		},
		"the limit does not split a value": {
			text: "limits: {read_words: 2}\n" +
				"points: [{name: a, address: 0, tier: fast}, {name: b, address: 1, type: u32, tier: fast}]",
			want: []string{"fast holding 0 [a]", "fast holding 1..2 [b]"},
		},
		"a slow point rides in a fast read": {
			text: three, tiers: map[string]devicemaps.Tier{"b": devicemaps.Slow}, want: []string{"fast holding 0..2 [a b c]"},
		},
		"a slow point at the end has its own": {
			text: three, tiers: map[string]devicemaps.Tier{"c": devicemaps.Slow},
			want: []string{"fast holding 0..1 [a b]", "slow holding 2 [c]"},
		},
		"an excluded point is passed over": {text: three, exclude: []string{"b"}, want: []string{"fast holding 0..2 [a c]"}},
		"an unsupported one is avoided": {
			text: three, unsupported: []bool{false, true, false}, want: []string{"fast holding 0 [a]", "fast holding 2 [c]"},
		},
		"a cut splits a read": {
			text: three, cut: []bool{false, false, true}, want: []string{"fast holding 0..1 [a b]", "fast holding 2 [c]"},
		},
		"a unit comes with its value": {
			text: "points: [{name: a, address: 0, tier: fast, cases: [{when: {u: 0}, unit: V}]}, " +
				"{name: u, address: 1, tier: slow}]",
			want: []string{"fast holding 0..1 [a u]"},
		},
		"unless it is a setting": {
			text: "points: [{name: a, address: 0, tier: fast, cases: [{when: {u: 0}, unit: V}]}, " +
				"{name: u, address: 1, tier: slow, setting: true}]",
			want: []string{"fast holding 0 [a]", "slow holding 1 [u]"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := deviceOf(t, c.text)
			d.Exclude, d.Tiers = c.exclude, c.tiers
			var got []string
			for _, r := range (Cache{}).Planner(d, line).Plan(c.unsupported, c.cut) {
				var names []string
				for _, p := range r.Points {
					names = append(names, p.Name)
				}
				got = append(got, fmt.Sprintf("%s %s %s", r.Tier, r.Extent, names))
			}
			check(t, "reads", c.want, got)
		})
	}
}

func TestCost(t *testing.T) {
	d := deviceOf(t, "timing: {reply: {1: 10ms, 11: 30ms}, silence: 20ms}\npoints: [{name: a, address: 0}]")
	p := Cache{}.Planner(d, line)
	// A request has 8 characters and a reply 5 and its words. The gap is 3.5 characters, and the turnaround 1 ms.
	const fixed = 13*ms + 20*ms + 3500*time.Microsecond + ms
	check(t, "costs of 1 and 11 words", []time.Duration{fixed + 2*ms + 10*ms, fixed + 22*ms + 30*ms},
		[]time.Duration{
			p.Cost(Extent{Count: 1, Table: devicemaps.Holding}), p.Cost(Extent{Count: 11, Table: devicemaps.Holding}),
		})
}

func TestShare(t *testing.T) {
	fast := func(cost, wish time.Duration) *Demand { return &Demand{Cost: cost, Wish: wish, last: time.Second} }
	paced := func(cost, wish time.Duration) *Demand { return &Demand{Cost: cost, Wish: wish, Paced: true} }
	limited := fast(100*ms, 10*ms)
	limited.limit = 200 * ms
	for name, c := range map[string]struct {
		demands []*Demand
		want    []time.Duration
	}{
		"all get their wish": {
			[]*Demand{fast(50*ms, 200*ms), paced(100*ms, 1000*ms)}, []time.Duration{200 * ms, 1000 * ms},
		},
		"fast reads take turns": {[]*Demand{fast(100*ms, 200*ms), fast(300*ms, 200*ms)}, []time.Duration{400 * ms, 400 * ms}},
		"paced reads go first": {
			[]*Demand{fast(200*ms, 200*ms), paced(500*ms, 1000*ms)}, []time.Duration{400 * ms, 1000 * ms},
		},
		"a limit is kept": {[]*Demand{limited, fast(300*ms, 10*ms)}, []time.Duration{200 * ms, 600 * ms}},
		"an overrun line stretches all to a load of 90 %": {
			[]*Demand{fast(300*ms, 200*ms), paced(3000*ms, 2000*ms)}, []time.Duration{2000 * ms, 4000 * ms},
		},
	} {
		t.Run(name, func(t *testing.T) {
			Share(c.demands)
			var got []time.Duration
			for _, d := range c.demands {
				got = append(got, d.Period.Round(ms))
			}
			check(t, "periods", c.want, got)
		})
	}
}

func TestALineIsCrowdedFromTwoLMV5On(t *testing.T) {
	m, err := devicemaps.Load("lmv5", "")
	if err != nil {
		t.Fatal(err)
	}
	var devices []*Device
	var got []bool
	for range 3 {
		devices = append(devices, &Device{Map: m, Poll: m.Poll})
		var demands []*Demand
		for i, p := range (Cache{}).Planners(devices, wire.Settings{Baud: 19200, Parity: "even", StopBits: 1}) {
			demands = append(demands, p.Demands(devices[i], p.Reads, Attention{})...)
		}
		got = append(got, Share(demands).Crowded)
	}
	check(t, "crowded with 1, 2 and 3 burners", []bool{false, true, true}, got)
}

func TestReshapes(t *testing.T) {
	const points = "points: [{name: a, address: 0, tier: fast}, {name: b, address: 1, tier: fast}, " +
		"{name: c, address: 2, type: u32, tier: slow}]"
	for name, c := range map[string]struct {
		limits string
		proven bool
		want   []string
	}{
		"only in two parts":        {"", false, []string{"[holding 0 holding 1]"}},
		"longer, by a whole value": {"", true, []string{"[holding 0..3]", "[holding 0 holding 1]"}},
		"not beyond the limit":     {"limits: {read_words: 3}\n", true, []string{"[holding 0 holding 1]"}},
		"by function 4 first": {
			"limits: {functions: [3, 4], same_tables: true}\n", false, []string{"[input 0..1]", "[holding 0 holding 1]"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := Cache{}.Planner(deviceOf(t, c.limits+points), line)
			var got []string
			for extents := range p.Reshapes(p.Reads[0], func(*Atom) bool { return c.proven }) {
				got = append(got, fmt.Sprint(extents))
			}
			check(t, "other forms", c.want, got)
		})
	}
}
