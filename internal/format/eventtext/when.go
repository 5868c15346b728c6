package eventtext

import (
	"strings"
	"time"

	"modbus-collector/collector"
)

// ByDeviceClock reports whether an event's time is the one in the device's own record.
// Formats 1 and 2 stored such a record with the time at which it was found, and without OrEarlier.
func ByDeviceClock(e *collector.Event) bool {
	const widestZone = 15 * time.Hour
	recorded, err := time.Parse("2006-01-02T15:04:05", e.DeviceTime)
	return e.Kind == collector.EventHistory && !e.OrEarlier && err == nil && e.Time.Sub(recorded).Abs() < widestZone
}

// FoundLater reports whether an event comes from the device's own history.
// Its time is when it was found, unless it is ByDeviceClock.
func FoundLater(e *collector.Event) bool { return e.Recovered || e.Kind == collector.EventHistory }

// Unseen reports whether an event may have happened long before its time.
func Unseen(e *collector.Event) bool {
	// A lockout that formats 1 and 2 stored has no OrEarlier, but its phases tell the same.
	seenInEarlierPhase := len(e.Phases) > 1 && e.Phases[0].Time.Before(e.Time)
	return e.OrEarlier || FoundLater(e) || e.Kind == collector.EventLockout && !seenInEarlierPhase
}

// When takes the event's time as the caller writes it, and adds what is not known about it.
func When(e *collector.Event, time string) string {
	switch {
	case ByDeviceClock(e):
		return time + " by the device’s clock"
	case FoundLater(e):
		return "found " + time
	case Unseen(e):
		return time + " or earlier"
	}
	return time
}

// HowFound says how the collector learnt of an event that it did not see, or "".
func HowFound(e *collector.Event) string {
	switch {
	case ByDeviceClock(e):
		return "This was in the device’s history before the collector first read it. The device’s clock may be wrong."
	case e.Kind == collector.EventHistory:
		return "This was in the device’s history before the collector first read it. Its time is when it was found."
	case e.Recovered:
		return "Found in the device’s history after the fact. Its time is when it was found."
	case Unseen(e):
		return "The collector did not see this happen, so it may be older than its time."
	}
	return ""
}

// DeviceClock returns the time by the device's own clock, or "".
func DeviceClock(e *collector.Event) string { return strings.Replace(e.DeviceTime, "T", " ", 1) }
