package collector

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const (
	// A line setting is right once so many frames are found with it, and wrong after so many bytes without.
	framesToBelieve, bytesToReject = 2, 64
	// quietSetting is how long a setting is tried on a line that has given no byte at any.
	quietSetting = 1500 * time.Millisecond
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

func (s ListenScan) run(ctx context.Context, openTap func(wire.Settings) (*wire.Tap, error)) (Overheard, error) {
	search := tapSearch{ListenScan: s, giveUpAt: time.Now().Add(4 * s.Duration)}
	var untried []wire.Settings
	for ctx.Err() == nil && time.Now().Before(search.giveUpAt) {
		if len(untried) == 0 {
			untried = s.settings()
		}
		setting := untried[0]
		tap, err := openTap(setting)
		if err != nil {
			return Overheard{}, err
		}
		survey, err := search.try(ctx, tap, setting)
		_ = tap.Close()
		if units := survey.ByUnit(); len(units) > 0 {
			return Overheard{setting.Baud, setting.Parity, s.describe(units)}, err
		} else if err != nil {
			return Overheard{}, err
		}
		untried = untried[1:]
	}
	problem, check := search.heard.Diagnose()
	if search.heard.Bytes > 0 && search.heard.Requests+search.heard.Replies == 0 {
		check = "whether A and B are swapped; --baud for an unusual rate; on a gateway, its own baud rate and parity"
	}
	return Overheard{}, fmt.Errorf("%s. Check %s", problem, check)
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

// tapSearch tries one line setting after the other.
type tapSearch struct {
	ListenScan
	giveUpAt time.Time
	// heard holds the counts of the setting that gave the most frames, or else bytes.
	heard listen.Counts
}

// try returns an empty survey if the setting gives no requests.
func (s *tapSearch) try(ctx context.Context, tap *wire.Tap, setting wire.Settings) (*listen.Survey, error) {
	var line listen.Line
	var buffer [1024]byte
	survey, started, until, found := &listen.Survey{}, time.Now(), s.giveUpAt, false
	searching := len(s.settings()) > 1
	s.tell(setting, false)
	for ctx.Err() == nil && time.Now().Before(until) {
		n, err := tap.ReadWithin(buffer[:], listenTick)
		now := time.Now()
		for _, x := range line.Hear(buffer[:n], now) {
			survey.Add(x)
		}
		counts := line.Counts
		frames := counts.Requests + counts.Replies
		if cmp.Or(frames-s.heard.Requests-s.heard.Replies, counts.Bytes-s.heard.Bytes) > 0 {
			s.heard = counts
		}
		switch {
		case err != nil:
			return survey, err
		case found:
		// With the wrong parity, a frame whose bytes all happen to fit gets through.
		case frames >= framesToBelieve && (!searching || counts.StrayBytes < counts.Bytes/2):
			found, until = true, now.Add(s.Duration)
			s.tell(setting, true)
		// A line that has given bytes gives them at any setting, so silence then only means that the master is pausing.
		case searching && (counts.StrayBytes >= bytesToReject || s.heard.Bytes == 0 && now.Sub(started) > quietSetting):
			return &listen.Survey{}, nil
		}
	}
	return survey, nil
}

func (s *tapSearch) tell(setting wire.Settings, found bool) {
	if s.Progress != nil {
		s.Progress(setting.Baud, setting.Parity, found)
	}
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
