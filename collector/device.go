package collector

import (
	"context"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/rules"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/collector/internal/values"
	"modbus-collector/internal/base/wake"
)

// sharedParts are what the devices of one bus have in common.
type sharedParts struct {
	link       *link
	scheduler  *schedule.Scheduler
	health     *healthBoard
	neighbours *neighbours
	busLog     *slog.Logger
	listenOnly bool
	// oneShot reads every point once, as it stands, and raises no events.
	oneShot bool
}

// device holds the parts of one Device, and passes facts between them. It belongs to its bus's goroutine.
type device struct {
	*Device
	sharedParts
	index int // on the bus
	table *values.Table
	queue schedule.Queue

	contact   presence.Contact
	guard     *blank.Guard
	spell     blankSpell
	registers presence.Registers
	identity  presence.Identity
	sampling  sampling
	counters  plausible.Counters
	rules     rules.Watcher
	control   *control.Controller
	burner    *burner // nil if the map has no lockout rule

	requests  requestMaker
	publisher publisher
	journal   journal
	ids       *idBook
	lease     heldLease
	served    *serve.Device // nil if the bus has no Modbus TCP server

	probes int
	// checking is the read whose reply the guard is looking at.
	checking plan.Extent
	// startedAt is when the device last came online or seemed to restart.
	startedAt time.Time
	// lastDiagnosis keeps the log from repeating itself.
	lastDiagnosis  string
	toldOfLongRead bool
	// contradiction says, for people, how the device differs from its map.
	contradiction string
	// replacements counts how often another unit has taken the device's place.
	replacements int
}

func newDevices(settings Bus, setup busSetup, shared sharedParts, wakeBus wake.Signal) []*device {
	planned, planners := settings.planners(setup.plans)
	devices := make([]*device, len(settings.Devices))
	for i, s := range settings.Devices {
		table := values.NewTable(s.Map, s.Options)
		d := &device{
			Device: s, sharedParts: shared, index: i, table: table,
			queue:     schedule.Queue{Device: planned[i], Planner: planners[i]},
			contact:   presence.Contact{Status: StatusStarting},
			guard:     blank.New(s.Map),
			registers: presence.NewRegisters(planners[i]),
			sampling:  sampling{hidden: s.hiddenPoints()},
			publisher: publisher{settings: s, table: table, sink: setup.options.Sink, clock: setup.clock},
			ids:       setup.ids,
			lease:     heldLease{book: setup.leases},
			journal: journal{
				who: whoIs(s, settings.URL), identity: s.Map.Identity, store: setup.options.Store, zone: setup.options.Zone,
				clock: setup.clock, log: shared.busLog, wakeBus: wakeBus,
			},
		}
		d.requests = newRequestMaker(settings, s.Address, planners[i], &d.registers)
		d.startFrom(d.journal.recall(setup.deviceIDs[s.Name]), time.Now())
		devices[i] = d
	}
	shared.neighbours.all = devices
	return devices
}

// startFrom sets up the parts that have a stored state, and asks for the first reads.
func (d *device) startFrom(state stored.Device, now time.Time) {
	d.identity = presence.NewIdentity(d.table, state.Unit, d.Exclude, d.TrustMap)
	d.rules.Raised = state.Raised
	d.control = control.New(d.controlSettings(), d.table, state.EEPROM, now)
	d.lease.saved = d.control.Lease
	if d.Map.Lockout != nil {
		d.burner = newBurner(d.table, state.State, now)
	}
	d.queue.Adopt(d.queue.Planner.Reads, now)
}

// commit stores the parts' state with the events. The channel gets nil once they are on disk, or why they are not.
func (d *device) commit(events ...event.Event) <-chan error {
	state := *d.journal.recalled
	state.Unit = d.identity.Unit
	state.Raised = d.rules.Raised
	state.EEPROM = d.control.EEPROM
	if d.burner != nil {
		state.State = d.burner.State
	}
	return d.journal.commit(state, events)
}

// report logs a part's lines, and commits its events.
func (d *device) report(report event.Report) {
	for _, line := range report.Lines {
		d.log().LogAttrs(context.Background(), line.Level, line.Text, line.Attrs...)
	}
	if len(report.Events) > 0 {
		d.commit(report.Events...)
	}
}

func (d *device) log() *slog.Logger { return d.busLog.With("device", d.Name) }

// setHealth changes what other goroutines read.
func (d *device) setHealth(change func(*DeviceHealth)) {
	d.health.change(func(h *BusHealth) { change(&h.Devices[d.index]) })
}
