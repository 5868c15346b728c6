package influx

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
)

// The bubble's clock is the true time, and the stand-in's.
var clockErrors = []time.Duration{-400 * 24 * time.Hour, -3 * time.Minute, 3 * time.Minute, 5 * time.Hour}

// wrongClock returns a config whose clock is off by so much, until it is stepped.
func wrongClock(off time.Duration) (Config, *clocktest.Wall) {
	wall, config := &clocktest.Wall{}, version2
	wall.Step(off)
	config.Clock, config.ClockWait = clock.New(wall.Now), 2*time.Minute
	return config, wall
}

// checkAllTimesTrue wants no line on the server from outside the test's true time.
func checkAllTimesTrue(t *testing.T, s *server, began time.Time) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	for line, arrived := range s.stored {
		if at := lastTime([]byte(line)); at.Before(began) || at.After(arrived) {
			t.Fatalf("arrived at %s with the time %s: %s", arrived, at, line)
		}
	}
}

func TestDataWaitsForTheClockAndGoesWithTrueTimes(t *testing.T) {
	for _, off := range clockErrors {
		t.Run(off.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				began := time.Now()
				config, wall := wrongClock(off)
				r, s := standIn(t, config)
				r.lockout()
				r.collect(70500 * time.Millisecond)
				equal(t, "writes while it waits", len(s.takeRequests()), 0)
				equal(t, "the problem is the clock", strings.HasPrefix(r.Health().Problem, "waiting for the clock to be set: our clock is"), true)
				late := collector.Reading{Device: boiler, Time: wall.Now(), Samples: []decode.Sample{{Point: goodPoint, Int: -1, Quality: devicemaps.Good}}}
				r.sent[fmt.Sprint(`burner,device=boiler,map=a\ map,site=north n=-1i `, time.Now().UnixMilli())] = time.Now()
				wall.Step(-off)
				r.collect(750 * time.Millisecond)
				r.Reading(late) // stamped before the step
				r.collect(2250 * time.Millisecond)
				live := r.collect(2 * time.Second)
				time.Sleep(batchEvery)
				r.checkFresh(s, time.Second, live...)
				r.checkDelivered(s, 0)
				checkAllTimesTrue(t, s, began)
				equal(t, "log lines: all, far, and agreeing", fmt.Sprint(r.logs.Count("\n"), r.logs.Count("data_waits_at_most=2m"), r.logs.Count("agrees")), "2 1 1")
			})
		})
	}
}

func TestTheBacklogIsCorrectedAlsoByALaterRun(t *testing.T) {
	for _, off := range clockErrors {
		t.Run(off.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				began, dir, sent := time.Now(), t.TempDir(), map[string]time.Time{}
				// The runs' clocks are off by different times, and each is set in two steps.
				for _, off := range []time.Duration{off, 0, 2 * off} {
					config, wall := wrongClock(off)
					r, s := idleStandIn(t, dir, config)
					r.sent = sent
					s.set(refuse(503, ""))
					r.start()
					for range 2 {
						r.lockout()
						r.collect(2500 * time.Millisecond)
						wall.Step(-off / 2)
					}
					r.collect(250 * time.Millisecond)
					r.stop()
					synctest.Wait()
					dir = t.TempDir()
					must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(r.config.RejectedPath))))
				}
				r, s := idleStandIn(t, dir, version2)
				r.sent = sent
				r.start()
				time.Sleep(3 * batchEvery / 2)
				r.checkDelivered(s, 0)
				checkAllTimesTrue(t, s, began)
				r.stop()
				r.start().stop()
				equal(t, "the note, once no batch needs it", string(r.store.Note(stepsNote)), "")
			})
		})
	}
}

func TestAClockThatIsNeverSetDelaysDataOnce(t *testing.T) {
	for wait, reports := range map[time.Duration]int{2 * time.Minute: 2, 0: 1} {
		synctest.Test(t, func(t *testing.T) {
			config := version2
			config.ClockWait = wait
			r, s := idleStandIn(t, t.TempDir(), config)
			s.behind = -time.Hour
			first := append([]string{r.start().lockout()}, r.collect(wait+2*time.Second)...)
			later := r.collect(3 * time.Minute)
			time.Sleep(3 * batchEvery / 2)
			r.checkFresh(s, wait+2*time.Second, first...)
			r.checkFresh(s, time.Second, later...)
			r.checkDelivered(s, 0)
			equal(t, "log lines, and those with the difference", fmt.Sprint(r.logs.Count("\n"), r.logs.Count("behind InfluxDB's")), fmt.Sprint(reports, reports))
		})
	}
}

func TestAClockThatIsSetWrongForAMomentLeavesNoFalseTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		config, wall := wrongClock(0)
		r, s := standIn(t, config)
		r.collect(3500 * time.Millisecond)
		wall.Step(-24 * time.Hour)
		r.lockout()
		r.collect(10 * time.Second)
		wall.Step(24 * time.Hour)
		r.collect(3 * time.Second)
		time.Sleep(batchEvery)
		r.checkDelivered(s, 0)
		checkAllTimesTrue(t, s, began)
	})
}
