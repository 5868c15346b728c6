// Package blank decides whether a reply is data, before it is decoded.
//
// A device that is starting, or a gateway that has lost its device, sends correct frames full of 0x0000 or 0xFFFF.
// A working device can send the same words. So such a reply counts only if it changes nothing, or once other replies
// have shown that the device works. Check asks for those replies, and Overhear waits for another master to do so.
//
// The package does no I/O and reads no clock.
package blank

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

var (
	// ErrBlank says that the reply was blank, and so is the device's witness.
	ErrBlank = errors.New("the device answers only with 0 or 0xFFFF: it is starting, or a gateway has lost it")
	// ErrUnconfirmed says that the reply was all 0 or all 0xFFFF, and that it is not known whether that is true.
	ErrUnconfirmed = errors.New("a reply of only 0 or 0xFFFF could not be confirmed")
	// ErrReadAgain asks for a reply that is checked InTurns to be read once more, at the next turn.
	ErrReadAgain = errors.New("a reply of only 0 or 0xFFFF must be read again")
)

// distrustFor is how long a device needs more proof after it has sent a blank reply.
const distrustFor = time.Minute

// Guard follows the replies of one device.
type Guard struct {
	m         *devicemaps.Map
	witnesses []witness
	// active says that there is a witness to go by. One that the map does not name must first have shown a value.
	active bool
	// preferred is the witness that last had a value when another had lost its own.
	preferred plan.Extent
	words     memory
	// lastData is the last read whose reply was not uniform. Its Count is 0 if there was none.
	lastData plan.Extent
	starting bool
	// distrustUntil is set by each reply that is known to have been blank.
	distrustUntil time.Time

	// witnessBlankAt is when Check last found a witness blank.
	witnessBlankAt time.Time
	// turns counts how often in a row a read that is checked InTurns has been uniform.
	turns map[plan.Extent]int
	// held, lastHeld, codeHeardAt and firstHeardAt are Overhear's.
	held         []heldReply
	lastHeld     plan.Extent
	codeHeardAt  time.Time
	firstHeardAt time.Time
}

// witness is a value that is never uniform in a working device.
type witness struct {
	plan.Extent
	// proven says that this device has shown a value there. A new burner's count of starts has not.
	proven bool
}

// New returns a guard that has seen no reply.
func New(m *devicemaps.Map) *Guard {
	g := &Guard{m: m, active: len(m.Witness) > 0}
	for _, p := range witnessesOf(m) {
		g.witnesses = append(g.witnesses, witness{Extent: extentOf(p)})
	}
	return g
}

// witnessesOf falls back on the points that say what a device is, and on a burner's count of starts.
func witnessesOf(m *devicemaps.Map) []*devicemaps.Point {
	if len(m.Witness) > 0 {
		return m.Witness
	}
	points := append([]*devicemaps.Point{m.ModelPoint, m.FirmwarePoint}, m.Identity...)
	if starts := m.Point(devicemaps.StartupCount); m.Lockout != nil && starts != nil && !starts.Writable {
		points = append(points, starts)
	}
	return slices.DeleteFunc(points, func(p *devicemaps.Point) bool { return p == nil || !p.CanWitness() })
}

func extentOf(p *devicemaps.Point) plan.Extent {
	return plan.Extent{Table: p.Table, Address: p.Address, Count: p.ReadWords()}
}

// Starting reports whether the device gives nothing but blank replies. Any other reply ends that.
func (g *Guard) Starting() bool { return g.starting }

// Forget is for a device that was offline: it may come back changed, or be another one.
func (g *Guard) Forget() {
	fresh := New(g.m)
	fresh.active = g.active
	fresh.distrustUntil = g.distrustUntil
	*g = *fresh
}

// Distrust notes a sign that blank replies may follow, such as a request that got no reply.
func (g *Guard) Distrust(now time.Time) { g.distrustUntil = now.Add(distrustFor) }

func (g *Guard) distrusts(now time.Time) bool { return now.Before(g.distrustUntil) }

// changesNothing reports whether a uniform reply repeats what a working device last said.
func (g *Guard) changesNothing(e plan.Extent, fill content) bool {
	return !g.starting && g.words.differing(e, fill) == 0
}

// accept remembers a reply that counts as data.
func (g *Guard) accept(e plan.Extent, words []uint16) {
	if len(g.witnesses) == 0 {
		return
	}
	g.words.put(e, words)
	delete(g.turns, e)
	if contentOf(e.Table, words) != data {
		return
	}
	g.lastData = e
	g.starting = false
	for i := range g.witnesses {
		w := &g.witnesses[i]
		if !w.proven && e.Contains(w.Extent) {
			w.proven = contentOf(e.Table, partOf(e, words, w.Extent)) == data
			g.active = g.active || w.proven
		}
	}
}

// partOf returns the words of a part of a read.
func partOf(read plan.Extent, words []uint16, part plan.Extent) []uint16 {
	return words[part.Address-read.Address:][:part.Count]
}
