package collector

import (
	"errors"
	"fmt"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const storeWait = 5 * time.Second

// writer carries out the steps that a device's controller gives, and keeps its lease stored.
type writer struct {
	device   *device
	settings control.Settings
	control  *control.Controller
	// record is the lease's place in the lease book, and saved what it says.
	record *stored.Lease
	saved  control.Lease
	// problem says, for people, that a stored lease cannot be ended.
	problem string

	// The bus's mu guards these. lastCommand is when remote control was last asked for, and lastCommandLocal from where.
	leaseEnd, lastCommand time.Time
	lastCommandLocal      bool
}

func newWriter(d *device, eeprom control.EEPROMWrites, now time.Time) writer {
	settings := d.controlSettings()
	c := control.New(settings, d.table, eeprom, now)
	return writer{device: d, settings: settings, control: c, saved: c.Lease}
}

// resume takes over a stored lease.
func (w *writer) resume(record *stored.Lease) {
	d := w.device
	w.record = record
	if d.Map.Remote != nil {
		w.control.Resume(record.Lease, time.Now())
		w.saved = w.control.Lease
		d.served.resume(record.Client)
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

// write applies the guards that need the bus, and takes the request through the controller.
func (w *writer) write(request *pendingWrite) (outcome control.Outcome) {
	d := w.device
	w.hear()
	defer w.flush()
	switch {
	case request.ctx.Err() != nil:
		return control.Refuse("the request was withdrawn before its turn")
	case time.Since(request.Given) > writeWait && !w.control.Stops(&request.Request):
		return control.Refuse("the bus was busy for more than %s, and an old command is not carried out", writeWait)
	case d.contact.Status == StatusOffline || d.bus.link.down():
		return control.Refuse("the device is offline, and commands are not kept for later")
	}
	w.run(w.control.Write(&request.Request, time.Now(), &outcome))
	return outcome
}

// hear tells the controller of the last command, even if that never got its turn, and of a Modbus client's last
// request.
func (w *writer) hear() {
	w.device.bus.mu.Lock()
	at, local := w.lastCommand, w.lastCommandLocal
	w.lastCommand = time.Time{}
	w.device.bus.mu.Unlock()
	if !at.IsZero() {
		w.control.Heard(at, local)
	}
	if client, talked := w.device.served.lastTalk(); client != "" {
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
	w.hear()
	w.run(w.control.Stop(time.Now()))
	w.flush()
	if w.record != nil {
		w.device.bus.collector.leases.leave(w.record, false)
	}
}

func (w *writer) run(steps control.Steps) {
	d, replacements := w.device, w.device.sampler.replacements
	for step := range steps {
		result := &step.Result
		switch step.Action {
		case control.Identify:
			result.Err = confirmIdentity(d)
			if d.sampler.replacements != replacements {
				result.Err = errAnotherUnit
			}
		case control.Read:
			result.Words, result.Err = w.read(step.Point)
		case control.Write:
			if d.sampler.replacements != replacements || d.identity.Contradicts() {
				result.Err, result.NotDone = errAnotherUnit, true
			} else {
				result.NotDone, result.Err = w.send(step.Point, step.Words)
			}
		case control.Wait:
			d.bus.pollUntil(step.Until)
		case control.Store:
			result.Err = w.store()
		}
		result.Now = time.Now()
	}
}

func (w *writer) read(p *devicemaps.Point) ([]uint16, error) {
	r := w.device.queue.Planner.ReadOf(p)
	words, err := readOutOfTurn(w.device, r)
	if err != nil {
		return nil, err
	}
	return words[p.Address-r.Address:][:p.ReadWords()], nil
}

// readOutOfTurn makes a read that a write needs, and sends its samples on as any others.
func readOutOfTurn(d *device, r *plan.Read) ([]uint16, error) {
	words, err := d.requester.readSurely(r, d.bus.pollUntil)
	if err == nil {
		d.sampler.take(r, words, time.Now())
	}
	return words, err
}

func (w *writer) send(p *devicemaps.Point, words []uint16) (notDone bool, err error) {
	err = w.device.requester.write(p, words)
	// Any other exception leaves it open whether the device has taken the value.
	if refusal, ok := errors.AsType[wire.Exception](err); ok && refusal.Permanent() {
		return true, fmt.Errorf("the device answered with %w", err)
	}
	if !wire.WasSent(err) {
		return true, fmt.Errorf("nothing was sent: %w", err)
	}
	w.device.counters.Set(p)
	return false, err
}

// store puts the lease and the EEPROM budget on disk, and waits for that.
func (w *writer) store() error {
	timeout := time.After(storeWait)
	for _, done := range []<-chan error{w.saveLease(), w.device.journal.commit()} {
		if done == nil {
			continue
		}
		select {
		case err := <-done:
			if err != nil {
				return err
			}
		case <-timeout:
			return errors.New("the disk is too slow")
		}
	}
	return nil
}

func (w *writer) saveLease() (done <-chan error) {
	if lease := w.control.Lease; lease != w.saved && (!lease.Empty() || !w.saved.Empty()) {
		w.record, done = w.device.bus.collector.leases.put(w.record, w.device, lease)
		w.saved = lease
	}
	return done
}

// flush stores and tells what the controller has decided since the last call.
func (w *writer) flush() {
	w.saveLease()
	w.device.journal.tell(w.control.TakeReport())
	w.publish()
}

func (w *writer) publish() {
	w.device.setHealth(func(h *DeviceHealth) {
		h.RemoteWithoutLease, w.leaseEnd = w.control.RemoteWithoutLease(), (time.Time{})
		if w.control.Lease.Running() {
			w.leaseEnd = w.control.Lease.Until
		}
	})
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
	if record := d.bus.collector.leases.takeByUnit(d); record != nil {
		d.bus.collector.leases.put(w.record, d, control.Lease{State: control.Free})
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
		w.device.bus.collector.leases.leave(w.record, true)
		w.record = nil
	}
	w.control.UnitReplaced(now)
	w.flush()
}
