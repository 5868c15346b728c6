package collector

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/relay"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/wake"
)

// longestPause is how long a command waits for polling. It leaves time for the read that is under way.
const longestPause = control.LongestWait - time.Second

// bus is the goroutine that owns one line. It shares the line's time between writes, polls and guests' reads.
type bus struct {
	Bus
	log     *slog.Logger
	health  *healthBoard
	link    *link
	devices []*device
	poller  *poller
	writers []*writer // one for each device
	guests  *guestReads
	server  *serve.Server // nil if the bus is not served
	ports   ports
	// wiring is the line's settings, with its watcher.
	wiring wire.Settings

	ctx     context.Context
	cancel  context.CancelFunc
	stopped chan struct{}
	// lastWrite is how long the last command held the bus, and lastWasStop whether it was a stop.
	lastWrite   time.Duration
	lastWasStop bool
	// lastWentEarly says that the last command did not wait until polling had had its time.
	lastWentEarly bool
}

// busSetup is what a bus is built with, apart from its settings.
type busSetup struct {
	services
	ports ports
	// epoch aligns the polls of all buses, so that they wake together.
	epoch time.Time
	plans plan.Cache
	// deviceIDs are by name. Commands that store nothing need none.
	deviceIDs map[string]string
	oneShot   bool
}

func newBus(ctx context.Context, settings Bus, setup busSetup) *bus {
	now := time.Now()
	woken := wake.NewSignal()
	b := &bus{
		Bus: settings, log: setup.options.Log.With("bus", settings.Name), health: newHealthBoard(settings, now),
		guests: newGuestReads(woken), ports: setup.ports, stopped: make(chan struct{}),
	}
	b.ctx, b.cancel = context.WithCancel(ctx)
	b.wiring = settings.line()
	if watch := setup.options.Watch; watch != nil {
		b.wiring.Watcher = watch.Watcher(settings)
	}
	b.link = &link{
		line: b.newLine(), serial: settings.isSerial(), baud: settings.Baud, parity: settings.Parity,
		health: b.health, log: b.log,
	}
	shared := sharedParts{
		link: b.link, scheduler: new(schedule.New(setup.epoch, now)), health: b.health, neighbours: &neighbours{},
		busLog: b.log, listenOnly: settings.ListenOnly, oneShot: setup.oneShot,
	}
	b.devices = newDevices(settings, setup, shared, woken)
	b.poller = newPoller(b.ctx, b.devices, shared, woken)
	for _, d := range b.devices {
		b.writers = append(b.writers, newWriter(d, b.poller, woken))
	}
	if b.Serve != nil && !b.ListenOnly {
		b.server = newServer(settings, b.writers, b.guests, setup.options.Store, b.log)
	}
	return b
}

func (b *bus) newLine() line {
	if b.Relay != nil {
		return relay.NewLine(b.ctx, b.URL, b.log, b.Relay)
	}
	return b.ports.openLine(b.wiring, b.log)
}

// run is the bus's goroutine.
func (b *bus) run() {
	defer close(b.stopped)
	if b.ListenOnly {
		b.listenUntilStopped()
	} else {
		b.pollUntilStopped()
	}
}

func (b *bus) pollUntilStopped() {
	defer b.link.line.Close()
	var serving sync.WaitGroup
	defer serving.Wait() // so that a reload finds the port free
	if b.server != nil {
		serving.Go(func() { b.server.Run(b.ctx, b.ports.listen) })
	}
	for b.ctx.Err() == nil {
		b.contain(b.work)
	}
	b.guests.close()
	for _, w := range b.writers {
		b.contain(w.stop)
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
		for _, w := range b.writers {
			due = values.Earliest(due, w.tend())
			w.watchPhase()
		}
		next := b.poller.step()
		idle := !next.IsZero()
		if !writeWaits && !b.guests.makeNext(idle) && idle {
			b.poller.sleep(values.Earliest(next, due))
		}
	}
}

// writeNext carries out the most pressing command of all devices, unless polling is owed time for the last one.
// A stop does not wait for that, except after another stop: a flood of them must leave time to see a lockout.
// Nor does a command that would soon be too old, unless the last one went early too.
func (b *bus) writeNext() (wrote, waits bool) {
	var first turn
	var next *writer
	for _, w := range b.writers {
		if t := w.commands.nextTurn(); t.before(first) {
			first, next = t, w
		}
	}
	if next == nil {
		return false, false
	}
	started := time.Now()
	var unpaid time.Duration
	if !b.poller.scheduler.MayWrite() && !b.link.resting(started) {
		if first.stop && b.lastWasStop || !first.stop && (b.lastWentEarly || started.Sub(first.given) < longestPause) {
			return false, true
		}
		unpaid = b.lastWrite
	}
	next.runNext()
	b.lastWrite = time.Since(started)
	b.lastWasStop = first.stop
	b.lastWentEarly = unpaid > 0
	b.poller.scheduler.Wrote(unpaid + b.lastWrite)
	return true, false
}

// currentHealth may be called from any goroutine.
func (b *bus) currentHealth(clock wallClock) BusHealth {
	health := b.health.snapshot(clock)
	if b.server != nil {
		health.Serve = ServeHealth(b.server.Health())
	}
	return health
}
