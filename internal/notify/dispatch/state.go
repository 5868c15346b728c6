package dispatch

import (
	"time"

	"modbus-collector/internal/base/clock"
)

// State is all that a destination remembers. The zero State is that of a new one.
// Its JSON is part of the store's format.
type State struct {
	// Accepted has the pending events that are to be told, by sequence number. Each event is judged once,
	// so a later change of names or hours does not lose it.
	Accepted map[int64]accepted `json:"accepted,omitempty"`
	// Judged is the last event that was judged. As it changes the state, a refusal is stored at once too.
	Judged int64 `json:"judged,omitempty"`
	// Known has the problems that it was told of or is to be told of, by key, until they end.
	Known map[string]*known `json:"known,omitempty"`
	// Opened is when each problem began that waits for Rules.After, by id.
	Opened map[string]clock.Moment `json:"opened,omitempty"`
	// Messages counts those that were delivered.
	Messages int64 `json:"messages,omitempty"`

	Pace   pace   `json:"pace,omitempty"`
	Budget budget `json:"budget,omitzero"`
	Quiet  quiet  `json:"quiet,omitzero"`

	// Address and Devices are as they were at the last step. Events from before a reload go by either list.
	Address string   `json:"address,omitempty"`
	Devices []string `json:"devices,omitempty"`
	// Upgraded is set by the migration from format 2, which told of every problem but kept no Known.
	Upgraded bool `json:"upgraded,omitempty"`
}

type accepted struct {
	// Severity is kept since the device and its map may leave the config.
	Severity string `json:"severity"`
	// Acknowledges is the id of the problem, if the event is an acknowledgement.
	Acknowledges string `json:"acknowledges,omitempty"`
}

type known struct {
	ID       string `json:"id"`
	DeviceID string `json:"device,omitempty"`
	Severity string `json:"severity"`
	// Owed says that a message about it is still to be delivered. Told is when the last one was, or zero.
	Owed bool         `json:"owed,omitempty"`
	Told clock.Moment `json:"told,omitzero"`
}

// quiet is a pause that the server has asked for.
type quiet struct {
	From  clock.Moment `json:"from"`
	Milli int64        `json:"ms"`
}

func (q quiet) left(t clock.Timeline) time.Duration {
	if q.From.IsZero() {
		return 0
	}
	return time.Duration(q.Milli)*time.Millisecond - t.Since(q.From)
}

// makeMaps is for a state that is new, or was stored with empty ones.
func (s *State) makeMaps() {
	if s.Accepted == nil {
		s.Accepted = map[int64]accepted{}
	}
	if s.Known == nil {
		s.Known = map[string]*known{}
	}
	if s.Pace == nil {
		s.Pace = pace{}
	}
}

// knownByID returns nil for a problem that is not known.
func (s *State) knownByID(id string) (key string, k *known) {
	for key, k := range s.Known {
		if k.ID == id {
			return key, k
		}
	}
	return "", nil
}

// dropAcknowledgements is for a problem whose end was told. Who had taken it is then no news.
func (s *State) dropAcknowledgements(problemID string) (done []int64) {
	for sequence, a := range s.Accepted {
		if a.Acknowledges == problemID && problemID != "" {
			delete(s.Accepted, sequence)
			done = append(done, sequence)
		}
	}
	return done
}
