package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
	"modbus-collector/sinks/influx"
)

const (
	backlogBurners = 10
	// secondsPerBatch is what the sink gathers in a long outage.
	secondsPerBatch = 10
)

// drainBacklog starts the collector on a full outbox, with its burners live, and waits until InfluxDB has it all.
func (b *bench) drainBacklog(ctx context.Context) ([]row, error) {
	var buses []collector.Bus
	entries := "buses:\n"
	for first := 0; first < backlogBurners; first += b.burnersPerLine {
		burners := slices.Repeat([]simulator.Family{simulator.LMV5}, min(b.burnersPerLine, backlogBurners-first))
		l, err := newSerialLine(simulator.EvenParity, first+1, burners...)
		if err != nil {
			return nil, err
		}
		defer l.endpoint.Close()
		buses, entries = append(buses, l.bus), entries+l.entry
	}
	dir, err := b.folder("backlog")
	if err != nil {
		return nil, err
	}
	to := time.Now().Truncate(time.Second)
	from := to.Add(-b.backlog.Truncate(time.Second))
	stored, size, err := fillOutbox(ctx, filepath.Join(dir, "data"), buses, from, to)
	if err != nil {
		return nil, err
	}
	db, err := b.startInfluxd(ctx)
	if err != nil {
		return nil, err
	}
	defer db.stop()

	began := time.Now()
	p, err := start(dir, fmt.Sprintf("site: bench\ninfluxdb: {url: %q, database: bench}\n%s", db.url, entries),
		b.collector, "run", "-c")
	if err != nil {
		return nil, err
	}
	defer p.stop()
	var course []usage
	var usageErr error
	// The oldest batch goes first, so the backlog is through once its last second is there.
	err = p.await(ctx, "the end of the backlog", 5*patience, func() bool {
		last, _ := db.query(fmt.Sprintf("SELECT count(phase) FROM burner WHERE time >= %dms AND time < %dms",
			to.Add(-time.Second).UnixMilli(), to.UnixMilli()))
		var u usage
		u, usageErr = p.usage()
		course = append(course, u)
		return last > 0
	})
	took := time.Since(began)
	err = errors.Join(err, usageErr)
	if err != nil {
		return nil, err
	}
	var arrived int64
	err = p.await(ctx, "all values", 10*time.Second, func() bool {
		arrived, _ = db.values(from, to)
		return arrived >= stored
	})
	if err != nil && !errors.Is(err, errTimeout) {
		return nil, err
	}
	early, end := course[len(course)/4], course[len(course)-1]
	work := fmt.Sprintf("Backlog of %s from %d LMV5, %d to a line: ", b.backlog, backlogBurners, b.burnersPerLine)
	return []row{
		{
			work + "time to drain into InfluxDB", fmt.Sprintf("%.1f s, with %.1f s of CPU", took.Seconds(), end.cpu.Seconds()),
			"", "under 120 s", verdict(took < 2*time.Minute),
		},
		{
			work + "peak memory", mebibytes(end.peakMemory), "", "flat: at most 1.2 x that after a quarter of the time",
			ratio(end.peakMemory/early.peakMemory, 1.2),
		},
		{
			work + "values in InfluxDB", fmt.Sprint(arrived), "",
			fmt.Sprintf("all %d (%s of batches)", stored, mebibytes(float64(size))), verdict(arrived == stored),
		},
	}, nil
}

// fillOutbox stores the batches of a long outage, through the real sink and store but on a fast clock.
func fillOutbox(
	ctx context.Context, dir string, buses []collector.Bus, from, to time.Time,
) (values, size int64, err error) {
	quiet := slog.New(slog.DiscardHandler)
	disk, err := store.Open(dir, quiet, func(collector.Event) {})
	if err != nil {
		return 0, 0, err
	}
	r := newReceiver(true)
	defer r.Close()
	sink := influx.New(influx.Config{URL: r.URL, Database: "bench", Site: "bench"},
		collector.New(collector.Options{Log: quiet}),
		disk.Outbox(), disk.Queue(store.InfluxDB), func() []sinks.Health { return nil }, quiet)
	// A sink that is told to stop makes one last batch of what it holds.
	stopped, stop := context.WithCancel(ctx)
	stop()

	now := from
	reads := replayOf(buses, &now)
	for second := 1; now.Before(to) && ctx.Err() == nil; second, now = second+1, now.Add(time.Second) {
		for _, read := range reads {
			for ; read.due.Before(now.Add(time.Second)); read.due = read.due.Add(read.Period) {
				sink.Reading(read.reading())
			}
		}
		if second%secondsPerBatch == 0 || !now.Add(time.Second).Before(to) {
			sink.Run(stopped)
		}
	}
	values, size, dropped := disk.Outbox().Backlog()
	if dropped > 0 {
		err = fmt.Errorf("the outbox dropped %d values: %s", dropped, disk.Problem())
	}
	return values, size, errors.Join(err, ctx.Err(), disk.Close())
}

// replayedRead is a planned read that is made straight from a simulated burner, at the plan's period.
type replayedRead struct {
	collector.PlannedRead
	burner  *simulator.Device
	decoder *decode.Decoder
	due     time.Time
	samples []decode.Sample
	derived []decode.Sample
}

func replayOf(buses []collector.Bus, now *time.Time) (reads []*replayedRead) {
	for _, bus := range buses {
		plan := bus.Plan()
		for _, d := range bus.Devices {
			burner := simulator.MustDevice(simulator.LMV5, d.Address, simulator.Options{Now: func() time.Time { return *now }})
			decoder := decode.New(d.Points(), d.Options)
			for i, planned := range plan.Reads {
				if planned.Device != d || planned.Period == 0 {
					continue
				}
				read := &replayedRead{
					PlannedRead: planned, burner: burner, decoder: decoder,
					due: now.Add(planned.Period * time.Duration(i) / time.Duration(len(plan.Reads))),
				}
				for _, p := range d.Points() {
					// they come with each read of the phase
					if planned.Address == 0 && (p.Name == "lockout" || p.Name == "lockout_count") {
						read.derived = append(read.derived, decode.Sample{Point: p, Quality: devicemaps.Good})
					}
				}
				reads = append(reads, read)
			}
		}
	}
	return reads
}

func (r *replayedRead) reading() collector.Reading {
	words := r.burner.Get(simulatorTables[r.Table], uint16(r.Address), uint16(r.Count))
	r.samples = append(r.decoder.Decode(r.samples[:0], r.Points, r.Address, words), r.derived...)
	return collector.Reading{Device: r.Device, Time: r.due, Samples: r.samples}
}
