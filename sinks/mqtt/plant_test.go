package mqtt

import (
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// A stop closes the collector first, which then has no devices.
func TestAStopWhileSubscribingRemovesNoTopic(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.HomeAssistant = true
	r.startOnline(r.device("relay", simulator.TR440))
	r.expect(r.sink.Load().config.discoveryTopic("relay"), "sensor1_temperature")
	r.stop()
	before := r.retained()

	<-r.proxy.subscribing
	r.proxy.holdSubscriptions.Store(true)
	r.start(r.device("relay", simulator.TR440))
	<-r.proxy.subscribing
	r.plant.Close()
	r.proxy.holdSubscriptions.Store(false)
	r.stop()
	after := r.retained()
	if lost := slices.DeleteFunc(slices.Collect(maps.Keys(before)), func(topic string) bool { return after[topic] != "" }); len(lost) > 0 || len(before) < 10 {
		t.Errorf("of %d topics, these are gone: %v", len(before), lost)
	}
}

func TestAStepOfTheClockCorrectsStateAndHoldsNoneBack(t *testing.T) {
	for _, step := range []time.Duration{-time.Hour, time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			var wall clocktest.Wall
			wall.Step(-step)
			d := &collector.Device{Name: "relay", Map: loadMap(t, "tr440")}
			l := newUnpublished(time.Minute, clock.New(wall.Now))
			l.notePlant(fixedPlant{devices: []*collector.Device{d}})
			l.follow(time.Now())
			read := func(point int, value int64) {
				l.take(collector.Reading{Device: d, Time: wall.Now(), Samples: []decode.Sample{{Point: d.Points()[point], Int: value, Quality: devicemaps.Good}}})
			}
			began := time.Now()
			read(0, 1)
			read(1, 1)
			l.takeDue(stateBatch)
			time.Sleep(time.Second)
			wall.Step(step)
			read(1, 0)
			updates, _ := l.takeDue(stateBatch)
			if len(updates) != 1 || len(updates[0].values) != 2 {
				t.Fatalf("due: %+v", updates)
			}
			if v := updates[0].values; !v[0].Time.Equal(began) || !v[1].Time.Equal(time.Now()) || v[1].Int != 0 {
				t.Errorf("after a step of %s: %+v", step, v)
			}
		})
	}
}
