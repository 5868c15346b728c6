package service

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/traffic"
	"modbus-collector/internal/capture"
)

// busesPerRequest keeps a request within longestRequest.
const busesPerRequest = 100

// trafficQuery asks for the Last stretch of a bus's traffic or, if that is 0, for all since a Cursor.
type trafficQuery struct {
	Name, URL string
	Last      time.Duration
	Cursor    capture.Cursor
}

func (s *Service) answerTraffic(_ context.Context, queries []trafficQuery) ([]capture.Part, error) {
	return answerTraffic(s.traffic, queries)
}

func answerTraffic(recorder *capture.Recorder, queries []trafficQuery) (parts []capture.Part, _ error) {
	for _, q := range queries {
		line := recorder.Find(func(b *capture.Bus) bool { return b.Name == q.Name && b.URL == q.URL })
		if line == nil { // the command's config may have another name for the line
			line = recorder.Find(func(b *capture.Bus) bool { return isSameLine(b.URL, q.URL) })
		}
		switch {
		case line == nil:
			return nil, fmt.Errorf("the running collector no longer has %s", q.URL)
		case q.Last > 0:
			parts = append(parts, capture.Part{Traffic: line.Last(q.Last)})
		default:
			parts = append(parts, line.Follow(q.Cursor))
		}
	}
	return parts, nil
}

// Capture gets the traffic of a config's buses for a command. It takes that of a line from the running collector that
// has the line. It polls the other lines itself, and then writes to no device and stores nothing.
type Capture struct {
	// queries are by the data_dir of the collector that has their line, or "" for our own.
	queries  map[string][]trafficQuery
	recorder *capture.Recorder
	own      *collector.Collector
	// Lost says that some traffic was gone before Next fetched it.
	Lost bool
}

// StartCapture starts a capture, which must be closed.
func StartCapture(ctx context.Context, c *config.Config, log *slog.Logger) (*Capture, error) {
	k := &Capture{queries: map[string][]trafficQuery{}, recorder: capture.NewRecorder(time.Now)}
	own := &config.Config{Units: c.Units}
	for _, bus := range c.Buses {
		dir, running, err := findLine(ctx, c.DataDir, bus.URL)
		if err == nil && running == nil {
			err = bus.CheckPort(log)
		}
		if err != nil {
			return nil, err
		}
		query := trafficQuery{Name: bus.Name, URL: bus.URL}
		if running == nil {
			dir = ""
			query.Cursor.Begun = true // at its first packet
			own.Buses = append(own.Buses, readOnly(bus))
		}
		k.queries[dir] = append(k.queries[dir], query)
	}
	k.recorder.SetBuses(traffic.Describe(own))
	for _, line := range k.recorder.Lines() {
		line.Follow(capture.Cursor{}) // so that it has room for the burst of first reads
	}
	k.own = collector.New(collector.Options{
		Log: log, Sink: nowhere{}, Store: nowhere{}, Zone: c.Zone, Watch: traffic.Watch(k.recorder),
	})
	k.own.Apply(own.Buses)
	return k, nil
}

func readOnly(bus collector.Bus) collector.Bus {
	bus.Serve = nil
	bus.Devices = slices.Clone(bus.Devices)
	for i, d := range bus.Devices {
		copied := *d
		copied.Writable = nil
		bus.Devices[i] = &copied
	}
	return bus
}

// Next returns the traffic since the last call. Call it each second.
func (k *Capture) Next(ctx context.Context) ([]capture.Traffic, error) { return k.fetch(ctx, 0) }

func (k *Capture) fetch(ctx context.Context, last time.Duration) (all []capture.Traffic, err error) {
	for dir, queries := range k.queries {
		for batch := range slices.Chunk(queries, busesPerRequest) {
			for i := range batch {
				batch[i].Last = last
			}
			var parts []capture.Part
			if dir == "" {
				parts, err = answerTraffic(k.recorder, batch)
			} else {
				parts, err = ask[[]capture.Part](ctx, dir, "traffic", batch)
			}
			if err != nil {
				return all, err
			}
			for i, part := range parts {
				batch[i].Cursor = part.Cursor
				part.Bus.Name = batch[i].Name
				k.Lost = k.Lost || part.Lost
				all = append(all, part.Traffic)
			}
		}
	}
	return all, nil
}

// awaitValues waits until each device that we poll ourselves is offline or has given all its points.
func (k *Capture) awaitValues(ctx context.Context) {
	for ctx.Err() == nil && !k.hasAllValues() {
		time.Sleep(100 * time.Millisecond)
	}
}

func (k *Capture) hasAllValues() bool {
	offline := map[string]bool{}
	for _, bus := range k.own.Health() {
		for _, d := range bus.Devices {
			offline[d.Name] = d.Status == collector.StatusOffline
		}
	}
	return !slices.ContainsFunc(k.own.Devices(), func(d *collector.Device) bool {
		return !offline[d.Name] && len(k.own.Values(d.Name)) < len(d.Points())
	})
}

// Close stops our own polling. Next then still returns its last traffic.
func (k *Capture) Close() { k.own.Close() }

// nowhere is a sink and a store that keep nothing.
type nowhere struct{}

func (nowhere) Reading(collector.Reading)      {}
func (nowhere) Status(*collector.Device, bool) {}
func (nowhere) Load(string) []byte             { return nil }

func (nowhere) Commit(string, []byte, []collector.Event) <-chan error {
	done := make(chan error, 1)
	done <- nil
	return done
}
