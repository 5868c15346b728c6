package logbook

import (
	"fmt"
	"log/slog"
	"runtime"
	"syscall"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/store"
)

type namedPlant struct{}

func (namedPlant) DeviceID(name string) string { return name }

func (namedPlant) Stamp(e *collector.Event) {
	e.Time = time.Now()
	e.ID = fmt.Sprint(e.Time.UnixNano())
}

// burners is a keeper of so many LMV5 on a real store.
type burners struct {
	*Keeper
	stored  *store.Store
	devices []*collector.Device
	now     time.Time
}

func newBurners(b *testing.B, count int) *burners {
	m, err := devicemaps.Load("lmv5", "")
	if err != nil {
		b.Fatal(err)
	}
	c := clock.New(nil)
	stored, err := store.OpenWithClock(c, b.TempDir(), slog.New(slog.DiscardHandler), func(collector.Event) {})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { stored.Close() })
	k := &burners{Keeper: NewKeeper(stored, c), stored: stored, now: time.Now()}
	k.plant = namedPlant{}
	for n := range count {
		k.devices = append(k.devices, &collector.Device{Name: fmt.Sprint("boiler", n), Map: m})
	}
	k.Configure(k.devices, time.UTC)
	return k
}

// run takes a burner through a start, and stores that.
func (k *burners) run(b *testing.B, d *collector.Device) {
	for _, phase := range []int64{12, 20, 21, 22, 24, 30, 32, 34, 36, 38, 40, 42, 44, 50, 52, 54, 60, 12, 12} {
		var samples []decode.Sample
		for _, p := range d.Map.Points {
			samples = append(samples, decode.Sample{Point: p, Int: 81234, Float: 81234, Unit: p.Unit, Quality: devicemaps.Good})
		}
		samples[0].Int = phase
		samples[0].Text = d.Map.Points[0].Texts[phase]
		k.now = k.now.Add(4 * time.Second)
		k.Reading(collector.Reading{Device: d, Time: k.now, Samples: samples})
	}
	k.save(false)
	if err := k.stored.Flush(); err != nil {
		b.Fatal(err)
	}
}

func BenchmarkMemoryOf500Burners(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for b.Loop() {
		k := newBurners(b, 500)
		before := heap()
		for _, d := range k.devices {
			k.run(b, d)
		}
		b.ReportMetric((heap()-before)/(1<<20), "MiB")
		runtime.KeepAlive(k)
	}
}

// The demo plant has about 180 starts a day.
func BenchmarkCardWritesOf180Runs(b *testing.B) {
	written := func() float64 {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return float64(usage.Oublock) * 512
	}
	for b.Loop() {
		k := newBurners(b, 3)
		before := written()
		for n := range 180 {
			k.run(b, k.devices[n%3])
		}
		b.ReportMetric((written()-before)/(1<<20), "MiB")
	}
}
