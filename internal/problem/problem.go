// Package problem decides what is open, who has it, and what is silenced.
//
// All of that follows from events. A Board takes each event as it is stored, and keeps those that still count.
// A List is what everyone else reads. The package has no I/O, clock or lock; docs/reference/problems.md has its rules.
package problem

import (
	"cmp"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// The kinds of problem. One that comes from a map's event has the kind of that event, such as "alarm".
const (
	KindLockout = collector.EventLockout
	KindFault   = collector.EventFault
	KindAlert   = collector.EventAlert
	// KindOffline is a device that has been silent long enough for the alert RuleDeviceOffline.
	KindOffline = "offline"
	// KindOutput is a destination or the store, which has failed long enough for the alert RuleOutputFailing.
	KindOutput = "output"
)

// The alert rules whose problems have a kind of their own.
const (
	RuleDeviceOffline = "device_offline"
	RuleOutputFailing = "output_failing"
)

// Problem is something that has begun and not ended.
type Problem struct {
	// Key says what is wrong with which device. All lockouts of one burner have the same key.
	Key string
	// ID is that of the event that opened it, so each lockout has its own.
	ID string
	// Device is the present name. It is empty for an output.
	Device         string
	Kind, Severity string
	// Event opened it, and has its time and its details.
	Event collector.Event
	// Acknowledged is the event by which somebody took it, or nil.
	Acknowledged *collector.Event
	// SilencedUntil is zero unless its device or the site is silenced.
	SilencedUntil time.Time
}

// Text says in a few words what is wrong. It is empty for an error code that has no text.
func (p *Problem) Text() string { return cmp.Or(p.Event.Text, p.Event.MapEvent) }

// ActiveSilence is a time in which nobody is told of a device's problems.
type ActiveSilence struct {
	// Device is the present name. It is empty for the whole site.
	Device string
	// Event began it, and says who did that and why.
	Event collector.Event
	Until time.Time
}

// Device is a device of the config.
type Device struct {
	// ID is as in collector.Event.DeviceID.
	ID, Name string
	Map      *devicemaps.Map
}

// Source gives the list as it is now. It is safe for concurrent use, and never waits for the disk.
type Source interface {
	// Problems returns the same pointer for as long as nothing has changed.
	Problems() *List
}
