package collector

import (
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/internal/base/wake"
)

// writer takes a device's commands through its controller.
type writer struct {
	device   *device
	settings control.Settings
	control  *control.Controller // the device's
	commands *commandQueue
	// poller keeps the bus polling while a write waits for something.
	poller *poller

	// running is the command under way, or nil. wroteAt is when the last one ended.
	running *control.Command
	wroteAt time.Time
	// phaseNotBefore is when watchPhase may next read.
	phaseNotBefore time.Time
}

func newWriter(d *device, poller *poller, wakeBus wake.Signal) *writer {
	settings := d.controlSettings()
	commands := &commandQueue{
		wakeBus: wakeBus, queue: control.NewQueue(settings, d.Map, d.Options), senders: map[*control.Command]sender{},
	}
	return &writer{device: d, settings: settings, control: d.control, commands: commands, poller: poller}
}

// runNext carries out the command whose turn it is.
func (w *writer) runNext() {
	command, withdrawn := w.commands.take()
	if command == nil {
		return
	}
	command.Outcome = control.Outcome{Result: WriteUnconfirmed, Reason: "an internal error interrupted the write"}
	defer w.commands.finish(command) // its sender gets an answer even after a panic
	defer w.device.flushControl()
	w.running = command
	defer func() {
		w.running = nil
		w.wroteAt = time.Now()
	}()
	w.noteActivity()
	w.run(w.control.Run(command, control.Facts{Now: time.Now(), Withdrawn: withdrawn, Offline: w.device.unreachable()}))
}

// noteActivity tells the controller what keeps a lease alive: requests for remote control, even those that never got
// their turn, and a Modbus client's reads.
func (w *writer) noteActivity() {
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
	w.noteActivity()
	w.run(w.control.Tend(time.Now()))
	w.device.flushControl()
	return w.control.Due()
}

func (w *writer) stop() {
	w.commands.close()
	w.noteActivity()
	w.run(w.control.Stop(time.Now()))
	w.device.flushControl()
	if lease := &w.device.lease; lease.record != nil {
		lease.book.leave(lease.record, false)
	}
}
