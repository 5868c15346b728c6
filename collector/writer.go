package collector

import (
	"fmt"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/internal/base/wake"
)

// lateSwitchPoll is how often the mode is read while a switch to remote mode may still land.
const lateSwitchPoll = 2 * time.Second

// writer takes a device's commands through its controller, and keeps its lease stored.
type writer struct {
	device   *device
	settings control.Settings
	control  *control.Controller
	commands *commandQueue
	writerNeeds
	// record is the lease's place in the lease book, and saved what it says.
	record *stored.Lease
	saved  control.Lease
	// problem says, for people, that a stored lease cannot be ended.
	problem string
	// leaseEnd is for other goroutines. It is nil while no lease runs.
	leaseEnd atomic.Pointer[time.Time]

	// running is the command under way, or nil. wroteAt is when the last one ended.
	running *control.Command
	wroteAt time.Time
	// phaseNotBefore is when watchPhase may next read.
	phaseNotBefore time.Time
}

// writerNeeds is what a writer gets from its bus.
type writerNeeds struct {
	leases     *leaseBook
	wakeBus    wake.Signal
	listenOnly bool
	linkDown   func() bool
	// pollUntil keeps the bus polling while a write waits for something.
	pollUntil func(time.Time)
}

func newWriter(d *device, needs writerNeeds, eeprom control.EEPROMWrites, now time.Time) *writer {
	settings := d.controlSettings()
	c := control.New(settings, d.table, eeprom, now)
	commands := &commandQueue{
		wakeBus: needs.wakeBus, queue: control.NewQueue(settings, d.Map, d.Options), senders: map[*control.Command]sender{},
	}
	return &writer{device: d, settings: settings, control: c, commands: commands, writerNeeds: needs, saved: c.Lease}
}

// resume takes over a stored lease.
func (w *writer) resume(record *stored.Lease) {
	d := w.device
	w.record = record
	if d.Map.Remote != nil {
		w.control.Resume(record.Lease, time.Now())
		w.saved = w.control.Lease
		d.served.Resume(record.Client)
		w.publish()
	} else if record.MayBeRemote() {
		// The record is kept, so that the right map can still end the lease.
		w.problem = fmt.Sprintf("the burner was left in remote mode, and the map %s has no `remote`, "+
			"so it cannot be returned to local", d.Map.Name)
		d.log().Error(w.problem+"; polling keeps its own timeout from doing that",
			"check", "its mode at the burner, or put the earlier map back in the config")
		d.journal.commit(event.Event{Kind: EventWrite, Source: "lease", Result: WriteFailed, Text: w.problem})
	}
}

func (w *writer) unreachable() bool { return w.device.contact.Status == StatusOffline || w.linkDown() }

// runNext carries out the command whose turn it is.
func (w *writer) runNext() {
	command, withdrawn := w.commands.take()
	if command == nil {
		return
	}
	command.Outcome = control.Outcome{Result: WriteUnconfirmed, Reason: "an internal error interrupted the write"}
	defer w.commands.finish(command) // its sender gets an answer even after a panic
	defer w.flush()
	w.running = command
	defer func() {
		w.running = nil
		w.wroteAt = time.Now()
	}()
	w.hear()
	w.run(w.control.Run(command, control.Facts{Now: time.Now(), Withdrawn: withdrawn, Offline: w.unreachable()}))
}

// hear tells the controller of requests for remote control, even those that never got their turn, and of a Modbus
// client's reads.
func (w *writer) hear() {
	for _, asked := range w.commands.takeAsked() {
		w.control.Heard(asked.At, asked.OnThisMachine)
	}
	if client, talked := w.device.served.LastTalk(); client != "" {
		w.control.KeepAlive(client, talked)
	}
}

// tend does what the lease needs now, and returns when it next needs something.
func (w *writer) tend() time.Time {
	due := w.control.Due()
	if due.IsZero() || w.control.Lease.MayBeRemote() && w.device.contact.Status != StatusOnline {
		return time.Time{}
	}
	if time.Now().Before(due) {
		return due
	}
	w.hear()
	w.run(w.control.Tend(time.Now()))
	w.flush()
	return w.control.Due()
}

func (w *writer) stop() {
	w.commands.close()
	w.hear()
	w.run(w.control.Stop(time.Now()))
	w.flush()
	if w.record != nil {
		w.leases.leave(w.record, false)
	}
}

func (w *writer) saveLease() (done <-chan error) {
	if lease := w.control.Lease; lease != w.saved && (!lease.Empty() || !w.saved.Empty()) {
		w.record, done = w.leases.put(w.record, w.device, lease)
		w.saved = lease
	}
	return done
}

// flush stores and tells what the controller has decided since the last call.
func (w *writer) flush() {
	w.saveLease()
	w.device.journal.tell(w.control.TakeReport())
	w.publish()
	if w.control.AwaitsLateSwitch() {
		w.device.queue.Want(w.device.Map.Remote.Mode, time.Now().Add(lateSwitchPoll))
	}
}

func (w *writer) publish() {
	w.device.setHealth(func(h *DeviceHealth) { h.RemoteWithoutLease = w.control.RemoteWithoutLease() })
	if w.control.Lease.Running() {
		w.leaseEnd.Store(new(w.control.Lease.Until))
	} else {
		w.leaseEnd.Store(nil)
	}
}

// observeMode shows the controller the mode that was just read.
func (w *writer) observeMode(now time.Time) {
	d := w.device
	mode := d.table.Sample(d.Map.Remote.Mode)
	if !mode.Good() {
		return
	}
	if mode.Int != d.Map.Remote.Local && !w.control.Lease.MayBeRemote() {
		w.takeLeaseOfUnit(now)
	}
	w.control.Observe(mode.Int, now)
	w.flush()
}

// takeLeaseOfUnit looks for a lease that was taken on this unit at another place, as before two adapters swapped names.
func (w *writer) takeLeaseOfUnit(now time.Time) {
	d := w.device
	if d.identity.SameUnitAt(now).IsZero() {
		return
	}
	if record := w.leases.takeByUnit(d); record != nil {
		w.leases.put(w.record, d, control.Lease{State: control.Free})
		w.record, w.saved = record, record.Lease
		w.control.Inherit(record.Lease, now)
	}
}

// checkUnit gives up a lease that was found by the device's place, if another unit is there now.
func (w *writer) checkUnit(now time.Time) {
	if d := w.device; w.record != nil && w.record.Unit.Differs(d.identity.Unit, d.Map.Identity) {
		d.sampler.replacements++
		w.unitReplaced(now)
	}
}

func (w *writer) unitReplaced(now time.Time) {
	if w.record != nil && w.record.MayBeRemote() {
		w.leases.leave(w.record, true)
		w.record = nil
	}
	w.control.UnitReplaced(now)
	w.flush()
}
