package web

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func TestLiveTrendHoldsAValueUntilItIsReadAgainOrLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, &memoryArchive{}, decode.US)
		at := func(second int) time.Time { return time.Now().Add(time.Duration(second-6) * time.Second) }
		feed(s, d, at(0), good(d, "phase", 12), good(d, "flue_temperature", 100))
		feed(s, d, at(2), good(d, "phase", 60))
		feed(s, d, at(3), decode.Missing(d.Map.Point("phase"), devicemaps.Stale))
		feed(s, d, at(5), good(d, "phase", 0))
		equal(t, "phase", liveOf(t, s, "b", "phase"), "12,12,60,null,null,0,null")
		equal(t, "temperature", liveOf(t, s, "b", "flue_temperature"), "212,212,212,212,212,212,null")

		time.Sleep(10 * time.Minute)
		equal(t, "ten minutes on", liveOf(t, s, "b", "phase"), "")
		feed(s, d, time.Now(), good(d, "phase", 22))
		equal(t, "after a long silence", liveOf(t, s, "b", "phase"), "22")
		feed(s, d, time.Now().Add(-time.Second), good(d, "phase", 24))
		equal(t, "after the clock was set back a little", liveOf(t, s, "b", "phase"), "24")
	})
}

func TestLiveTrendsOfALargePlantGoToTheDevicesLookedAt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := largePlant(t, 100)
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		feedAll := func(phase float64) {
			time.Sleep(time.Second)
			for _, d := range plant.devices {
				feed(s, d, time.Now(), good(d, "phase", phase))
			}
		}
		feedAll(12)
		equal(t, "an early device", liveOf(t, s, "boiler1", "phase"), "12")
		for i := range 31 {
			equal(t, "a late device", liveOf(t, s, fmt.Sprint("boiler", 100-i), "phase"), "")
		}
		feedAll(22)
		equal(t, "the early one", liveOf(t, s, "boiler1", "phase"), "12,22")
		equal(t, "a late one, once looked at", liveOf(t, s, "boiler100", "phase"), "22")
		equal(t, "an early one that has made way", liveOf(t, s, "boiler2", "phase"), "")
	})
}
