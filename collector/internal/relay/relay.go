// Package relay lets a command read through the line of a running collector, so that the line keeps one master.
// The command plans and decodes as if the line were its own. Each read goes to the collector as a message,
// and only its outcome comes back. There is no message for a write.
package relay

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
)

// mostAlternatives is how many other ways to make a read are sent along.
const mostAlternatives = 12

type readMessage struct {
	URL          string
	Read         wire.Request
	Alternatives [][]wire.Request
}

// Outcome is how a read ended, and what the line knows after it.
type Outcome struct {
	Words []uint16
	Err   error `json:"-"`
	// Age is how long ago the reply came.
	Age          time.Duration
	GatewayWait  time.Duration
	SecondMaster bool
	Overheard    []int
}

type outcomeMessage struct {
	Outcome
	Failure *failure
}

// Answer decodes a message, has read make the request on the line with that URL, and encodes the outcome.
func Answer(message []byte, read func(url string, r *wire.Request) (Outcome, error)) ([]byte, error) {
	var m readMessage
	if err := json.Unmarshal(message, &m); err != nil {
		return nil, err
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	m.Read.Alternatives = slices.Values(m.Alternatives)
	outcome, err := read(m.URL, &m.Read)
	if err != nil {
		return nil, err
	}
	return json.Marshal(outcomeMessage{outcome, failureOf(outcome.Err)})
}

func (m *readMessage) check() error {
	end := func(r wire.Request) int { return r.Address + r.Count }
	for _, parts := range append(m.Alternatives, []wire.Request{m.Read}) {
		for _, r := range parts {
			if !isRead(&r) || r.Unit != m.Read.Unit || r.Address >= end(m.Read) || end(r) <= m.Read.Address {
				return fmt.Errorf("function %d for %d at %d of unit %d is no read that can be passed on",
					r.Function, r.Count, r.Address, r.Unit)
			}
		}
		// Between its parts, an alternative may skip addresses that hold no point.
		if len(parts) == 0 || parts[0].Address > m.Read.Address || end(parts[len(parts)-1]) < end(m.Read) {
			return errors.New("an alternative does not cover its read")
		}
	}
	return nil
}

func isRead(r *wire.Request) bool {
	most := map[int]int{1: 2000, 2: 2000, 3: 125, 4: 125}[r.Function]
	return 1 <= r.Count && r.Count <= most && 0 <= r.Unit && r.Unit <= 255 && 0 <= r.Address && r.Address+r.Count <= 1<<16
}

// failure is an error of package wire, in a form that keeps its type. One field is set.
type failure struct {
	Exception  *wire.Exception `json:",omitempty"`
	Doubtful   *wire.Doubtful  `json:",omitempty"`
	NoReply    *wire.NoReply   `json:",omitempty"`
	BlockedFor *time.Duration  `json:",omitempty"`
	Link       string          `json:",omitempty"`

	WasSent bool
}

func as[E error](err error) *E {
	if e, ok := errors.AsType[E](err); ok {
		return &e
	}
	return nil
}

func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	f := &failure{
		Exception: as[wire.Exception](err), Doubtful: as[wire.Doubtful](err), NoReply: as[wire.NoReply](err),
		WasSent: wire.WasSent(err),
	}
	if blocked := as[wire.Blocked](err); blocked != nil {
		f.BlockedFor = new(time.Until(blocked.Until))
	} else if f.Exception == nil && f.Doubtful == nil && f.NoReply == nil {
		f.Link = err.Error()
	}
	return f
}

func (f *failure) err() (err error) {
	switch {
	case f == nil:
		return nil
	case f.BlockedFor != nil:
		return wire.Blocked{Until: time.Now().Add(*f.BlockedFor)}
	case f.Doubtful != nil:
		err = *f.Doubtful
	case f.NoReply != nil:
		err = *f.NoReply
	case f.Exception != nil:
		err = *f.Exception
	default:
		err = wire.LinkError{Err: errors.New(f.Link)}
	}
	if !f.WasSent {
		err = wire.NotSent(err)
	}
	return err
}
