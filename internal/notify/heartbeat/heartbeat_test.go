package heartbeat

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/notify/send"
	"modbus-collector/sinks"
)

type state struct {
	problem, status string
	stalled         bool
	failure         error
}

type plant struct {
	mu sync.Mutex
	state
	calls int
}

func (p *plant) Health() []collector.BusHealth {
	p.mu.Lock()
	defer p.mu.Unlock()
	return []collector.BusHealth{{Problem: "no such port"}, {Problem: p.problem, Devices: []collector.DeviceHealth{{Status: p.status}}}}
}

func (p *plant) Stalled() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stalled
}

func (p *plant) call(context.Context) (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls++
	return "", p.failure
}

func TestItBeatsOnlyWhileHealthy(t *testing.T) {
	for name, c := range map[string]struct {
		state
		calls int // in 9.5 minutes
	}{
		"healthy":        {state{status: "online"}, 10},
		"starting":       {state{status: "starting"}, 0},
		"nobody answers": {state{status: "offline"}, 0},
		"no bus works":   {state{status: "online", problem: "refused"}, 0},
		"stalled":        {state{status: "online", stalled: true}, 0},
		"server away":    {state{status: "online", failure: &send.Failure{Reason: "refused"}}, 39},
		"told to wait":   {state{status: "online", failure: &send.Failure{Reason: "429", RetryAfter: 5 * time.Minute}}, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := &plant{state: c.state}
			s := New(p.call, time.Minute, p, slog.New(slog.DiscardHandler))
			go s.Run(t.Context())
			time.Sleep(571 * time.Second)
			synctest.Wait()
			p.mu.Lock()
			calls := p.calls
			p.state = state{status: "online"}
			p.mu.Unlock()
			most := c.calls
			if name == "server away" {
				most *= 2 // a pause is shortened by up to half
			}
			if calls < c.calls || calls > most || (s.Health().Problem != "") != (c.failure != nil) {
				t.Errorf("%s: %d calls, %+v", name, calls, s.Health())
			}
			before := s.Health().Delivered
			time.Sleep(time.Minute)
			if s.Health().Delivered == before || s.Health().Problem != "" {
				t.Errorf("%s, then mended: %+v", name, s.Health())
			}
		})
	}
}

func TestItBeatsOnlyWhileRequiredOutputsWork(t *testing.T) {
	for name, c := range map[string]struct {
		output sinks.Health
		beats  bool
	}{
		"works":                  {sinks.Health{Name: "influxdb", Delivered: 1}, true},
		"refuses the login":      {sinks.Health{Name: "influxdb", Delivered: 1, Problem: "401"}, false},
		"not yet tried":          {sinks.Health{Name: "influxdb"}, false},
		"not required":           {sinks.Health{Name: "mqtt", Problem: "refused"}, true},
		"has had nothing to say": {sinks.Health{Name: "notify/phone"}, true},
		"a destination fails":    {sinks.Health{Name: "notify/phone", Problem: "403"}, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := &plant{state: state{status: "online"}}
			outputs := func() []sinks.Health { return []sinks.Health{c.output} }
			s := New(p.call, time.Minute, p, slog.New(slog.DiscardHandler)).Requiring([]string{"influxdb", "notify"}, outputs)
			go s.Run(t.Context())
			time.Sleep(10 * time.Minute)
			if beats := s.Health().Delivered > 0; beats != c.beats {
				t.Errorf("%s: beats is %t, withheld %q", name, beats, s.Withheld())
			}
		})
	}
}
