package alerts

import (
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/alerts/rules"
	"modbus-collector/sinks"
)

const threeDays = 72 * time.Hour

var lastID atomic.Int64

// onlinePlant is one run of a collector with one burner that answers.
type onlinePlant struct {
	silentPlant
	clock   *clock.Clock
	store   *store.Store
	monitor *Monitor
}

func (p *onlinePlant) Stamp(e *collector.Event) {
	e.ID, e.Time = fmt.Sprint(lastID.Add(1)), p.clock.Now()
}

func (p *onlinePlant) Health() []collector.BusHealth {
	return []collector.BusHealth{{Devices: []collector.DeviceHealth{{Name: "boiler", Status: collector.StatusOnline}}}}
}

func startPlant(t *testing.T, dir string, wall *clocktest.Wall, settings rules.Settings) *onlinePlant {
	t.Helper()
	burner, err := devicemaps.Load("lmv5", "")
	if err != nil {
		t.Fatal(err)
	}
	p := &onlinePlant{clock: clock.New(wall.Now)}
	p.device = &collector.Device{Name: "boiler", Map: burner}
	p.store, err = store.OpenWithClock(p.clock, dir, slog.New(slog.DiscardHandler), func(e collector.Event) { p.monitor.Event(e) })
	if err != nil {
		t.Fatal(err)
	}
	p.store.SetDevices([]problem.Device{{ID: "boiler", Name: "boiler", Map: burner}})
	p.monitor = Start(p.store, p, func() []sinks.Health { return nil }, p.clock)
	p.monitor.Configure(settings, decode.Metric)
	return p
}

func (p *onlinePlant) stop() {
	p.monitor.Stop()
	_ = p.store.Close()
}

func (p *onlinePlant) lockOut() {
	e := collector.Event{Device: "boiler", Kind: collector.EventLockout}
	p.Stamp(&e)
	p.store.Commit("", nil, []collector.Event{e})
	time.Sleep(time.Minute)
}

func (p *onlinePlant) wantAlerts(t *testing.T, when, want string) {
	t.Helper()
	var open []string
	for _, e := range p.store.Standing("boiler") {
		open = append(open, e.Rule)
	}
	if got := strings.Join(open, " "); got != want {
		t.Errorf("alerts %s: got %q, want %q", when, got, want)
	}
}

func TestLockoutsAreCountedAcrossAStep(t *testing.T) {
	for _, step := range []time.Duration{threeDays, -threeDays} {
		for _, restart := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				var wall clocktest.Wall
				dir := t.TempDir()
				p := startPlant(t, dir, &wall, rules.Defaults())
				p.lockOut()
				p.lockOut()
				wall.Step(step)
				time.Sleep(time.Minute)
				p.wantAlerts(t, "after two lockouts", "")
				if restart {
					p.stop()
					p = startPlant(t, dir, &wall, rules.Defaults())
				}
				p.lockOut()
				p.wantAlerts(t, fmt.Sprint("after a step of ", step, " and a third, restart ", restart), rules.RepeatedLockouts)
				p.stop()
			})
		}
	}
}

// The machine was off for three days, and starts with the time at which it stopped.
func TestLockoutsOfAnEarlierRunAgeWhenTheClockIsSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wall clocktest.Wall
		dir := t.TempDir()
		p := startPlant(t, dir, &wall, rules.Defaults())
		p.lockOut()
		p.lockOut()
		p.stop()
		p = startPlant(t, dir, &wall, rules.Defaults())
		defer p.stop()
		wall.Step(threeDays)
		p.lockOut()
		p.wantAlerts(t, "after a third lockout, three days later", "")
	})
}

func TestAStepDoesNotRestartARulesFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wall clocktest.Wall
		settings := rules.Defaults()
		settings.Own = []rules.Threshold{{Name: "hot", Point: "output", Above: new(50.0), For: 10 * time.Minute}}
		p := startPlant(t, t.TempDir(), &wall, settings)
		defer p.stop()
		high := decode.Sample{Point: p.device.Map.Point("output"), Float: 80, Int: 80, Quality: devicemaps.Good}
		stayHigh := func(minutes int) {
			for range minutes * 6 {
				p.monitor.Reading(collector.Reading{Device: p.device, Time: p.clock.Now(), Samples: []decode.Sample{high}})
				time.Sleep(10 * time.Second)
			}
		}
		stayHigh(6)
		wall.Step(threeDays)
		stayHigh(3)
		p.wantAlerts(t, "after 9 minutes", "")
		stayHigh(2)
		p.wantAlerts(t, "after 11 minutes", "hot")
	})
}
