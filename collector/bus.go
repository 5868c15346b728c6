package collector

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/wake"
)

// bus is the goroutine that owns one line, and all the state of the devices on it.
type bus struct {
	Bus
	collector *Collector
	log       *slog.Logger
	link      link
	// wiring is the line's settings, with its watcher.
	wiring    wire.Settings
	devices   []*device
	queues    []*schedule.Queue // the devices'
	scheduler schedule.Scheduler

	ctx     context.Context
	cancel  context.CancelFunc
	stopped chan struct{}
	guests  *guestReads
	server  *serve.Server // nil if the bus is not served
	// woken ends the bus's sleep, since a request from outside waits for it.
	woken wake.Signal
	timer *time.Timer
	// lastWrite is how long the last command held the bus, and lastWasStop whether it was a stop.
	lastWrite   time.Duration
	lastWasStop bool
	// oneShot reads every point once, as it stands, and raises no events.
	oneShot bool

	// mu guards what other goroutines read: the health, the link's counts, and each device's table and health.
	mu     sync.Mutex
	health BusHealth
}

// newBus takes its devices' ids by name. Commands that store nothing need none.
func (c *Collector) newBus(ctx context.Context, settings Bus, plans plan.Cache, ids map[string]string) *bus {
	now := time.Now()
	b := &bus{
		Bus: settings, collector: c, log: c.options.Log.With("bus", settings.Name), scheduler: schedule.New(c.epoch, now),
		stopped: make(chan struct{}),
		timer:   time.NewTimer(0), woken: wake.NewSignal(),
		health: BusHealth{Name: settings.Name},
	}
	b.guests = &guestReads{waiting: make(chan guestRead, 1), wakeBus: b.woken, closed: make(chan struct{})}
	b.ctx, b.cancel = context.WithCancel(ctx)
	b.wiring = settings.line()
	if c.options.Watch != nil {
		b.wiring.Watcher = c.options.Watch(settings)
	}
	b.link = link{bus: b, line: c.newLine(b), meter: loadMeter{start: now, middle: now}}
	planned, planners := settings.planners(plans)
	for i, settings := range settings.Devices {
		d := newDevice(b, i, ids[settings.Name], settings, planned[i], planners[i])
		b.devices, b.queues = append(b.devices, d), append(b.queues, &d.queue)
	}
	if b.Serve != nil && !b.ListenOnly {
		b.server = c.newServer(b)
	}
	return b
}

func (b *bus) writerNeeds() writerNeeds {
	return writerNeeds{
		leases: &b.collector.leases, wakeBus: b.woken, listenOnly: b.ListenOnly, linkDown: b.link.down,
		pollUntil: b.pollUntil,
	}
}

func (b *bus) run() {
	defer close(b.stopped)
	defer b.link.line.Close()
	var serving sync.WaitGroup
	defer serving.Wait() // so that a reload finds the port free
	if b.server != nil {
		serving.Go(func() { b.server.Run(b.ctx, b.collector.listen) })
	}
	for b.ctx.Err() == nil {
		b.contain(b.work)
	}
	b.guests.close()
	for _, d := range b.devices {
		b.contain(d.writer.stop)
	}
}

// work polls and writes until the bus is stopped.
func (b *bus) work() {
	for b.ctx.Err() == nil {
		wrote, writeWaits := b.writeNext()
		if wrote {
			continue
		}
		var due time.Time
		for _, d := range b.devices {
			due = values.Earliest(due, d.writer.tend())
			d.writer.watchPhase()
		}
		next := b.step()
		idle := !next.IsZero()
		if !writeWaits && !b.guests.makeNext(idle) && idle {
			b.sleep(values.Earliest(next, due))
		}
	}
}

// writeNext carries out the most pressing command of all devices, unless polling is owed time for the last one.
// A stop does not wait for that, except after another stop: a flood of them must leave time to see a lockout.
func (b *bus) writeNext() (wrote, waits bool) {
	var first turn
	var next *writer
	for _, d := range b.devices {
		if t := d.writer.commands.nextTurn(); t.before(first) {
			first, next = t, d.writer
		}
	}
	if next == nil {
		return false, false
	}
	started := time.Now()
	var unpaid time.Duration
	if !b.scheduler.MayWrite() && !b.link.resting(started) {
		if !first.stop || b.lastWasStop {
			return false, true
		}
		unpaid = b.lastWrite
	}
	next.runNext()
	b.lastWrite = time.Since(started)
	b.lastWasStop = first.stop
	b.scheduler.Wrote(unpaid + b.lastWrite)
	return true, false
}

// step does the most pressing task and returns the zero time, or returns when the next is due.
func (b *bus) step() time.Time {
	agenda := schedule.Agenda{Now: time.Now()}
	if b.link.resting(agenda.Now) {
		return b.link.reopenAt
	}
	if !b.oneShot {
		for _, d := range b.devices {
			if d.contact.Status == StatusOnline && d.registers.Rejoin(agenda.Now) {
				d.adoptPlan(agenda.Now)
			}
		}
		b.scheduler.Review(b.queues, agenda.Now)
	}
	for _, d := range b.devices {
		d.offerWork(&agenda)
	}
	task, rank := b.scheduler.Choose(&agenda)
	if rank == schedule.RankNone {
		return agenda.Wake()
	}
	switch d := b.devices[task.Device]; task.Kind {
	case schedule.Poll:
		d.poll(task.Job, agenda.Now)
	case schedule.Probe:
		d.probe(agenda.Now)
	case schedule.Retry:
		d.retry()
	case schedule.History:
		d.burner.readHistory(task.History, agenda.Now)
	}
	b.scheduler.Spent(rank, agenda.Now, time.Since(agenda.Now))
	return time.Time{}
}

// sleep returns at the time given, when the bus is stopped, or when it is woken.
func (b *bus) sleep(until time.Time) {
	b.timer.Reset(time.Until(until))
	select {
	case <-b.woken:
	case <-b.timer.C:
	case <-b.ctx.Done():
	}
}

// pollUntil keeps the bus polling while a write waits for something.
func (b *bus) pollUntil(until time.Time) {
	for time.Now().Before(until) {
		if b.ctx.Err() != nil {
			time.Sleep(time.Until(until))
		} else if next := b.step(); !next.IsZero() {
			b.sleep(values.Earliest(next, until))
		}
	}
}
