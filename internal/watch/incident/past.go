package incident

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/format/eventtext"
)

const (
	mostEarlierListed = 10
	// firstContactSpan is longer than any line takes to read its burners' histories for the first time.
	firstContactSpan = time.Hour
	// sameErrorSpan is how far apart the burner's clock and the collector may put one error.
	sameErrorSpan = time.Minute
)

// Count is how often a burner has locked out with one code, or in one phase.
type Count struct {
	// Key is the code as the display shows it, or the phase. It is empty if that is not known.
	Key  string `json:"key"`
	Text string `json:"text,omitempty"`
	// OldRecords is how many of the Lockouts are from before the collector first read the burner.
	Lockouts   int `json:"lockouts"`
	OldRecords int `json:"old_records,omitempty"`
	// Same says that the report's own event has this key.
	Same bool `json:"same,omitempty"`
}

func isOldRecord(e collector.Event) bool { return e.Kind == collector.EventHistory }

// errorsIn returns a log's events of a kind, and after them its old records of that kind. It leaves out the records
// of a later first contact, as after a change of address, since those repeat what the log already has.
func errorsIn(log []collector.Event, kind string) []collector.Event {
	var seen, old []collector.Event
	// began is the oldest time that is the collector's own, and not that of the burner's clock.
	var began time.Time
	for _, e := range slices.Backward(log) {
		byDeviceClock := eventtext.ByDeviceClock(&e)
		hasBegun := !began.IsZero()
		if !hasBegun && !byDeviceClock {
			began = e.Time
		}
		switch {
		case e.Kind == kind:
			seen = append(seen, e)
		case !isOldRecord(e) || e.Record != kind:
		case hasBegun && e.Time.Sub(began) >= firstContactSpan:
		case slices.ContainsFunc(old, func(other collector.Event) bool { return isSameRecord(e, other) }):
		default:
			old = append(old, e)
		}
	}
	old = slices.DeleteFunc(old, func(record collector.Event) bool { return repeatsOneOf(seen, record) })
	slices.Reverse(seen)
	slices.Reverse(old)
	return append(seen, old...)
}

// repeatsOneOf reports whether an old record has the code and the time of an error that the collector saw itself.
func repeatsOneOf(seen []collector.Event, record collector.Event) bool {
	return eventtext.ByDeviceClock(&record) && slices.ContainsFunc(seen, func(e collector.Event) bool {
		return !e.Recovered && integer(e.Code) == integer(record.Code) && e.Time.Sub(record.Time).Abs() < sameErrorSpan
	})
}

func isSameRecord(a, b collector.Event) bool {
	return a.DeviceTime != "" && a.DeviceTime == b.DeviceTime && integer(a.Code) == integer(b.Code) &&
		integer(a.StartupCount) == integer(b.StartupCount)
}

// earlierThan returns the first few of the errors that came before an event and have its code, and how many there are.
func earlierThan(e collector.Event, errors []collector.Event) (listed []collector.Event, count int) {
	listed = []collector.Event{}
	for _, other := range errors {
		if e.Code != nil && other.Code != nil && *other.Code == *e.Code && cameBefore(other, e) {
			listed = append(listed, other)
		}
	}
	return listed[:min(mostEarlierListed, len(listed))], len(listed)
}

// cameBefore is false if the order is not known. An error from a burner's history may have the time at which it was
// found. That gives the order only within one reading of one history, so elsewhere the burner's own counts decide.
func cameBefore(a, b collector.Event) bool {
	bothOld := isOldRecord(a) && isOldRecord(b)
	sameReading := bothOld && a.Record == b.Record && a.Time.Sub(b.Time).Abs() < firstContactSpan
	switch {
	case sameReading, !eventtext.FoundLater(&a) && !eventtext.FoundLater(&b):
		return a.Time.Before(b.Time)
	case isOldRecord(a) && !isOldRecord(b):
		return true
	case !isOldRecord(a) && !a.Time.Before(b.Time) && isOldRecord(b):
		return false
	}
	if order := byOwnCounts(a, b); order != 0 {
		return order < 0
	}
	return !isOldRecord(b) && a.Time.Before(b.Time)
}

// byOwnCounts compares two errors by the burner's count of starts, and then by its clock. It is 0 if they do not tell.
func byOwnCounts(a, b collector.Event) int {
	if a.StartupCount != nil && b.StartupCount != nil && *a.StartupCount != *b.StartupCount {
		return cmp.Compare(*a.StartupCount, *b.StartupCount)
	}
	if a.DeviceTime == "" || b.DeviceTime == "" {
		return 0
	}
	return cmp.Compare(a.DeviceTime, b.DeviceTime)
}

// endOf returns the event that ended a lockout or a fault, or nil if it is not over or its end was not seen.
func endOf(e collector.Event, archive Archive) *collector.Event {
	cleared := map[string]string{
		collector.EventLockout: collector.EventLockoutCleared, collector.EventFault: collector.EventFaultCleared,
	}[e.Kind]
	if cleared == "" || e.Recovered && !e.Stands {
		return nil
	}
	log := archive.Events(e.Device, []string{e.Kind, cleared}, time.Time{}, 2*mostErrorsCounted)
	own := slices.IndexFunc(log, func(other collector.Event) bool { return other.ID == e.ID })
	for _, later := range slices.Backward(log[:max(0, own)]) {
		if later.Kind == cleared {
			return &later
		}
		if !later.Recovered {
			return nil // a new one has begun, and the next end is its
		}
	}
	return nil
}

func countBy(lockouts []collector.Event, own collector.Event, keyOf func(collector.Event) (key, text string)) []Count {
	counts := []Count{}
	ownKey, _ := keyOf(own)
	for _, e := range lockouts {
		key, text := keyOf(e)
		i := slices.IndexFunc(counts, func(c Count) bool { return c.Key == key })
		if i < 0 {
			i = len(counts)
			counts = append(counts, Count{Key: key, Same: key == ownKey})
		}
		c := &counts[i]
		c.Lockouts++
		c.Text = cmp.Or(c.Text, text)
		if isOldRecord(e) {
			c.OldRecords++
		}
	}
	slices.SortStableFunc(counts, func(a, b Count) int { return b.Lockouts - a.Lockouts })
	return counts
}
