package listen

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// Survey sums up who is asked for what, and how often. Its zero value is ready for use.
type Survey struct{ tallies map[Request]*Tally }

// Tally is one request that the master makes.
type Tally struct {
	Request
	// Of the Times that it was made, Answered had a reply and Refused an exception.
	Times, Answered, Refused int
	first, last              time.Time
	lastRead                 *Exchange
}

// Period returns the mean time between two such requests, or 0.
func (t *Tally) Period() time.Duration { return t.last.Sub(t.first) / time.Duration(max(1, t.Times-1)) }

// Add counts an exchange.
func (s *Survey) Add(x Exchange) {
	t := s.tallies[x.Request]
	if t == nil && len(s.tallies) >= mostReads {
		return
	} else if t == nil {
		t = (&Tally{Request: x.Request, first: x.Asked})
		if s.tallies == nil {
			s.tallies = map[Request]*Tally{}
		}
		s.tallies[x.Request] = t
	}
	t.Times, t.last = t.Times+1, x.Asked
	switch x.Outcome {
	case Answered, Discarded:
		t.Answered++
		if x.Outcome == Answered && !x.IsWrite() {
			t.lastRead = &x
		}
	case Refused:
		t.Refused++
	case Unanswered, Damaged:
	}
}

// ByUnit returns each unit's tallies, in the order of units and addresses.
func (s *Survey) ByUnit() (units [][]*Tally) {
	for _, t := range slices.SortedFunc(maps.Values(s.tallies), func(a, b *Tally) int {
		return cmp.Or(a.Unit-b.Unit, a.Function-b.Function, a.Address-b.Address, a.Count-b.Count)
	}) {
		if len(units) == 0 || units[len(units)-1][0].Unit != t.Unit {
			units = append(units, nil)
		}
		units[len(units)-1] = append(units[len(units)-1], t)
	}
	return units
}

// Match is what one unit's replies say about one map.
type Match struct {
	// Identified says that the map's `identify` holds. Possible says only that nothing speaks against the map.
	Identified, Possible bool
	// Model is what the device calls itself, if that was heard.
	Model string
	// UnitsNeeded are the points that a config would have to state.
	UnitsNeeded []*devicemaps.Point
}

// MatchMap holds one unit's tallies against a map.
func MatchMap(m *devicemaps.Map, tallies []*Tally) (match Match) {
	table := values.NewTable(m, nil)
	device, identity := NewDevice(table, m.Points, time.Time{}), presence.NewIdentity(table, nil, nil, false)
	// so that a rule which cannot be tested leaves the turn to the next
	identity.Lose(identity.Watched(), devicemaps.Stale, time.Time{})
	reads, allowed := 0, true
	for range 2 { // a unit may be read after the values that follow it
		for _, t := range tallies {
			if t.lastRead == nil {
				continue
			}
			reads, allowed = reads+1, allowed && t.Extent().AllowedBy(m)
			_, samples := device.Hear(t.lastRead)
			identity.Observe(samples, t.lastRead.Time)
			for i := range samples {
				table.Put(&samples[i], t.lastRead.Time)
			}
		}
	}
	fit, _ := identity.FitSince(time.Time{})
	match.Identified = fit == presence.Fits && len(m.Identify) > 0
	match.Possible = match.Identified || reads > 0 && allowed && fit != presence.Contradicts
	if model := table.Sample(m.ModelPoint); model.Good() {
		match.Model = model.Text
	}
	match.UnitsNeeded = device.UnitsNeeded()
	return match
}
