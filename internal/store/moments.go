package store

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/format/eventtext"
)

// clockStepsKey is where the state table has the steps of each run: the only row that a step of the clock changes.
const clockStepsKey = "clock-steps"

// Clock converts the moments that are stored.
func (s *Store) Clock() *clock.Clock { return s.clock }

// stampedEvent is an event as it is kept: all its times are the monotonic time of one run.
// Its JSON is part of the store's format.
type stampedEvent struct {
	Run string `json:"run,omitempty"`
	// DeviceID is here since the event's own JSON leaves it out.
	DeviceID string          `json:"device_id,omitempty"`
	Event    collector.Event `json:"event"`
}

// stampEvent takes an event that has just been made.
func stampEvent(c *clock.Clock, e collector.Event) stampedEvent {
	deviceID := cmp.Or(e.DeviceID, e.Device)
	if eventtext.ByDeviceClock(&e) { // no step of our clock bears on it
		return stampedEvent{DeviceID: deviceID, Event: e}
	}
	included := c.SteppedAt(e.Time).Truncate(time.Millisecond)
	return stampedEvent{Run: c.RunID(), DeviceID: deviceID, Event: shiftEvent(e, -included)}
}

func (s stampedEvent) moment() clock.Moment {
	return clock.Moment{Run: s.Run, Milli: s.Event.Time.UnixMilli()}
}

// onWallClock returns the event as it is shown and sent.
func (s stampedEvent) onWallClock(t clock.Timeline) collector.Event {
	s.Event.DeviceID = s.DeviceID
	return shiftEvent(s.Event, t.Correction(s.Run))
}

// shiftEvent leaves the slices of the event that it is given as they are.
func shiftEvent(e collector.Event, by time.Duration) collector.Event {
	if by == 0 {
		return e
	}
	e.Phases, e.Changed = slices.Clone(e.Phases), slices.Clone(e.Changed)
	times := []*time.Time{&e.Time, &e.Started}
	for i := range e.Phases {
		times = append(times, &e.Phases[i].Time)
	}
	for i := range e.Changed {
		times = append(times, &e.Changed[i].After, &e.Changed[i].Before)
	}
	for _, t := range times {
		if !t.IsZero() {
			*t = t.Add(by)
		}
	}
	return e
}
