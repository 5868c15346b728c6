// Package listen works out what can be known from a line on which another master makes all requests.
// Line turns bytes into exchanges, and Device turns one device's exchanges into samples and events.
// It does no I/O and reads no clock.
package listen

import (
	"encoding/binary"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/frame"
)

// Broadcast is the unit address of a write to all devices. Nobody answers it.
const Broadcast = 0

// Request is what the other master asked for, without the values of a write.
type Request struct{ frame.Request }

// Outcome is what came of a request.
type Outcome uint8

// The outcomes.
const (
	Answered Outcome = iota
	Refused
	Unanswered
	// Damaged says that bytes followed which were no frame.
	Damaged
	// Discarded says that a sound reply followed, which may belong to another request.
	Discarded
)

func (o Outcome) String() string {
	return [...]string{"answered", "refused", "unanswered", "damaged", "discarded"}[o]
}

// Exchange is one request and its outcome.
type Exchange struct {
	Request
	Outcome Outcome
	// Words are those written, or those of an answered read. A coil is one word, 0 or 1.
	Words []uint16
	// Exception is the code of a refusal.
	Exception wire.Exception
	// Ignored is set if the reply was discarded because of another read, which the device never answers.
	Ignored *Request
	// Held says that the reply was held back because it may be blank.
	Held bool
	// Asked is when the request was heard, and Time when the outcome was.
	Asked, Time time.Time
}

// Extent returns the addresses that the request is about.
func (r Request) Extent() plan.Extent {
	table := devicemaps.Holding
	switch r.Function {
	case 1, 5, 15:
		table = devicemaps.Coil
	case 2:
		table = devicemaps.Discrete
	case 4:
		table = devicemaps.Input
	}
	return plan.Extent{Table: table, Address: r.Address, Count: r.Count}
}

// written returns the values in the data of a request.
func (r Request) written(data []byte) []uint16 {
	switch r.Function {
	case 5:
		return []uint16{min(binary.BigEndian.Uint16(data[2:]), 1)}
	case 6:
		return r.AppendValues(nil, data[2:])
	case 15, 16:
		return r.AppendValues(nil, data[5:])
	}
	return nil
}
