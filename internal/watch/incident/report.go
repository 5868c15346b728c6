package incident

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

const (
	mostLockoutsCounted = 2000
	mostEarlierListed   = 10
	// firstContactSpan is longer than any line takes to read its burners' histories for the first time.
	firstContactSpan = time.Hour
)

// Archive is the store, as a report needs it.
type Archive interface {
	// Event returns the event with an id, if it is stored.
	Event(id string) (collector.Event, bool)
	// Events returns stored events, newest first; device "" is all, and a zero `before` is now.
	Events(device string, kinds []string, before time.Time, limit int) []collector.Event
	// Recording returns what the recorder saved for an event, or nil.
	Recording(eventID string) []byte
}

// Stored is all that the store has on one incident.
type Stored struct {
	Event     collector.Event `json:"event"`
	Recording []byte          `json:"recording"`
	// Log holds the burner's lockouts and old records, the newest first.
	Log []collector.Event `json:"log"`
}

// List returns the newest lockouts and faults of a device, or of all if it is "".
func List(archive Archive, device string, limit int) []collector.Event {
	return archive.Events(device, []string{collector.EventLockout, collector.EventFault}, time.Time{}, limit)
}

// Find returns the lockout, fault or old record with an id, or nil.
func Find(archive Archive, id string) *Stored {
	e, found := archive.Event(id)
	if !found || !slices.Contains([]string{collector.EventLockout, collector.EventFault, collector.EventHistory}, e.Kind) {
		return nil
	}
	return &Stored{
		e, archive.Recording(id), archive.Events(e.Device, []string{collector.EventLockout, collector.EventHistory},
			time.Time{}, mostLockoutsCounted),
	}
}

// Report is an incident, ready to be shown.
type Report struct {
	Event collector.Event `json:"event"`
	// If Recording is nil, NoRecording is a sentence that says why.
	Recording   *Recording `json:"recording,omitempty"`
	NoRecording string     `json:"no_recording,omitempty"`
	// LastRunning is when the burner was last read in the phase of its error, in milliseconds from the event.
	// The event can be a whole safety phase later. If that read is not known, it is -1.
	LastRunning int64 `json:"last_running_ms"`
	// LateChanges are inputs that may have changed at the error, but that the burner showed too late for the event.
	LateChanges []collector.InputChange `json:"late_changes,omitempty"`
	// Earlier holds the newest of the burner's earlier lockouts with the same code, of which there are EarlierCount.
	Earlier      []collector.Event `json:"earlier"`
	EarlierCount int               `json:"earlier_count"`
	// ByCode and ByPhase count the burner's lockouts, the most frequent first. If Partial, they leave out the oldest.
	ByCode  []Count `json:"by_code"`
	ByPhase []Count `json:"by_phase"`
	Partial bool    `json:"partial,omitempty"`
}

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

// Report works out the report, with its values in a system of units.
func (s *Stored) Report(units decode.Units) *Report {
	e, lockouts := s.Event, lockoutsIn(s.Log)
	r := &Report{
		Event: e, Earlier: []collector.Event{}, Partial: len(s.Log) >= mostLockoutsCounted,
		ByCode:  countBy(lockouts, e, func(e collector.Event) (string, string) { return e.CodeText, e.Text }),
		ByPhase: countBy(lockouts, e, func(e collector.Event) (string, string) { return integer(e.Phase), e.PhaseText }),
	}
	r.Recording, r.NoRecording = s.decode(units)
	r.LastRunning = lastReadIn(r.Recording.Phase(), e.Phase)
	for _, other := range lockouts {
		// An old record's time is when it was found, which can be after a lockout that stood at the first contact.
		earlier := other.Time.Before(e.Time)
		if isOldRecord(other) != isOldRecord(e) {
			earlier = isOldRecord(other)
		}
		if earlier && e.Code != nil && other.Code != nil && *other.Code == *e.Code {
			r.EarlierCount++
			if r.EarlierCount <= mostEarlierListed {
				r.Earlier = append(r.Earlier, other)
			}
		}
	}
	return r
}

func (s *Stored) decode(units decode.Units) (_ *Recording, whyNot string) {
	switch {
	case isOldRecord(s.Event):
		return nil, "There is no recording: this was in the burner's history before the collector first read it."
	case s.Event.Recovered:
		return nil, "There is no recording: the collector did not see this happen, " +
			"and found it later in the burner's history."
	case s.Recording == nil:
		return nil, "There is no recording: it has made way for newer data, " +
			"or this happened before the collector had a recorder."
	}
	recording, err := Decode(s.Recording, units)
	if err != nil {
		return nil, "The recording cannot be shown: " + err.Error() + "."
	}
	return recording, ""
}

func lastReadIn(series *Series, phase *int64) int64 {
	if series != nil && phase != nil {
		for i, at := range slices.Backward(series.Times) {
			if at < 0 && at >= -latestCommit.Milliseconds() && series.Values[i] == (Value{Number: float64(*phase)}) {
				return at
			}
		}
	}
	return -1
}

func isOldRecord(e collector.Event) bool { return e.Kind == collector.EventHistory }

// lockoutsIn returns the lockouts of a log, and after them its old records of lockouts. It leaves out the records
// of a later first contact, as after a change of address, since those repeat what the log already has.
func lockoutsIn(log []collector.Event) []collector.Event {
	var seen, old []collector.Event
	for _, e := range log {
		if !isOldRecord(e) {
			seen = append(seen, e)
		} else if e.Record == collector.EventLockout && e.Time.Sub(log[len(log)-1].Time) < firstContactSpan {
			old = append(old, e)
		}
	}
	return append(seen, old...)
}

func countBy(lockouts []collector.Event, own collector.Event, keyOf func(collector.Event) (key, text string)) []Count {
	counts := []Count{}
	ownKey, _ := keyOf(own)
	for _, e := range lockouts {
		key, text := keyOf(e)
		i := slices.IndexFunc(counts, func(c Count) bool { return c.Key == key })
		if i < 0 {
			i, counts = len(counts), append(counts, Count{Key: key, Same: key == ownKey})
		}
		c := &counts[i]
		c.Lockouts, c.Text = c.Lockouts+1, cmp.Or(c.Text, text)
		if isOldRecord(e) {
			c.OldRecords++
		}
	}
	slices.SortStableFunc(counts, func(a, b Count) int { return b.Lockouts - a.Lockouts })
	return counts
}
