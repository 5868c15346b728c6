package collector

import (
	"time"

	"modbus-collector/decode"
)

// Reading holds the samples of one reply, or those that lost their value at one time.
type Reading struct {
	Device *Device
	// Time is when the reply arrived.
	Time time.Time
	// Samples are in the device's own units: see Sample.In.
	Samples []decode.Sample
	// QualityChanged holds those of Samples whose quality differs from the point's last, or is its first.
	QualityChanged []decode.Sample
}

// Value is a point's latest sample.
type Value struct {
	decode.Sample
	Time time.Time
}

// Sink takes what the buses read. Buses call it side by side and wait for it,
// so its methods must be safe for that, and must never block.
type Sink interface {
	// Reading must not keep the reading's slices, which are used again.
	Reading(Reading)
	// Status is called when a device's state is first known, and when it changes.
	Status(device *Device, online bool)
}

// Store keeps what must outlast the process, and passes events on once they are safe.
type Store interface {
	// Load returns the state last committed under a device's id or another key, or nil.
	Load(device string) []byte
	// Commit stores a device's state and its events, both or neither; a nil state
	// leaves the stored one. It never blocks. The channel gets nil once they are on
	// disk, or the reason why they are not; nobody has to read it.
	Commit(device string, state []byte, events []Event) <-chan error
}
