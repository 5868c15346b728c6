package digest

import (
	"cmp"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
)

const (
	critical = devicemaps.SeverityCritical
	warning  = devicemaps.SeverityWarning
)

// Entry is an event that is to be told.
type Entry struct {
	// Sequence is 0 if the event is not news, but stands for the open problem that it began.
	Sequence int64
	// Event has the device's present name. FormerName is the one that it had then, if that was another.
	Event      collector.Event
	FormerName string `json:",omitempty"`
	Severity   string
	// Open is the problem that the event began or acknowledged, or nil if that is not open.
	Open *problem.Problem `json:"-"`
}

// Subject is the same for all events that begin or end one matter, such as one burner's lockouts.
func (e *Entry) Subject() string {
	if key := problem.KeyOf(&e.Event); key != "" {
		return key
	}
	return cmp.Or(e.Event.DeviceID, e.Event.Device) + "/" + e.Event.Kind
}

// Ends reports whether the event is the end of something.
func (e *Entry) Ends() bool {
	_, ends := problem.SplitKind(e.Event.Kind)
	return ends
}

// IsOffline reports whether the event says that a device does not answer, or answers again.
func (e *Entry) IsOffline() bool {
	return e.Event.Rule == problem.RuleDeviceOffline && !problem.IsUnwatched(&e.Event)
}

// Standing returns the entry that leaves a subject open, or nil.
func Standing(group []*Entry) *Entry {
	for _, e := range slices.Backward(group) {
		if problem.Opens(&e.Event) {
			return e
		}
		if problem.Closes(&e.Event) {
			return nil
		}
	}
	return nil
}

// onlyPastLockouts reports whether a subject has only past lockouts, which were found while a lockout that is told
// already stood.
func onlyPastLockouts(group []*Entry) bool {
	return last(group).Event.Kind == collector.EventLockout && Standing(group) == nil
}

// BySubject keeps the order within each subject, and orders the subjects by their first entries.
func BySubject(entries []*Entry) (groups [][]*Entry) {
	places := map[string]int{}
	for _, e := range entries {
		subject := e.Subject()
		i, known := places[subject]
		if !known {
			i = len(groups)
			places[subject] = i
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], e)
	}
	return groups
}

// MostSevere returns the severity of a message with these entries.
func MostSevere(entries []*Entry) string {
	if slices.ContainsFunc(entries, func(e *Entry) bool { return e.Severity == critical }) {
		return critical
	}
	return warning
}

func last(entries []*Entry) *Entry { return entries[len(entries)-1] }
