package serve

import (
	"context"
	"net/netip"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
)

// Backend is the way to one device. Clients' goroutines call it side by side.
type Backend interface {
	// Read makes one read between the polls, and returns its words and how long it held the bus.
	Read(context.Context, *plan.Read) (words []uint16, took time.Duration, err error)
	// Submit queues a command without waiting, and calls done once it has its outcome. The context's end withdraws it.
	Submit(ctx context.Context, command *control.Command, done func())
	// Record stores an attempt to write as an event.
	Record(source string, attempt control.Attempt)
}

// Device is what clients see of one device. Its exported methods do nothing on nil, which is a device not served.
type Device struct {
	server  *Server
	backend Backend
	planner *plan.Planner
	rules   control.Settings

	// The server's mu guards these.
	words   *Words
	talk    talk
	offline bool
	// refusalRecorded is when each kind of refusal was last recorded.
	refusalRecorded map[refusalKind]time.Time
}

// Add serves a device under a unit id. It must be called before Run.
func (s *Server) Add(unit int, backend Backend, planner *plan.Planner, words *Words, rules control.Settings) *Device {
	s.devices[unit] = &Device{
		server: s, backend: backend, planner: planner, rules: rules, words: words, talk: talk{silence: rules.Lease},
		refusalRecorded: map[refusalKind]time.Time{},
	}
	return s.devices[unit]
}

// Heard takes the words of a read.
func (d *Device) Heard(e plan.Extent, words []uint16, at time.Time) {
	if d != nil {
		d.server.locked(func() { d.words.put(e, words, at) })
	}
}

// Forget drops words that a write may change.
func (d *Device) Forget(e plan.Extent) {
	if d != nil {
		d.server.locked(func() { d.words.forget(e) })
	}
}

// Reset drops all words, since the device is gone or may be another one.
func (d *Device) Reset(offline bool) {
	if d != nil {
		d.server.locked(func() {
			d.offline = offline
			d.words.clear()
		})
	}
}

// Resume lets the client that held a stored lease go on with it, if it is back in time.
func (d *Device) Resume(client string) {
	if host, err := netip.ParseAddr(client); d != nil && err == nil {
		d.server.locked(func() { d.talk.expect(host, time.Now()) })
	}
}

// LastTalk returns the client that commands the device, and when it last made a request that renews its lease.
func (d *Device) LastTalk() (client string, at time.Time) {
	if d != nil {
		d.server.locked(func() { client, at = d.talk.lastHeard() })
	}
	return client, at
}
