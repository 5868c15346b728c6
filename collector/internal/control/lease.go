package control

import (
	"time"

	"modbus-collector/decode"
)

// State is where our remote control of a burner stands.
type State string

// The states. docs/reference/writes.md has them as a table.
const (
	// Free: we hold nothing.
	Free State = "free"
	// Changing: a write that changes the mode or the operation is under way, or has failed part-way.
	Changing State = "changing"
	// Held: the burner is remote, and follows the commander.
	Held State = "held"
	// Doubted: the burner reads local, though we hold it. That may be one false reading.
	Doubted State = "doubted"
	// Releasing: the burner must be returned to local, as soon as it can be reached.
	Releasing State = "releasing"
	// Overridden: the burner went to local without us. The commander must pause before it may take it again.
	Overridden State = "overridden"
)

// cause is what moves a lease from one state to another.
type cause string

const (
	changeStarts   cause = "a change starts"
	changeEnds     cause = "all its writes work, or none has an effect"
	readsLocal     cause = "the burner reads local"
	readsRemote    cause = "the burner reads remote"
	leaseEnds      cause = "the lease ends"
	released       cause = "we have returned it to local"
	foundLocal     cause = "it was local before we returned it"
	commanderPause cause = "the sender has paused for a whole lease"
	forced         cause = "`write --force`"
	switchLands    cause = "our unconfirmed switch to remote lands late"
	unitReplaced   cause = "another unit answers"
)

// transitions is the whole state machine. A cause that a state does not list changes nothing.
var transitions = map[State]map[cause]State{
	Free:       {changeStarts: Changing, forced: Releasing, switchLands: Releasing, unitReplaced: Overridden},
	Changing:   {changeEnds: Held, leaseEnds: Releasing, unitReplaced: Overridden},
	Held:       {changeStarts: Changing, readsLocal: Doubted, leaseEnds: Releasing, unitReplaced: Overridden},
	Doubted:    {changeStarts: Changing, readsRemote: Held, leaseEnds: Releasing, unitReplaced: Overridden},
	Releasing:  {released: Free, foundLocal: Overridden, unitReplaced: Overridden},
	Overridden: {changeStarts: Changing, forced: Releasing, switchLands: Releasing, commanderPause: Free},
}

// Lease is our hold on a burner's remote mode. Polling feeds the burner's own watchdog, so only
// the lease can return it to local when a commander dies. Its JSON is part of the store's format.
type Lease struct {
	State State `json:"state"`
	// Until is when the lease runs out, and LastRequest when the commander last asked for anything, even in vain.
	Until       time.Time `json:"until,omitzero"`
	LastRequest time.Time `json:"last_request,omitzero"`
	// SwitchMayLand, if not zero, is until when a switch to remote mode that was not confirmed may reach the burner.
	SwitchMayLand time.Time `json:"switch_may_land,omitzero"`
	// OperationChosen says that the commander has written the operation, which setpoints then leave alone.
	OperationChosen bool `json:"operation_chosen,omitempty"`
	// Off, if not nil, is the operation with which the commander has switched the burner off.
	// It outlasts the lease until the commander pauses, so that no renewal starts the burner.
	Off *int64 `json:"off,omitempty"`
	// Client, if not empty, is the host of the Modbus client that is the commander.
	Client string `json:"client,omitempty"`
	// Foreign says that the lease was taken under another device's name, so this device's commander has not chosen this
	// burner.
	Foreign bool `json:"foreign,omitempty"`
	// Bounds are the config's bounds under which the setpoints were written, and Units what they are in.
	Bounds string       `json:"bounds,omitempty"`
	Units  decode.Units `json:"units,omitempty"`
}

func (l *Lease) on(c cause) {
	if next, moves := transitions[l.State][c]; moves {
		l.State = next
	}
}

// MayBeRemote reports whether the burner may be in remote mode by our doing.
func (l Lease) MayBeRemote() bool { return l.State != Free && l.State != Overridden }

// Running reports whether the commander has the burner until Until.
func (l Lease) Running() bool { return l.State == Held || l.State == Doubted }

// Empty reports whether there is nothing to remember.
func (l Lease) Empty() bool { return l.State == Free && l.Off == nil && l.SwitchMayLand.IsZero() }

// WithTimes returns the lease with its times on another clock.
func (l Lease) WithTimes(convert func(time.Time) time.Time) Lease {
	l.Until, l.LastRequest = convert(l.Until), convert(l.LastRequest)
	if !l.SwitchMayLand.IsZero() {
		l.SwitchMayLand = convert(l.SwitchMayLand)
	}
	return l
}
