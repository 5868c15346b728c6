package store

import (
	"database/sql"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"modbus-collector/internal/base/clock"
)

// cursorsFormat3 gives every consumer a cursor. Formats 1 and 2 had one number for each queue, under "acked/",
// and format 2 had each recipient's progress under "recipient/".
var cursorsFormat3 = migrationStep{convert: func(tx *sql.Tx) error {
	old, err := storedState(tx, "")
	changes := stateChanges{}
	for q, name := range queueNames {
		key := "acked/" + strconv.Itoa(q)
		if acked, err := strconv.ParseInt(string(old[key]), 10, 64); err == nil {
			changes[cursorPrefix+name] = position{Done: sequenceSet{}.with(1, acked)}.encode()
			changes[key] = nil
		}
	}
	for oldKey, progress := range old {
		if key, isRecipient := strings.CutPrefix(oldKey, "recipient/"); isRecipient {
			changes[recipientPrefix+key] = recipientFormat3(progress, old[addresseePrefix+key]).encode()
			changes[oldKey] = nil
		}
	}
	w := &writer{tx: tx, err: err}
	changes.write(w)
	return w.err
}}

type recipientFormat2 struct {
	Through int64
	Done    []int64
	State   struct {
		Pace map[string]struct {
			Times []time.Time
			Ended bool
		}
		Deferred []struct {
			Address string
			Since   time.Time
			Message json.RawMessage
		}
	}
}

// recipientFormat3 writes the state as internal/notify reads it.
func recipientFormat3(progress, addressee []byte) position {
	var old recipientFormat2
	var who struct{ Devices []string }
	// What cannot be read stays empty, so that events are rather repeated than lost.
	_ = json.Unmarshal(progress, &old)
	_ = json.Unmarshal(addressee, &who)

	type sentLog struct {
		Times []clock.Moment `json:"times"`
		Ended bool           `json:"ended,omitempty"`
	}
	type deferredMail struct {
		Address string          `json:"address"`
		Since   clock.Moment    `json:"since"`
		Message json.RawMessage `json:"message"`
	}
	state := struct {
		Upgraded bool               `json:"upgraded"`
		Devices  []string           `json:"devices,omitempty"`
		Pace     map[string]sentLog `json:"pace,omitempty"`
		Deferred []deferredMail     `json:"deferred,omitempty"`
	}{Upgraded: true, Devices: who.Devices, Pace: map[string]sentLog{}} // in format 2, a device's id is its name
	for subject, sent := range old.State.Pace {
		log := sentLog{Ended: sent.Ended}
		for _, at := range sent.Times {
			log.Times = append(log.Times, clock.Fixed(at))
		}
		state.Pace[strings.TrimSuffix(subject, "/")] = log // a subject is now the key of its problem
	}
	for _, mail := range old.State.Deferred {
		state.Deferred = append(state.Deferred, deferredMail{mail.Address, clock.Fixed(mail.Since), mail.Message})
	}

	p := position{Done: sequenceSet{}.with(1, old.Through)}
	for _, sequence := range old.Done {
		p.Done = p.Done.with(sequence, sequence)
	}
	p.State, _ = json.Marshal(state) // all of it came from JSON
	return p
}
