package simulator

import (
	"math/rand/v2"
	"slices"
	"time"
)

// FaultKind is a way in which an exchange goes wrong.
type FaultKind int

// The kinds of fault.
const (
	NoFault       FaultKind = iota
	Drop                    // the request never reaches the device
	Late                    // the reply comes Delay late, and the line serves others meanwhile
	Doubled                 // a copy follows after Delay
	CutShort                // the second half of the reply is missing
	Damaged                 // a bit is flipped: of the data on RTU, of the header on Modbus TCP
	TrailingNoise           // stray bytes follow the reply
	LeadingNoise            // stray bytes come before it
	OtherUnit               // a well-formed reply with other words comes from another address
	Echo                    // the request comes back first, as from some adapters
	Refused                 // exception Code comes, and the device does nothing
)

func (k FaultKind) String() string {
	return [...]string{
		"none", "drop", "late", "doubled", "cut short", "damaged", "trailing noise", "leading noise", "other unit", "echo",
		"refused",
	}[k]
}

// WireFault is what goes wrong with one exchange. The zero value is nothing.
type WireFault struct {
	Kind  FaultKind
	Delay time.Duration // for Late and Doubled
	Code  uint8         // for Refused
}

// RandomFaults is a hook for SetFault that spoils a share of the exchanges, from 0 to 1, in every way but Refused,
// with delays of up to longestDelay. Each line needs its own.
func RandomFaults(seed uint64, share float64, longestDelay time.Duration) func(Request) WireFault {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(Request) WireFault {
		if random.Float64() >= share {
			return WireFault{}
		}
		fault := WireFault{Kind: Drop + FaultKind(random.IntN(int(Echo)))}
		if fault.Kind == Late || fault.Kind == Doubled {
			fault.Delay = time.Duration(random.Float64() * float64(longestDelay))
		}
		return fault
	}
}

var noise = []byte{0xFF, 0x00, 0x7E}

// port is one master's connection.
type port struct {
	send   func(frame []byte) // safe for concurrent use
	closed <-chan struct{}
	// relabeller is set on a Modbus TCP gateway with that habit.
	relabeller *relabeller
}

// framing wraps a reply for one kind of connection.
type framing struct {
	wrap func(unit uint8, e *Exchange, words []uint16) []byte
	// fragile is the index of a byte whose damage the master is able to notice.
	fragile func(frame []byte) int
}

// deliver sends a reply that is due, spoiled as its fault says.
func (l *Line) deliver(to *port, f framing, out *reply) {
	select {
	case <-to.closed:
		l.observe(out.Exchange)
		return
	default:
	}
	unit, words, kind := out.Unit, out.Words, out.Fault.Kind
	if kind == OtherUnit {
		unit, words = unit%247+1, slices.Clone(words)
		for i := range words {
			words[i] ^= 0x0155
		}
	}
	frame := f.wrap(unit, &out.Exchange, words)
	switch collided := l.finish(out); {
	case collided || kind == Damaged:
		frame[f.fragile(frame)] ^= 0x04
	case kind == CutShort:
		frame = frame[:(len(frame)+1)/2]
	case kind == TrailingNoise:
		frame = append(frame, noise...)
	case kind == LeadingNoise:
		frame = slices.Concat(noise, frame)
	}
	l.observe(out.Exchange)
	to.send(frame)
	if kind == Doubled {
		time.AfterFunc(out.Fault.Delay, func() {
			l.mu.Lock()
			l.lastStray = time.Now()
			l.mu.Unlock()
			to.send(frame)
		})
	}
}
