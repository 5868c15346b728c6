package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
)

// State is what must be stored with the events, so that a restart repeats none.
// Its JSON is part of the store's format: add fields, but never rename one or change its meaning.
type State struct {
	// Lockout and Fault are announced and not cleared. OfAnotherUnit says that they are not this burner's.
	Lockout       *event.Event `json:"lockout,omitempty"`
	Fault         *event.Event `json:"fault,omitempty"`
	OfAnotherUnit bool         `json:"of_another_unit,omitempty"`
	// SpentCode is the code of the last lockout. A burner may still show it after the reset, and that is no new fault.
	SpentCode *int64                   `json:"spent_code,omitempty"`
	Count     Count                    `json:"count,omitzero"`
	Histories map[string]*HistoryState `json:"histories,omitempty"`
}

// HistoryState is what is stored of one history.
type HistoryState struct {
	// Seen says that the first sweep is done, so that any further record is a new error.
	Seen    bool             `json:"seen"`
	Records []history.Record `json:"records,omitempty"`
	// FirstStarts is the count of starts at the first contact. On a crowded bus the first sweep
	// ends minutes later, and a record with a higher count is a new error even then.
	FirstStarts *int64 `json:"first_starts,omitempty"`
	// Swapped says that the history has replaced another, so its counts of starts may be another burner's.
	Swapped bool `json:"swapped,omitempty"`
	// Expected are the errors that were announced live, and whose records are yet to be seen.
	Expected []Expectation `json:"expected,omitempty"`
}

// Expectation is an error that was announced live.
type Expectation struct {
	Kind       string `json:"kind"`
	Code       *int64 `json:"code,omitempty"`
	Diagnostic *int64 `json:"diagnostic,omitempty"`
	Phase      *int64 `json:"phase,omitempty"`
	// Starts is the burner's count of starts, at or before the error.
	Starts *int64    `json:"starts,omitempty"`
	Since  time.Time `json:"since"`
}

// ForgetHistories makes the next look at the histories and the counter a first one. The count of lockouts is kept.
func (s *State) ForgetHistories() {
	s.Histories = nil
	s.Count.HasBaseline = false
	s.Count.BeforeFall = nil
}

// ForgetUnit also notes that an active lockout or fault was another burner's.
func (s *State) ForgetUnit() {
	s.ForgetHistories()
	s.OfAnotherUnit = s.Lockout != nil || s.Fault != nil
	s.SpentCode = nil
}

// WithTimes returns a copy with its times on another clock.
func (s State) WithTimes(convert func(time.Time) time.Time) State {
	histories := s.Histories
	s.Histories = nil
	for name, h := range histories {
		if s.Histories == nil {
			s.Histories = map[string]*HistoryState{}
		}
		if h == nil {
			continue
		}
		copied := *h
		copied.Expected = slices.Clone(h.Expected)
		for i, x := range copied.Expected {
			copied.Expected[i].Since = convert(x.Since)
		}
		s.Histories[name] = &copied
	}
	return s
}
