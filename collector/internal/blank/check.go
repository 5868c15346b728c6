package blank

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

const (
	// askEvery is how often a device that is starting is asked for a witness.
	askEvery = time.Second
	// calmTime is how long after a blank witness only a reply that proves itself is believed.
	calmTime = 2 * time.Second
	// mostExtraWords bounds how much longer a read is made to take in a neighbour.
	mostExtraWords = 19
)

// Reader makes the further reads that Check needs.
type Reader interface {
	// Read returns words that are valid until the next Read.
	Read(plan.Extent) ([]uint16, error)
	// Allows reports whether the device is known to answer a read that is longer than the planned one.
	Allows(plan.Extent) bool
}

// Reply is what a read gave.
type Reply struct {
	plan.Extent
	Words []uint16
	Time  time.Time
	Options
}

// Options say how Check treats a uniform reply.
type Options struct {
	// MustBeProven is for a reply that a write or a lockout hangs on. It is checked even if it changes nothing.
	MustBeProven bool
	// InTurns is for a long read, such as one of a history. It is not repeated at once, so that polling goes on between.
	InTurns bool
}

// step is one request of a check.
type step uint8

const (
	readAgain step = iota
	readWitness
)

// checkSteps follow a uniform reply. It is true if it comes again on both sides of a witness that has a value: a blank
// spell can then neither have ended nor begun in between. The steps after the usual ones are for a device that is in
// doubt. They are irregular, so that replies that flicker do not pass them.
var checkSteps = []step{readAgain, readWitness, readAgain, readAgain, readAgain, readWitness, readWitness, readAgain}

const usualSteps = 3

// Check returns the words to take for a reply: its own, or those of a later read. If there are none, the error is
// one of this package's or the reader's.
func (g *Guard) Check(r Reply, reader Reader) ([]uint16, error) {
	fill := contentOf(r.Table, r.Words)
	if fill == data || !g.active || !r.MustBeProven && g.changesNothing(r.Extent, fill) {
		g.accept(r.Extent, r.Words)
		return r.Words, nil
	}
	if g.starting {
		if !r.MustBeProven && r.Time.Sub(g.witnessBlankAt) < askEvery {
			return nil, ErrBlank
		}
		g.sawBlankWitness(r.Time)
		if c, _ := g.ask(g.orderedWitnesses()[0].Extent, reader); c != data {
			return nil, ErrBlank
		}
	}
	if r.InTurns {
		return g.confirmInTurns(r, reader)
	}
	return g.confirm(r, fill, reader)
}

func (g *Guard) sawBlankWitness(now time.Time) {
	g.witnessBlankAt = now
	g.Distrust(now)
	clear(g.turns)
}

func (g *Guard) isCalm(now time.Time) bool { return now.Sub(g.witnessBlankAt) >= calmTime }

// confirmInTurns believes a uniform reply once it has come twice, or four times from a device in doubt,
// with a witness between each two.
func (g *Guard) confirmInTurns(r Reply, reader Reader) ([]uint16, error) {
	needed := 2
	if g.distrusts(r.Time) || g.words.differing(r.Extent, data) < r.Count { // records rarely go away
		needed = 4
	}
	if g.turns == nil {
		g.turns = map[plan.Extent]int{}
	}
	g.turns[r.Extent]++
	if g.turns[r.Extent] >= needed && g.isCalm(r.Time) {
		g.accept(r.Extent, r.Words)
		return r.Words, nil
	}
	for range 1 + g.turns[r.Extent]/2%2 { // irregular, as checkSteps are
		if err := g.findData(r.Time, reader); err != nil {
			delete(g.turns, r.Extent)
			return nil, err
		}
	}
	return nil, ErrReadAgain
}

// confirm reads the words again, with neighbours where it can: a reply with any other word in it proves itself.
func (g *Guard) confirm(r Reply, fill content, reader Reader) ([]uint16, error) {
	next, widest := g.widen(r.Extent, fill, reader)
	inDoubt := widest != r.Extent || g.lastData.Count == 0
	var words []uint16
	for i, s := range checkSteps {
		if i == usualSteps && !inDoubt && !g.distrusts(r.Time) {
			break
		}
		if s == readWitness {
			if err := g.findData(r.Time, reader); err != nil {
				return nil, err
			}
			continue
		}
		all, err := reader.Read(next)
		if err != nil && next != r.Extent { // the device may refuse the longer read
			next, widest = r.Extent, r.Extent
			all, err = reader.Read(next)
		}
		if err != nil {
			return nil, err
		}
		words = partOf(next, all, r.Extent)
		again := contentOf(r.Table, all)
		if contentOf(r.Table, words) != fill {
			g.Distrust(r.Time)
		}
		if again == data {
			g.accept(next, all)
			return words, nil
		}
		if again != fill || !g.isCalm(r.Time) {
			return nil, ErrUnconfirmed
		}
		next = widest
	}
	// lastData is now the witness. If it lies within the words that were uniform just now, those were blank.
	if widest.Contains(g.lastData) {
		g.Distrust(r.Time)
		return nil, ErrUnconfirmed
	}
	g.accept(r.Extent, words)
	return words, nil
}

// Widen returns the read that Check would make first if an extent had become all 0. A caller that expects this can make
// that read at once, and so save a request.
func (g *Guard) Widen(e plan.Extent, reader Reader) plan.Extent {
	first, _ := g.widen(e, zeros, reader)
	return first
}

// widen returns allowed reads around an extent that take in a witness or a word which last held something other than
// fill, or else the extent itself. The first is the shortest with such a word that is not fast: fast ones often fall
// to 0 together.
func (g *Guard) widen(e plan.Extent, fill content, reader Reader) (first, widest plan.Extent) {
	for _, backwards := range []bool{false, true} {
		wider, wanted, lasting := e, false, false
		for range mostExtraWords {
			added := wider.End()
			if backwards {
				wider.Address--
				added = wider.Address
			}
			wider.Count++
			if c := g.words.at(e.Table, added); c != fill && (c != unknown || g.isWitness(e.Table, added)) {
				wanted = true
				lasting = lasting || !g.isFast(e.Table, added)
			}
			if !wanted || !reader.Allows(wider) {
				continue
			}
			wanted = false
			if lasting && (first.Count == 0 || wider.Count < first.Count) {
				first = wider
			}
			if wider.Count > widest.Count {
				widest = wider
			}
		}
	}
	widest = cmp.Or(widest, e)
	return cmp.Or(first, widest), widest
}

func (g *Guard) isWitness(table devicemaps.Table, address int) bool {
	return slices.ContainsFunc(g.witnesses, func(w witness) bool { return w.Table == table && w.Has(address) })
}

func (g *Guard) isFast(table devicemaps.Table, address int) bool {
	return slices.ContainsFunc(g.m.Points, func(p *devicemaps.Point) bool {
		return p.Polled() && p.Tier == devicemaps.Fast && p.Table == table && extentOf(p).Has(address)
	})
}

// findData reads the witnesses until one has a value. It sets starting if the whole device is blank.
func (g *Guard) findData(now time.Time, reader Reader) error {
	var someBlank, lostValue bool
	for _, w := range g.orderedWitnesses() {
		c, err := g.ask(w.Extent, reader)
		switch {
		case err != nil:
		case c == data && lostValue: // replies flicker, or the first witness has truly become 0
			g.preferred = w.Extent
			return ErrUnconfirmed
		case c == data:
			if someBlank {
				g.Distrust(now)
			}
			return nil
		default:
			someBlank = true
			if w.proven {
				lostValue = true
				g.sawBlankWitness(now)
			}
		}
	}
	// The device may lack its witnesses, or have only those still blank, as an LMV5 has after a reset.
	rest := unknown
	if g.lastData.Count > 0 {
		var err error
		rest, err = g.ask(g.lastData, reader)
		if err != nil {
			return err
		}
	}
	switch {
	case rest == data && !lostValue:
		return nil
	case rest == data:
		return ErrBlank
	case !someBlank:
		return ErrUnconfirmed
	}
	g.starting = true
	g.sawBlankWitness(now)
	return ErrBlank
}

// orderedWitnesses puts the preferred one first, and then the proven ones.
func (g *Guard) orderedWitnesses() []witness {
	rank := func(w witness) int {
		switch {
		case w.Extent == g.preferred:
			return 0
		case w.proven:
			return 1
		}
		return 2
	}
	return slices.SortedStableFunc(slices.Values(g.witnesses), func(a, b witness) int { return rank(a) - rank(b) })
}

// ask makes a read only to learn whether it holds data.
func (g *Guard) ask(e plan.Extent, reader Reader) (content, error) {
	words, err := reader.Read(e)
	if err != nil {
		return unknown, err
	}
	c := contentOf(e.Table, words)
	if c == data {
		g.accept(e, words)
	}
	return c, nil
}
