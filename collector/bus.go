package collector

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
)

// bus owns one line. All but the fields under mu belong to its goroutine.
type bus struct {
	Bus
	collector *Collector
	log       *slog.Logger
	wire      *wire.Line
	devices   []*device
	scheduler

	ctx     context.Context
	cancel  context.CancelFunc
	stopped chan struct{}
	writes  chan *pendingWrite
	timer   *time.Timer
	// oneShot reads every point once, as it stands, and raises no events.
	oneShot bool

	// linkFailures counts failures of the port in a row; it is left alone until reopenAt.
	linkFailures int
	linkErr      error
	reopenAt     time.Time
	// arrived is when the last reply came.
	arrived time.Time
	noise   noiseWatch
	samples []decode.Sample // scratch space, as is changed
	changed []decode.Sample

	// mu guards these, and each device's values and health.
	mu          sync.Mutex
	health      BusHealth
	meter       loadMeter
	askingSince time.Time
}

func (c *Collector) newBus(ctx context.Context, settings Bus, plans planCache) *bus {
	now := time.Now()
	b := &bus{
		Bus: settings, collector: c, log: c.options.Log.With("bus", settings.Name),
		stopped: make(chan struct{}), writes: make(chan *pendingWrite, writeQueue), timer: time.NewTimer(0),
		health: BusHealth{Name: settings.Name}, meter: loadMeter{start: now, middle: now},
	}
	b.ctx, b.cancel = context.WithCancel(ctx)
	line := b.line()
	b.wire = c.openLine(line, b.log)
	for _, d := range settings.Devices {
		b.devices = append(b.devices, newDevice(b, d, plans.planner(d, line)))
	}
	b.stale, b.lastExtra = true, now
	return b
}

func (b *bus) run() {
	defer close(b.stopped)
	defer b.wire.Close()
	var write *pendingWrite
	for b.ctx.Err() == nil {
		if write == nil && len(b.writes) > 0 {
			write = <-b.writes
		}
		// Writes go first, but a flood of them must leave time to see a lockout.
		if write != nil && b.writeDebt <= 0 {
			started := time.Now()
			write.result <- write.device.write(write)
			write, b.writeDebt = nil, time.Since(started)/2
			continue
		}
		leaseEnd := b.tendLeases()
		if wake := b.step(); !wake.IsZero() && write == nil {
			write = b.sleep(earliest(wake, leaseEnd), b.writes)
		}
	}
	for _, d := range b.devices {
		d.endLeaseOnStop()
	}
}

// sleep returns at the time given, when the bus is stopped, or with a write.
func (b *bus) sleep(until time.Time, writes <-chan *pendingWrite) *pendingWrite {
	b.timer.Reset(time.Until(until))
	select {
	case write := <-writes:
		return write
	case <-b.timer.C:
	case <-b.ctx.Done():
	}
	return nil
}

// pollUntil keeps the bus polling while a write waits for something.
func (b *bus) pollUntil(until time.Time) {
	for time.Now().Before(until) {
		if b.ctx.Err() != nil {
			time.Sleep(time.Until(until))
		} else if wake := b.step(); !wake.IsZero() {
			b.sleep(earliest(wake, until), nil)
		}
	}
}

// earliest ignores a zero time.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// send is the one way onto the wire. It keeps the counts, and the state of the port and the device.
func (b *bus) send(d *device, r *wire.Request) ([]uint16, error) {
	started := time.Now()
	b.mu.Lock()
	b.askingSince = started
	b.mu.Unlock()

	words, err := b.wire.Do(r)

	now := time.Now()
	b.arrived = earliest(r.Arrived, now)
	_, linkFailed := errors.AsType[wire.LinkError](err)
	_, refusal := errors.AsType[wire.Exception](err)
	refusal = refusal || errors.Is(err, wire.ErrDoubtful)
	busy := now.Sub(started)
	b.mu.Lock()
	b.askingSince = time.Time{}
	if !linkFailed {
		b.meter.add(now, busy)
		b.health.Requests++
		d.health.Requests++
		switch {
		case refusal:
			b.health.Exceptions++
		case errors.Is(err, wire.ErrSilent):
			b.health.Timeouts++
		case err != nil:
			b.health.Garbled++
		}
		if err != nil {
			d.health.Errors++
		}
		if err == nil || refusal {
			d.health.LastSeen = now
		}
	}
	b.mu.Unlock()

	if linkFailed {
		b.linkFailed(err, now)
		return nil, err
	}
	b.linkWorks(now)
	if err == nil || refusal {
		d.answered(now)
	}
	return words, err
}

func (b *bus) linkFailed(err error, now time.Time) {
	b.linkFailures, b.linkErr = b.linkFailures+1, err
	// The first time is often a gateway that closed an idle connection, which needs no pause and no word.
	b.reopenAt = now.Add(min(time.Duration(b.linkFailures-1)*time.Second, 5*time.Second))
	if b.linkFailures == 2 {
		advice := "the adapter and its cable"
		if !b.isSerial() {
			advice = "the gateway's power, address and port"
		}
		b.log.Error("the bus is down; trying again until it is back", "error", err, "check", advice)
	}
	if b.linkFailures >= 2 {
		b.setProblem(err.Error())
	}
	if b.linkFailures >= 3 {
		for _, d := range b.devices {
			d.goOffline(now, err)
		}
	}
}

func (b *bus) linkWorks(now time.Time) {
	if b.linkFailures >= 2 {
		b.log.Info("the bus is back")
		b.setProblem("")
		for _, d := range b.devices {
			d.probeAt = now
		}
	}
	b.linkFailures, b.linkErr = 0, nil
}

func (b *bus) setProblem(problem string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Problem = problem
}
