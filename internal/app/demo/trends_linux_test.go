package demo

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/series"
	"modbus-collector/internal/series/trend"
	"modbus-collector/sinks"
	"modbus-collector/sinks/web"
)

const mebibyte = 1 << 20

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// writtenBytes is 0 on a file system in memory.
func writtenBytes(b *testing.B) (bytes float64) {
	text, err := os.ReadFile("/proc/self/io")
	must(b, err)
	_, rest, _ := strings.Cut(string(text), "\nwrite_bytes:")
	_, err = fmt.Sscan(rest, &bytes)
	must(b, err)
	return bytes
}

// savingSink writes the store when the collector would, after each ten minutes of the replay.
type savingSink struct {
	*rig
	b     *testing.B
	saved time.Time
}

func (s *savingSink) Reading(r collector.Reading) {
	if block := r.Time.Add(-time.Minute).Truncate(trend.BlockSpan); block.After(s.saved) {
		must(s.b, s.store.Flush())
		s.saved = block
	}
	s.rig.Reading(r)
}

// copyBack saves blocks again, as if they were earlier.
func (r *rig) copyBack(b *testing.B, blocks []trend.Block, by time.Duration) {
	var decoder series.Decoder
	for _, block := range blocks {
		file, err := decoder.Decode(block.Body)
		must(b, err)
		file.Origin += by.Milliseconds()
		block.Start, block.End, block.Body = block.Start.Add(-by), block.End.Add(-by), file.Encode()
		r.store.SaveBlock(block)
	}
}

// BenchmarkAYearOfTrends records a day of the plant, read every 5 s, and fills a store with copies of it.
// It then records another, to count what a day writes to a full store, and times charts over HTTP.
func BenchmarkAYearOfTrends(b *testing.B) {
	sample, r := newRig(b), newRig(b)
	sample.replay(sample, day, 5*time.Second, 1, 2, 3, 4, 5)
	sample.SaveAll()
	var minutes, hours []trend.Block
	for _, d := range sample.Devices() {
		own := slices.Collect(sample.store.Blocks(d.Name, time.Minute, time.Time{}, time.Now()))
		minutes = append(minutes, own...)
		hours = append(hours, trend.Hours(own, sample.store.Clock().Timeline())...)
	}
	trend.SortBlocks(minutes, sample.store.Clock().Timeline())
	for back := 400; back > 0; back-- {
		if back > 8 {
			r.copyBack(b, hours, time.Duration(back)*day)
		} else {
			r.copyBack(b, minutes, time.Duration(back)*day)
		}
		must(b, r.store.Flush())
	}
	before := writtenBytes(b)
	r.replay(&savingSink{rig: r, b: b}, day+20*time.Minute, 5*time.Second, 1, 2, 3, 4, 5)
	written := writtenBytes(b) - before
	file, err := os.Stat(filepath.Join(r.dir, "collector.db"))
	must(b, err)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	page := web.New(web.Config{Clock: r.store.Clock()}, listener, r, r.store, func() []sinks.Health { return nil }, quiet)
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { page.Run(ctx) })
	defer running.Wait()
	defer stop()
	for _, chart := range [][2]string{
		{"one point", "minutes=576000&point=flue_temperature"},
		{"the headline points", "minutes=576000"},
		{"three burners", "minutes=576000&point=output&point=boiler2.output&point=boiler3.output"},
		{"8 days of minutes", "point=flue_temperature&minutes=11520"},
	} {
		b.Run(chart[0], func(b *testing.B) {
			start := cpuTime(b)
			for b.Loop() {
				answer, err := http.Get("http://" + listener.Addr().String() + "/api/trend?device=boiler1&" + chart[1])
				must(b, err)
				size, err := io.Copy(io.Discard, answer.Body)
				if answer.Body.Close() != nil || err != nil || size < 100_000 {
					b.Fatalf("the chart has %d bytes: %v", size, err)
				}
			}
			b.ReportMetric((cpuTime(b)-start).Seconds()/float64(b.N), "cpu-s/chart")
			b.ReportMetric(float64(file.Size())/mebibyte, "MiB-stored")
			b.ReportMetric(written/mebibyte, "MiB-written/day")
		})
	}
}
