package sinks

import (
	"modbus-collector/collector"
	"modbus-collector/internal/format/eventtext"
)

// ChangedText words an event's changed inputs, each with its span of time counted from the event,
// as in "Safety loop went off (between -6.2 s and +0.3 s)". It is "" if none changed.
func ChangedText(e *collector.Event) string { return eventtext.Changes(e.Changed, e.Time) }
