// Package sinks holds what the destinations in its subpackages have in common.
package sinks

import (
	"context"
	"time"

	"modbus-collector/collector"
)

// Sink is a destination for samples and events.
type Sink interface {
	// Reading and Status are called by the buses, and never block. A sink that starts
	// while the buses run first gets each device's status and latest values.
	collector.Sink
	// Event is called once an event is stored, and never blocks. A sink that must not
	// lose events takes them from its EventQueue, and this is its signal to look.
	Event(collector.Event)
	// Run delivers until the context ends, then spends a few seconds at most on what is left.
	Run(ctx context.Context)
	// Health says how delivery is going. It is safe to call at any time.
	Health() Health
}

// Health is how a sink is doing. Counts run from the sink's start.
type Health struct {
	Name string
	// Problem is empty while delivery works. It never holds a secret.
	Problem string
	// Check says what the user can do about the problem, and Losing what is lost meanwhile. Either may be empty.
	Check, Losing string
	// Backlog counts the samples and events that wait, and BacklogBytes their size on disk.
	Backlog, BacklogBytes int64
	// Delivered, Dropped (for lack of room) and Rejected (by the destination) count samples and events.
	Delivered, Dropped, Rejected int64
	// NewestDelivered is when the newest delivered data was read, for use with time.Since.
	// It is zero before the first delivery, and for a sink that does not tell.
	NewestDelivered time.Time
}

// Clock is the wall clock of one run. It notices a step, which is when somebody sets it.
type Clock interface {
	Now() time.Time
	// Stepped returns the sum of the steps so far.
	Stepped() time.Duration
	// SteppedAt returns the sum that a time includes which was just handed over. A step may have come while it was on its
	// way.
	SteppedAt(time.Time) time.Duration
	// RunID is one word that differs for each run.
	RunID() string
}

// EventQueue holds, on disk, the events that one sink has yet to deliver.
type EventQueue interface {
	// Pending returns the oldest events that are not acknowledged, in order.
	Pending(limit int) []QueuedEvent
	// Ack removes the events up to and including that sequence number.
	Ack(sequence int64)
	// Len counts the pending events, and Dropped those given up for lack of room.
	Len() int64
	Dropped() int64
}

// QueuedEvent is an event and its place in a queue.
type QueuedEvent struct {
	Sequence int64
	collector.Event
}

// Plant is the running collector, as a sink sees it. *collector.Collector is one.
type Plant interface {
	// Devices changes on a reload. A device that was not changed keeps its pointer.
	Devices() []*collector.Device
	Values(device string) []collector.Value
	Health() []collector.BusHealth
}

// Notes keeps a sink's small facts across restarts. Their content is part of the stored format.
type Notes interface {
	// Note returns what was last set under a key, or nil.
	Note(key string) []byte
	// SetNote stores a value, or removes the key if it is nil. It never blocks.
	SetNote(key string, value []byte)
}

// Outbox holds, on disk, the batches of samples that a sink has yet to deliver.
type Outbox interface {
	// Append stores a batch and returns its id once it is on disk. To make room it drops the
	// oldest batches; if it cannot store this one either, it counts it as dropped and returns 0.
	Append(body []byte, samples int64) int64
	// Oldest returns batches in order until they have that many bytes, and at least one if there is any.
	Oldest(bytes int) []Batch
	// Remove deletes the batches from the first id to the last, once they are acknowledged.
	Remove(first, last int64)
	// Backlog returns the samples and bytes held, and the samples dropped.
	Backlog() (samples, bytes, dropped int64)
}

// Batch is an entry of an Outbox. The form of its body is the sink's, and part of the stored format.
type Batch struct {
	ID, Samples int64
	Body        []byte
}
