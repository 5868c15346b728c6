package store

import (
	"fmt"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
)

// In these tests a block is its true start, in Unix minutes.
func blockAt(t time.Time) []byte { return fmt.Append(nil, t.Unix()/60) }

func lockoutAt(id string, leadUp, at time.Time) collector.Event {
	return collector.Event{
		Time: at.UTC(), Device: "boiler", DeviceID: "boiler", Kind: "lockout", ID: id, Problem: id,
		Phases: []collector.PhaseChange{{Time: leadUp.UTC(), Phase: 60}}, Changed: []collector.InputChange{{Point: "gas", After: leadUp.UTC(), Before: at.UTC()}, {Point: "air"}},
	}
}

// The bubble's clock is the true time.
func TestAStepCorrectsThisRunAndNoOther(t *testing.T) {
	for _, off := range []time.Duration{-400 * 24 * time.Hour, -10 * time.Minute, 10 * time.Minute, 5 * time.Hour} {
		for _, diskDead := range []bool{false, true} {
			t.Run(fmt.Sprint(off, " dead disk ", diskDead), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var wall clocktest.Wall
					var want []collector.Event
					var wantBlocks [][]byte
					r := open(t, t.TempDir())
					record := func(meanwhile func()) {
						trueStart := time.Now()
						time.Sleep(3 * time.Second)
						meanwhile()
						time.Sleep(time.Second)
						start := wall.Now().Add(-time.Since(trueStart))
						id := fmt.Sprint("e", len(want))
						want, wantBlocks = append(want, lockoutAt(id, trueStart, time.Now())), append(wantBlocks, blockAt(trueStart))
						r.SaveTrend("boiler", start, blockAt(trueStart))
						if err := <-r.Commit("boiler", nil, []collector.Event{lockoutAt(id, start, wall.Now())}); err != nil && !diskDead {
							t.Fatal(err)
						}
						time.Sleep(5*time.Minute - 4*time.Second)
					}
					record(func() {})
					r.close()
					time.Sleep(time.Second)
					wall.Step(off)
					c := clock.New(wall.Now)
					r = openWithClock(t, c, r.db.dir)
					for range 3 {
						record(func() {})
					}
					if diskDead {
						r.exec("PRAGMA query_only = 1")
					}
					record(func() {})
					record(func() { wall.Step(-off); c.Now() })
					record(func() {})

					check := func(when string) {
						var queued []collector.Event
						for _, e := range r.Queue(MQTT).Pending(99) {
							queued = append(queued, e.Event)
						}
						if !reflect.DeepEqual(queued, want) {
							t.Errorf("%s, the queue has\n%v, want\n%v", when, queued, want)
						}
					}
					check("at once")
					r.exec("PRAGMA query_only = 0")
					r = r.reopen()
					check("after a restart")
					equal(t, "the newest in the log before the third", r.Events("", nil, want[2].Time, 1)[0].ID, "e1")
					equal(t, "trends", fmt.Sprintf("%s", r.Trends("boiler", time.Unix(0, 0))), fmt.Sprintf("%s", wantBlocks))
					equal(t, "trends from the third", len(r.Trends("boiler", want[2].Phases[0].Time.Add(9*time.Minute))), len(want)-2)
				})
			})
		}
	}
}

func TestAnEventThatAStepOvertakesIsCorrectedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wall clocktest.Wall
		wall.Step(-time.Hour)
		r := openWithClock(t, clock.New(wall.Now), t.TempDir())
		e := lockoutAt("e", wall.Now().Add(-time.Minute), wall.Now())
		wall.Step(time.Hour)
		must(t, <-r.Commit("boiler", nil, []collector.Event{e}))
		if got, want := r.Queue(MQTT).Pending(1)[0].Event, lockoutAt("e", time.Now().Add(-time.Minute), time.Now()); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestAStepGivesNoDamagedRowAValidChecksum(t *testing.T) {
	var wall clocktest.Wall
	r := openWithClock(t, clock.New(wall.Now), t.TempDir())
	r.SaveTrend("boiler", wall.Now(), blockAt(wall.Now()))
	must(t, r.commit("lockout", 1, 2))
	r.exec("UPDATE events SET body = replace(body, 'e1', 'e7'); UPDATE trend_blocks SET body = '7'")
	wall.Step(time.Hour)
	r = r.reopen()
	equal(t, "events and trends", fmt.Sprint(r.pending(MQTT, 9), " ", len(r.Trends("boiler", time.Unix(0, 0)))), "e2 0")
}

// A time that is added to Event must be added to shiftEvent too.
func TestEachTimeOfAnEventIsMoved(t *testing.T) {
	var each func(v reflect.Value, visit func(reflect.Value))
	each = func(v reflect.Value, visit func(reflect.Value)) {
		switch {
		case !v.CanSet():
		case v.Type() == reflect.TypeFor[time.Time]():
			visit(v)
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				each(v.Field(i), visit)
			}
		case v.Kind() == reflect.Slice:
			if v.Len() == 0 {
				v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			}
			each(v.Index(0), visit)
		}
	}
	var e collector.Event
	each(reflect.ValueOf(&e).Elem(), func(v reflect.Value) { v.Set(reflect.ValueOf(epoch)) })
	moved := shiftEvent(e, time.Hour)
	for want, event := range map[time.Time]*collector.Event{epoch: &e, epoch.Add(time.Hour): &moved} {
		each(reflect.ValueOf(event).Elem(), func(v reflect.Value) { equal(t, "a time", v.Interface().(time.Time), want) })
	}
}
