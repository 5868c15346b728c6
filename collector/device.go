package collector

import (
	"cmp"
	"log/slog"
	"strings"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/rules"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// device holds the deciding parts of one Device, and passes facts between them. It belongs to its bus's goroutine.
type device struct {
	*Device
	bus   *bus
	index int // on the bus
	table *values.Table
	queue schedule.Queue

	contact   presence.Contact
	guard     *blank.Guard
	spell     blankSpell
	registers presence.Registers
	identity  presence.Identity
	counters  plausible.Counters
	rules     rules.Watcher

	requester requester
	sampler   sampler
	journal   journal
	writer    *writer
	served    *serve.Device // nil if the bus has no Modbus TCP server
	burner    *burner       // nil if the map has no lockout rule

	probes int
	// startedAt is when the device last came online or seemed to restart.
	startedAt time.Time
	// lastDiagnosis keeps the log from repeating itself.
	lastDiagnosis string

	health DeviceHealth
}

func newDevice(b *bus, index int, id string, settings *Device, planned *plan.Device, planner *plan.Planner) *device {
	now := time.Now()
	d := &device{
		Device: settings, bus: b, index: index, table: values.NewTable(settings.Map, settings.Options),
		queue:   schedule.Queue{Device: planned, Planner: planner},
		contact: presence.Contact{Status: StatusStarting}, registers: presence.NewRegisters(planner),
		guard:  blank.New(settings.Map),
		health: DeviceHealth{Name: settings.Name, Map: settings.Map.Name, Status: StatusStarting},
	}
	d.requester, d.sampler = requester{device: d, planner: planner}, sampler{device: d, hidden: settings.hiddenPoints()}
	d.journal.device = d
	state := d.journal.recall(id)
	d.identity = presence.NewIdentity(d.table, state.Unit, settings.Exclude, settings.TrustMap)
	d.rules.Raised = state.Raised
	d.writer = newWriter(d, b.writerNeeds(), state.EEPROM, now)
	if settings.Map.Lockout != nil {
		d.burner = newBurner(d, state.State, now)
	}
	d.queue.Adopt(planner.Reads, now)
	return d
}

func (d *device) log() *slog.Logger { return d.bus.log.With("device", d.Name) }

// setHealth changes what other goroutines read.
func (d *device) setHealth(change func(*DeviceHealth)) {
	d.bus.mu.Lock()
	defer d.bus.mu.Unlock()
	change(&d.health)
}

// answered notes a reply that shows that the device is there.
func (d *device) answered(now time.Time) {
	before := d.contact.Answered(now)
	if before == StatusOnline {
		return
	}
	d.startedAt = now
	if before == StatusOffline {
		d.log().Info("the device answers again")
		d.queue.Restart(now)
		d.registers.RetryAll(now)
	}
	d.resume(now)
}

// resume is for a device that gives data for the first time, or again.
func (d *device) resume(now time.Time) {
	d.statusChanged("")
	if d.burner != nil {
		d.burner.contact(now)
	}
	if d.journal.offline {
		d.journal.offline = false
		d.journal.commit(event.Event{Kind: EventOnline, Text: "the device answers again"})
	}
}

// missed notes a request that gave no data.
func (d *device) missed(now time.Time, err error) {
	d.identity.Interrupted()
	var deadCost time.Duration
	for _, other := range d.bus.devices {
		if other == d || other.contact.Status == StatusOffline {
			deadCost += other.requester.probeCost()
		}
	}
	if d.contact.Missed(now, deadCost) {
		d.goOffline(now, err)
	}
}

func (d *device) goOffline(now time.Time, err error) {
	if d.contact.Status == StatusOffline {
		return
	}
	text := "the device does not answer: " + err.Error()
	check := strings.Join(d.likelyCauses(err), "; ")
	if diagnosis, ok := presence.Diagnose(err); ok {
		text, d.lastDiagnosis = diagnosis.Text, ""
		d.diagnose(err)
	} else if !isLinkError(err) && !d.bus.oneShot {
		d.log().Warn("the device does not answer", "address", d.Address, "error", err, "check", check)
	}
	d.contact.Status, d.contact.Cause, d.contact.ProbeAt = StatusOffline, err, cmp.Or(d.contact.ProbeAt, now)
	d.guard.Forget()
	d.spell = blankSpell{}
	d.statusChanged(text)
	d.setHealth(func(h *DeviceHealth) { h.Check = check })
	d.registers.Offline()
	d.dropValues(now)
	d.announceOffline(text)
}

// dropValues makes all values stale, and has the parts forget what they must not compare with later readings.
func (d *device) dropValues(now time.Time) {
	d.counters.Interrupted()
	d.rules.Interrupted()
	d.sampler.lose(now, devicemaps.Stale, d.Points())
	d.identity.Forget()
}

func (d *device) announceOffline(text string) {
	if !d.journal.offline {
		d.journal.offline = true
		d.journal.commit(event.Event{Kind: EventOffline, Text: text})
	}
}

func (d *device) statusChanged(problem string) {
	status := d.status()
	if offline := d.contact.Status == StatusOffline; offline != d.queue.Offline {
		d.queue.Offline = offline
		d.bus.scheduler.Invalidate()
	}
	d.served.Reset(status != StatusOnline)
	d.setHealth(func(h *DeviceHealth) {
		h.Status = status
		h.Check = ""
		h.Periods = devicemaps.Periods{}
		h.Problem = cmp.Or(problem, d.sampler.contradiction, d.writer.problem)
	})
	if status != StatusStarting {
		d.bus.collector.options.Sink.Status(d.Device, status == StatusOnline)
	}
}

// readConstantsAgain is for a device that may have restarted, or may be another one.
func (d *device) readConstantsAgain(now time.Time) {
	d.startedAt = now
	d.identity.Forget()
	d.served.Reset(d.queue.Offline || d.guard.Starting())
	d.queue.Hurry(d.identity.Watched(), now, schedule.RankExtra)
	for _, j := range d.queue.Jobs {
		if j.Tier == devicemaps.Constant {
			j.Want(now)
		}
	}
}
