package collector

import (
	"cmp"
	"context"
	"slices"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/listener"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// ListenScan finds out what another master does on a line. It never sends.
type ListenScan struct {
	// Bus gives the line. On a serial port, a Baud or Parity that it leaves out is searched for.
	Bus  Bus
	Maps []*devicemaps.Map
	// Duration is how long to listen once frames are heard. The search for them takes up to four times as long.
	Duration time.Duration
	// Progress, if not nil, is told of each line setting that is tried, and whether it has turned out to be the right one.
	Progress func(baud int, parity string, found bool)
}

// Overheard is what a ListenScan has heard.
type Overheard struct {
	// Baud and Parity are as given, if the line is a gateway's.
	Baud   int
	Parity string
	// Units are in the order of their addresses. Address 0 holds the writes to all devices.
	Units []OverheardUnit
}

// OverheardUnit is one address that the other master asks.
type OverheardUnit struct {
	Address  int
	Requests []OverheardRequest
	// Map is nil unless the master reads what identifies the device. Candidates are then the maps that allow all its
	// reads.
	Map        *devicemaps.Map
	Candidates []*devicemaps.Map
	// Identity is what the device calls itself, if that was heard.
	Identity string
	// UnitsNeeded are the points of Map that give other points their unit, and that the master does not read.
	UnitsNeeded []*devicemaps.Point
}

// OverheardRequest is one request that the other master makes.
type OverheardRequest struct {
	Write          bool
	Table          devicemaps.Table
	Address, Count int
	// Of the Times that it was made, Answered had a reply and Refused an exception.
	Times, Answered, Refused int
	// Period is the mean time between two, or 0.
	Period time.Duration
}

// Run listens, and returns what it has heard when the time is over or the context ends. It is an error if that is no
// request at all.
func (s ListenScan) Run(ctx context.Context) (Overheard, error) { return s.run(ctx, wire.OpenTap) }

func (s ListenScan) run(ctx context.Context, openTap listener.OpenTap) (Overheard, error) {
	search := listener.Search{Settings: s.settings(), Duration: s.Duration, Progress: s.Progress}
	setting, units, err := search.Run(ctx, openTap)
	if len(units) == 0 {
		return Overheard{}, err
	}
	return Overheard{setting.Baud, setting.Parity, s.describe(units)}, err
}

// settings lists the line settings to try, the likeliest first. No parity comes last, since it also lets the bytes of
// the other two through.
func (s ListenScan) settings() (all []wire.Settings) {
	line := s.Bus.line()
	if !s.Bus.isSerial() {
		return []wire.Settings{line}
	}
	for _, baud := range []int{19200, 9600, 38400, 4800, 57600, 115200, 2400, 1200} {
		for _, parity := range []string{"even", "odd", "none"} {
			line.Baud, line.Parity = cmp.Or(s.Bus.Baud, baud), cmp.Or(s.Bus.Parity, parity)
			if !slices.Contains(all, line) {
				all = append(all, line)
			}
		}
	}
	return all
}

func (s ListenScan) describe(byUnit [][]*listen.Tally) (units []OverheardUnit) {
	for _, tallies := range byUnit {
		unit := OverheardUnit{Address: tallies[0].Unit}
		for _, t := range tallies {
			unit.Requests = append(unit.Requests, OverheardRequest{
				t.IsWrite(), t.Extent().Table, t.Address, t.Count, t.Times, t.Answered, t.Refused, t.Period(),
			})
		}
		for _, m := range s.Maps {
			if match := listen.MatchMap(m, tallies); match.Identified {
				unit.Map, unit.Identity, unit.UnitsNeeded, unit.Candidates = m, match.Model, match.UnitsNeeded, nil
				break
			} else if match.Possible {
				unit.Candidates = append(unit.Candidates, m)
			}
		}
		units = append(units, unit)
	}
	return units
}
