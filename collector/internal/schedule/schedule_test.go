package schedule

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const ms = time.Millisecond

var start = time.Unix(1e9, 0)

func check[T comparable](t *testing.T, what string, want, got []T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// Each task takes 100 ms, and all the ranks are ready all the time.
func TestTheOrderOfRanks(t *testing.T) {
	const fast, timed = RankFast, RankTimed
	for name, c := range map[string]struct{ ready, want []Rank }{
		"nothing is ready":                    {nil, []Rank{RankNone}},
		"urgent work goes before all":         {[]Rank{fast, timed, RankUrgent}, []Rank{RankUrgent, RankUrgent}},
		"timed reads go before fast ones":     {[]Rank{fast, timed}, []Rank{timed, timed}},
		"a missed lockout takes turns":        {[]Rank{fast, RankMissed}, []Rank{RankMissed, fast, RankMissed, fast}},
		"extra work pays the fast reads back": {[]Rank{fast, RankHistory}, []Rank{RankHistory, fast, fast, RankHistory}},
		"or has an idle bus to itself":        {[]Rank{RankHistory}, []Rank{RankHistory, RankHistory}},
		"a unit goes before a history":        {[]Rank{RankHistory, RankLockouts, RankFollowed}, []Rank{RankFollowed}},
	} {
		t.Run(name, func(t *testing.T) {
			s, now := New(start, start), start
			s.owedPerSecond = 2
			var got []Rank
			for range c.want {
				a := Agenda{Now: now}
				for _, rank := range c.ready {
					a.Offer(rank, Task{Due: now}, time.Time{})
				}
				_, rank := s.Choose(&a)
				s.Spent(rank, now, 100*ms)
				got = append(got, rank)
				now = now.Add(100 * ms)
			}
			check(t, "ranks chosen", c.want, got)
		})
	}
}

func TestAgenda(t *testing.T) {
	type offer struct{ due, grace, notBefore time.Duration }
	type result struct {
		Chosen int // -1 for none
		Wake   time.Duration
	}
	for name, c := range map[string]struct {
		offers []offer
		want   result
	}{
		"nothing":                  {nil, result{-1, time.Minute}},
		"the longest due":          {[]offer{{due: -1 * ms}, {due: -2 * ms}}, result{1, time.Minute}},
		"unless it can wait":       {[]offer{{due: -1 * ms}, {due: -2 * ms, grace: 5 * ms}}, result{0, time.Minute}},
		"not yet due":              {[]offer{{due: 7 * ms}, {due: 3 * ms}}, result{-1, 3 * ms}},
		"due, but still held back": {[]offer{{due: -9 * ms, notBefore: 4 * ms}, {due: -1 * ms}}, result{1, 4 * ms}},
	} {
		t.Run(name, func(t *testing.T) {
			s, a := New(start, start), Agenda{Now: start}
			for i, o := range c.offers {
				a.Offer(RankFast, Task{Due: start.Add(o.due), grace: o.grace, Device: i}, start.Add(o.notBefore))
			}
			got := result{-1, a.Wake().Sub(start)}
			if task, rank := s.Choose(&a); rank != RankNone {
				got.Chosen = task.Device
			}
			check(t, "choice", []result{c.want}, []result{got})
		})
	}
}

func TestAFailingReadIsTriedLessAndLessOftenAndGoesStaleOnce(t *testing.T) {
	type result struct {
		Wait  time.Duration
		Stale bool
	}
	s, j := New(start, start), &Job{}
	var got []result
	for range 4 {
		s.Reschedule(j, start)
		stale := j.Failed(start)
		got = append(got, result{j.wanted.Sub(start), stale})
	}
	check(t, "failures", []result{
		{0, false}, {time.Second, false}, {2 * time.Second, true}, {3 * time.Second, false},
	}, got)
}

func TestPollingGetsHalfOfAWritesTimeBeforeTheNextWrite(t *testing.T) {
	s := New(start, start)
	s.Wrote(400 * ms)
	var got []bool
	for range 3 {
		got = append(got, s.MayWrite())
		s.Spent(RankFast, start, 100*ms)
	}
	check(t, "may write", []bool{false, false, true}, got)
}

func TestPacedReadsAreSpreadOverTheirPeriod(t *testing.T) {
	m, err := devicemaps.Parse("test.yaml",
		[]byte("name: test\npoll: {slow: 12s}\npoints: [{name: a, address: 0, tier: slow}]"))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		offline []bool
		want    []int // seconds, of those that answer
	}{
		"one device":              {[]bool{false}, []int{12}},
		"three":                   {[]bool{false, false, false}, []int{12, 4, 8}},
		"an offline one has none": {[]bool{false, true, false}, []int{12, 6}},
	} {
		t.Run(name, func(t *testing.T) {
			d := &plan.Device{Map: m, Poll: m.Poll}
			var queues []*Queue
			for _, offline := range c.offline {
				q := &Queue{Device: d, Planner: plan.Cache{}.Planner(d, wire.Settings{Baud: 19200}), Offline: offline}
				q.Adopt(q.Planner.Reads, start)
				queues = append(queues, q)
			}
			s := New(start, start)
			s.Review(queues, start)
			var got []int
			for _, q := range queues {
				if due := q.Jobs[0].due; !due.IsZero() {
					got = append(got, int(due.Sub(start).Round(time.Second).Seconds()))
				}
			}
			check(t, "first repeats", c.want, got)
		})
	}
}
