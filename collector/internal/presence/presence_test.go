package presence

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

var start = time.Unix(1e9, 0)

func check[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func parseMap(t *testing.T, text string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Parse("test.yaml", []byte("name: test\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestClassify(t *testing.T) {
	for name, c := range map[string]struct {
		err  error
		want Outcome
	}{
		"words":               {nil, Answered},
		"an illegal address":  {wire.Exception(2), Refused},
		"one that may be old": {wire.Doubtful{Code: 2}, NoNews},
		"busy":                {wire.Exception(6), Trouble},
		"a gateway's timeout": {wire.NoReply{Heard: wire.GatewayGaveUp, Code: 11}, Trouble},
		"nothing":             {wire.NoReply{Heard: wire.Nothing}, Silent},
		"our echo":            {wire.NoReply{Heard: wire.Echo}, Silent},
		"a damaged reply":     {wire.NoReply{Heard: wire.Damaged}, Trouble},
		"a lost port":         {wire.LinkError{Err: errors.New("unplugged")}, NoNews},
		"never sent":          {wire.Blocked{}, NoNews},
	} {
		check(t, name, c.want, Classify(c.err))
	}
}

func TestWhenADeviceIsOffline(t *testing.T) {
	type result struct {
		Misses    int
		NextProbe time.Duration
	}
	for name, c := range map[string]struct {
		status          string
		every, deadCost time.Duration
		want            result
	}{
		"at the start":         {Starting, time.Second, 0, result{3, 2 * time.Second}},
		"once it has answered": {Online, time.Second, 0, result{5, 2 * time.Second}},
		"after 8 s":            {Online, 5 * time.Second, 0, result{3, 2 * time.Second}},
		"probes take 6 %":      {Online, time.Second, 600 * time.Millisecond, result{5, 10 * time.Second}},
		"but come within 25 s": {Online, time.Second, time.Minute, result{5, 25 * time.Second}},
	} {
		contact, now := Contact{Status: c.status}, start
		for !contact.Missed(now, c.deadCost) {
			now = now.Add(c.every)
		}
		check(t, name, c.want, result{contact.Misses(), contact.ProbeAt.Sub(now).Round(time.Millisecond)})
	}
}

// The device has registers 0 to 3, and answers any read that holds none of first to last.
func TestTheSearchForMissingRegisters(t *testing.T) {
	type result struct{ Reads, Unsupported []string }
	for name, c := range map[string]struct {
		limits      string
		first, last int
		outcome     Outcome
		want        result
	}{
		"a refused one":  {"", 2, 2, Refused, result{[]string{"0..1", "3"}, []string{"2"}}},
		"an ignored one": {"", 3, 3, Silent, result{[]string{"0..2"}, []string{"3"}}},
		"an optional block, as a whole": {
			"limits: {optional: {holding: [2..3]}}\n", 2, 3, Refused, result{[]string{"0..1"}, []string{"2..3"}},
		},
		"a busy device lacks nothing": {"", 3, 3, Trouble, result{[]string{"0..1", "2", "3"}, nil}},
	} {
		t.Run(name, func(t *testing.T) {
			m := parseMap(t, c.limits+"points: [{name: a, address: 0}, {name: b, address: 1}, {name: c, address: 2}, "+
				"{name: d, address: 3}]")
			r := NewRegisters(plan.Cache{}.Planner(&plan.Device{Map: m}, wire.Settings{Baud: 19200}))
			span := func(read *plan.Read) string { return read.String()[len("holding "):] }
			var got result
			note := func(change Change) {
				for _, read := range change.Unsupported {
					got.Unsupported = append(got.Unsupported, span(read))
				}
			}
			for range 20 {
				for _, read := range r.Reads {
					if read.Address <= c.last && c.first < read.End() {
						note(r.Failed(read, c.outcome, false, start))
					} else {
						note(r.Answered(read, start))
					}
				}
				note(r.Answered(r.Probes(1)[0], start))
			}
			r.Rejoin(start.Add(time.Hour))
			for _, read := range r.Reads {
				got.Reads = append(got.Reads, span(read))
			}
			check(t, "the plan", c.want, got)
		})
	}
}

func TestMissingRegistersAreTriedAgainEverMoreRarely(t *testing.T) {
	m := parseMap(t, "points: [{name: a, address: 0}]")
	r := NewRegisters(plan.Cache{}.Planner(&plan.Device{Map: m}, wire.Settings{}))
	for read := r.Reads[0]; r.NextRetry() == nil; {
		r.Failed(read, Refused, false, start)
	}
	var waits []string
	for range 4 {
		waits = append(waits, fmt.Sprint(r.NextRetry().Due.Sub(start)))
		r.RetryFailed(r.NextRetry(), start)
	}
	check(t, "waits", []string{"1m0s", "10m0s", "1h0m0s", "1h0m0s"}, waits)
	r.RetryAnswered(r.NextRetry())
	check(t, "reads and unsupported points", []int{1, 0}, []int{len(r.Reads), r.UnsupportedPoints()})
}
