package blank

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

const (
	// mostClearedAtOnce is how many words a working device is expected to clear at once: an error with its details.
	mostClearedAtOnce = 4
	// shortestSpell keeps a master that repeats a read at once from making the device seem to be starting.
	shortestSpell = 1500 * time.Millisecond
	// codeRecent is how long after a read of the error code the master is expected to read it again.
	codeRecent = 2 * time.Minute
	mostHeld   = 64
)

// heldReply is a uniform reply that would change something, and is not yet believed.
type heldReply struct {
	plan.Extent
	fill  content
	since time.Time
	// dataFollowed says that the device has sent data since.
	dataFollowed bool
}

func withoutData(h heldReply) bool { return !h.dataFollowed }

// Verdict is what Overhear makes of a reply.
type Verdict uint8

// The verdicts.
const (
	// Held says that the reply may be blank, and must not be used.
	Held Verdict = iota
	Data
	// DataWithLastHeld says that the last held reply is data too, and comes before this one.
	DataWithLastHeld
)

// Overhear judges a reply to another master. Nothing can be asked here, so a uniform reply that changes something
// counts when it comes again after the device has sent other data.
func (g *Guard) Overhear(r Reply) Verdict {
	verdict := Data
	g.firstHeardAt = r.Time
	if code := g.m.Point(devicemaps.ErrorCode); code != nil && r.Contains(extentOf(code)) {
		g.codeHeardAt = r.Time
	}
	fill := contentOf(r.Table, r.Words)
	switch {
	case fill == data:
		if g.releaseSettings(r) {
			verdict = DataWithLastHeld
		}
		g.judgeHeld(r)
	case !g.active, g.changesNothing(r.Extent, fill):
	case !g.believeAgain(r, fill):
		g.lastHeld = r.Extent
		return Held
	default:
		g.firstHeardAt = g.held[g.indexOfHeld(r.Extent, fill)].since
	}
	g.held = slices.DeleteFunc(g.held, func(h heldReply) bool { return r.Contains(h.Extent) })
	g.accept(r.Extent, r.Words)
	return verdict
}

// FirstHeardAt returns when the reply that Overhear has just called data was first heard. That is before its own time
// if it was held until it came again.
func (g *Guard) FirstHeardAt() time.Time { return g.firstHeardAt }

func (g *Guard) indexOfHeld(e plan.Extent, fill content) int {
	return slices.IndexFunc(g.held, func(h heldReply) bool { return h.Extent == e && h.fill == fill })
}

// releaseSettings believes the first zeros of some settings if data follows and nothing else was blank. A master may
// read its units only once, they are often all 0, and no value can be decoded without them.
func (g *Guard) releaseSettings(next Reply) bool {
	i := slices.IndexFunc(g.held, withoutData)
	if i < 0 || i != len(g.held)-1 || g.lastHeld != g.held[i].Extent || g.distrusts(next.Time) {
		return false
	}
	h := g.held[i]
	if h.fill != zeros || g.words.differing(h.Extent, unknown) > 0 || next.Overlaps(h.Extent) ||
		!g.holdsOnlySettings(h.Extent) {
		return false
	}
	g.held = g.held[:i]
	g.accept(h.Extent, make([]uint16, h.Count))
	return true
}

func (g *Guard) holdsOnlySettings(e plan.Extent) (only bool) {
	for _, p := range g.m.Points {
		if p.Polled() && e.Overlaps(extentOf(p)) {
			if !p.Setting {
				return false
			}
			only = true
		}
	}
	return only
}

// judgeHeld takes a reply with data. If it contradicts a held one, the replies of that blank spell are dropped.
func (g *Guard) judgeHeld(r Reply) {
	contradicted := func(h heldReply) bool {
		first, end := max(h.Address, r.Address), min(h.End(), r.End())
		return r.Overlaps(h.Extent) && contentOf(r.Table, r.Words[first-r.Address:end-r.Address]) != h.fill
	}
	if slices.ContainsFunc(g.held, contradicted) {
		g.held = slices.DeleteFunc(g.held, func(h heldReply) bool { return contradicted(h) || withoutData(h) })
		g.Distrust(r.Time)
	}
	for i := range g.held {
		g.held[i].dataFollowed = true
	}
}

// believeAgain holds a uniform reply, and reports whether it is to be believed by now.
func (g *Guard) believeAgain(r Reply, fill content) bool {
	i := g.indexOfHeld(r.Extent, fill)
	if i < 0 {
		g.held = slices.DeleteFunc(g.held, func(h heldReply) bool { return h.Extent == r.Extent })
		g.held = append(g.held[max(0, len(g.held)+1-mostHeld):], heldReply{Extent: r.Extent, fill: fill, since: r.Time})
		return false
	}
	held := g.held[i]
	switch {
	case g.starting:
		g.Distrust(r.Time)
		return false
	case withoutData(held) && g.heldShowBlankDevice():
		if r.Time.Sub(held.since) >= shortestSpell {
			g.starting = true
			g.Distrust(r.Time)
			for i := range g.held {
				g.held[i].dataFollowed = false
			}
		}
		return false
	case g.holdsProvenWitness(r.Extent):
		return false
	case !slices.ContainsFunc(g.held, withoutData):
		return true
	case fill == ones, g.wouldBeLockoutWithoutCode(r):
		return false
	}
	// Only time can tell now. If the master reads no more than this one value, waiting would make a true lockout late.
	loneValue := len(g.held) == 1 && g.words.differing(r.Extent, zeros) == 1 && !g.words.hasDataOutside(r.Extent)
	return loneValue && !g.distrusts(r.Time) || r.Time.Sub(held.since) >= g.m.Timing.Settle
}

func (g *Guard) holdsProvenWitness(e plan.Extent) bool {
	return slices.ContainsFunc(g.witnesses, func(w witness) bool { return w.proven && e.Contains(w.Extent) })
}

// heldShowBlankDevice reports whether the replies since the last data hold a witness, or clear too many words.
func (g *Guard) heldShowBlankDevice() bool {
	cleared := 0
	for _, h := range g.held {
		if h.dataFollowed {
			continue
		}
		if slices.ContainsFunc(g.witnesses, func(w witness) bool { return h.Contains(w.Extent) }) {
			return true
		}
		cleared += g.words.differing(h.Extent, h.fill)
	}
	return cleared > mostClearedAtOnce
}

// wouldBeLockoutWithoutCode reports whether zeros would mean a lockout, such as phase 0, while the master also reads
// the error code. A true lockout brings a code, so it is enough to wait for that.
func (g *Guard) wouldBeLockoutWithoutCode(r Reply) bool {
	if g.m.Lockout == nil || r.Time.Sub(g.codeHeardAt) > codeRecent {
		return false
	}
	return slices.ContainsFunc(g.m.Lockout.When, func(term devicemaps.Term) bool {
		return term.Point != nil && r.Contains(extentOf(term.Point)) && term.Matches(0, "")
	})
}
