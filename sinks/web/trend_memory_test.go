package web

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"modbus-collector/decode"
)

// discardingArchive stores no trends, so that they do not count as memory.
type discardingArchive struct{ *memoryArchive }

func (discardingArchive) SaveTrend(string, time.Time, []byte) {}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / (1 << 20)
}

// BenchmarkTrendsOf500Devices reads 60 changing points of each device once a second.
func BenchmarkTrendsOf500Devices(b *testing.B) {
	const devices, points, minutes = 500, 60, 30
	var list []string
	for n := range points {
		list = append(list, fmt.Sprintf("{name: p%d, address: %d, scale: 0.1, unit: V}", n, n))
	}
	plant, m := &fixedPlant{}, parsed(b, "{name: m, points: ["+strings.Join(list, ", ")+"]}")
	for n := range devices {
		plant.add(fmt.Sprint("m", n), m)
	}
	var samples []decode.Sample
	for _, p := range m.Points {
		samples = append(samples, good(plant.devices[0], p.Name, 0))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for b.Loop() {
		before := liveHeap()
		s := newTestSink(plant, discardingArchive{&memoryArchive{}}, decode.Metric)
		start := time.Now().Add(-minutes * time.Minute)
		for second := range minutes * 60 {
			for i := range samples {
				samples[i].Float = float64(2300+random.IntN(50)) / 10
			}
			for _, d := range plant.devices {
				feed(s, d, start.Add(time.Duration(second)*time.Second), samples...)
			}
			if second == minutes*60/2 {
				b.ReportMetric(liveHeap()-before, "MiB-halfway")
			}
		}
		b.ReportMetric(liveHeap()-before, "MiB-at-end")
		runtime.KeepAlive(s)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*devices*points*minutes*60), "ns/value")
}
