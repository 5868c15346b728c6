package incident

import (
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

// mostErrorsCounted bounds the lockouts that a report looks at, and likewise the faults.
const mostErrorsCounted = 2000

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
	// Traffic is for Capture. It is nil if none is stored.
	Traffic []byte `json:"traffic,omitempty"`
	// Log holds the burner's lockouts and old records, and Faults its faults, the newest first.
	Log       []collector.Event `json:"log"`
	Faults    []collector.Event `json:"faults,omitempty"`
	Cleared   *collector.Event  `json:"cleared,omitempty"`
	Responses []collector.Event `json:"responses,omitempty"`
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
	newest := func(kinds ...string) []collector.Event {
		return archive.Events(e.Device, kinds, time.Time{}, mostErrorsCounted)
	}
	responses := slices.DeleteFunc(newest(collector.EventAcknowledged, collector.EventNote),
		func(other collector.Event) bool { return other.Problem != id })
	slices.Reverse(responses)
	return &Stored{
		Event: e, Responses: responses, Recording: archive.Recording(id), Cleared: endOf(e, archive),
		Traffic: archive.Recording(id + trafficSuffix),
		Log:     newest(collector.EventLockout, collector.EventHistory), Faults: newest(collector.EventFault),
	}
}

// Report is an incident, ready to be shown.
type Report struct {
	Event collector.Event `json:"event"`
	// Cleared is the reset of a lockout or the end of a fault, if that was seen.
	Cleared *collector.Event `json:"cleared,omitempty"`
	// Responses are its acknowledgement and its notes, the oldest first.
	Responses []collector.Event `json:"responses,omitempty"`
	// If Recording is nil, NoRecording is a sentence that says why.
	Recording   *Recording `json:"recording,omitempty"`
	NoRecording string     `json:"no_recording,omitempty"`
	// HasCapture says that the bus's traffic is stored too.
	HasCapture bool `json:"has_capture,omitempty"`
	// LastRunning is when the burner was last read in the phase of its error, in milliseconds from the event.
	// The event can be a whole safety phase later. If that read is not known, it is -1.
	LastRunning int64 `json:"last_running_ms"`
	// LateChanges are inputs that may have changed at the error, but that the burner showed too late for the event.
	LateChanges []collector.InputChange `json:"late_changes,omitempty"`
	// Earlier holds the newest of the burner's earlier lockouts with the same code, of which there are EarlierCount.
	Earlier      []collector.Event `json:"earlier"`
	EarlierCount int               `json:"earlier_count"`
	// EarlierFaults and EarlierFaultCount are the same for its faults.
	EarlierFaults     []collector.Event `json:"earlier_faults"`
	EarlierFaultCount int               `json:"earlier_fault_count"`
	// ByCode and ByPhase count the burner's lockouts, the most frequent first. If Partial, they leave out the oldest.
	ByCode  []Count `json:"by_code"`
	ByPhase []Count `json:"by_phase"`
	Partial bool    `json:"partial,omitempty"`
}

// Report works out the report, with its values in a system of units.
func (s *Stored) Report(units decode.Units) *Report {
	e := s.Event
	lockouts := errorsIn(s.Log, collector.EventLockout)
	r := &Report{
		Event: e, Cleared: s.Cleared, Responses: s.Responses, Partial: len(s.Log) >= mostErrorsCounted,
		ByCode:  countBy(lockouts, e, func(e collector.Event) (string, string) { return e.CodeText, e.Text }),
		ByPhase: countBy(lockouts, e, func(e collector.Event) (string, string) { return integer(e.Phase), e.PhaseText }),
	}
	r.Recording, r.NoRecording = s.decode(units)
	r.HasCapture = s.Traffic != nil
	r.LastRunning = lastReadIn(r.Recording.Phase(), e.Phase)
	r.Earlier, r.EarlierCount = earlierThan(e, lockouts)
	all := slices.Concat(s.Log, s.Faults)
	slices.SortStableFunc(all, func(a, b collector.Event) int { return b.Time.Compare(a.Time) })
	r.EarlierFaults, r.EarlierFaultCount = earlierThan(e, errorsIn(all, collector.EventFault))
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
