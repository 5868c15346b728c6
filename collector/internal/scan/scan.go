// Package scan finds and identifies the devices on a line, with reads only.
//
// It works in passes. A pass tries a group of addresses with one candidate, which is a baud rate and parity
// on a serial port, or a framing on a gateway. The likely addresses are tried with every candidate, and the
// rest only with those that were answered.
package scan

import (
	"cmp"
	"context"
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// Line is what a scan needs of a wire.Line.
type Line interface {
	Try(*wire.Request) ([]uint16, error)
	GatewayWait() time.Duration
	SecondMaster() bool
	Overheard() []int
	Close()
}

// Scan says what to search, and who hears of it.
type Scan struct {
	// Known is what is known of the line. A serial port's Baud or Parity that is left out is searched for,
	// and so is the framing if the URL is only HOST:PORT.
	Known wire.Settings
	// TryOtherFraming has a gateway asked in the other framing too, if the URL's own gets no answer.
	TryOtherFraming bool
	// Timeout, if 0, follows from the maps and the link.
	Timeout   time.Duration
	Addresses []int
	Maps      []*devicemaps.Map
	Open      func(wire.Settings) Line

	Progress func(Progress)
	Found    func(Found)
	Note     func(Note)
}

// Progress is sent before each address is tried.
type Progress struct {
	Line        wire.Settings
	Address     int
	Done, Total int
	Left        time.Duration
}

// Found is a device that answered. Map is nil if no map's rules fit.
type Found struct {
	Line     wire.Settings
	Address  int
	Map      *devicemaps.Map
	Identity string
}

// likelyAddresses is how many of the first addresses count as likely, beside the factory's.
const likelyAddresses = 16

// directAddress is the unit id that the standard gives a device that speaks Modbus TCP itself.
const directAddress = 255

type pass struct {
	*candidate
	addresses []int
	likely    bool
}

type scanner struct {
	Scan
	ctx        context.Context
	probes     [2]plan.Extent
	candidates []*candidate
	found      []Found
	tried      int
	heard      heard
	catchAll   catchAll

	// line is open with settings. It is kept from pass to pass, with what it has learned of the link.
	line      Line
	settings  wire.Settings
	isNewLine bool
}

// Run scans until it is done or the context ends. Its error is the context's, or why the line cannot be used.
func (s Scan) Run(ctx context.Context) error {
	s.Known.LearnRoundTrip, s.Known.ExpectSilence = false, true
	// A read that a device does not know is harmless, but a burner is spared even that.
	s.Maps = slices.Clone(s.Maps)
	slices.SortStableFunc(s.Maps, func(a, b *devicemaps.Map) int { return cmp.Compare(burnersFirst(a), burnersFirst(b)) })
	return (&scanner{Scan: s, ctx: ctx, probes: probesFor(s.Maps), candidates: s.candidates()}).run()
}

func burnersFirst(m *devicemaps.Map) int {
	if m.Lockout != nil {
		return 0
	}
	return 1
}

func (s *scanner) run() (err error) {
	defer s.closeLine()
	passes := s.passes()
	for i := 0; i < len(passes) && err == nil; i++ {
		if s.isWanted(passes[i]) {
			err = s.sweep(passes[i], passes[i+1:])
		}
	}
	if err == nil || s.ctx.Err() != nil {
		s.sumUp()
	}
	return err
}

func (s *scanner) passes() (passes []pass) {
	var likely, rest []int
	for _, address := range s.Addresses {
		factory := slices.ContainsFunc(s.Maps, func(m *devicemaps.Map) bool { return m.Serial.FactoryAddress == address })
		if len(likely) < likelyAddresses || factory || address == directAddress && !s.Known.IsSerial() {
			likely = append(likely, address)
		} else {
			rest = append(rest, address)
		}
	}
	add := func(addresses []int, likely bool) {
		for _, c := range s.candidates {
			if len(addresses) > 0 {
				passes = append(passes, pass{c, addresses, likely})
			}
		}
	}
	// The first address often shows the framing, which spares the wait for the others in the wrong one.
	if s.Known.Scheme() == "" && len(likely) > 0 {
		add(likely[:1], true)
		likely = likely[1:]
	}
	add(likely, true)
	add(rest, false)
	return passes
}

func (s *scanner) isWanted(p pass) bool {
	switch {
	case s.catchAll.isOneDevice || p.ruledOut:
		return false
	case p.confirmed:
		return true
	case s.isAnyConfirmed():
		return p.likely && p.usual // a device that is still at its factory setting may share the line
	}
	return p.likely || !p.onlyLikely
}

func (s *scanner) isAnyConfirmed() bool {
	return slices.ContainsFunc(s.candidates, func(c *candidate) bool { return c.confirmed })
}

func (s *scanner) triesIn(passes []pass) (tries int) {
	for _, p := range passes {
		if s.isWanted(p) {
			tries += len(p.addresses)
		}
	}
	return tries
}

func (s *scanner) openLine(settings wire.Settings) {
	if s.line == nil || settings != s.settings {
		s.closeLine()
		s.line, s.settings, s.isNewLine = s.Open(settings), settings, true
	}
}

func (s *scanner) closeLine() {
	if s.line != nil {
		s.line.Close()
	}
}
