package collector

import (
	"context"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/relay"
	"modbus-collector/collector/internal/scan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// Scan finds and identifies the devices on a line, with reads only.
type Scan struct {
	// Bus gives the URL. A Baud or Parity that is left out is searched for, and so is a gateway's
	// framing if the URL is only HOST:PORT. A Timeout of 0 follows from the maps and the link.
	Bus Bus
	// TryOtherFraming has a gateway asked in the other framing too, if the URL's own gets no answer. See Found.URL.
	TryOtherFraming bool
	Addresses       []int
	Maps            []*devicemaps.Map
	Log             *slog.Logger
	// Progress is called before each address is tried.
	Progress func(ScanProgress)
	// Found is called for each device, as soon as it is identified.
	Found func(Found)
	// Note, if not nil, is called with what else was heard: a second master, damaged replies, or at the end why nothing
	// was found.
	Note func(ScanNote)
}

// ScanProgress is where a scan is.
type ScanProgress struct {
	Baud    int
	Parity  string
	Address int
	// Done of Total addresses have been tried. Total falls once the line's settings are known.
	Done, Total int
	Left        time.Duration
	URL         string
}

// Found is a device that answered.
type Found struct {
	Baud    int
	Parity  string
	Address int
	// Map is nil if no map's rules fit. Identity is the text that the device gave, if any.
	Map      *devicemaps.Map
	Identity string
	// URL names the framing in which it answered.
	URL string
}

// ScanNote is something that the user should know, beside the devices.
type ScanNote struct {
	Text string
	// Check lists what to look at, the likeliest first.
	Check []string
	// Silence marks the last note of a scan in which no device was heard at all.
	Silence bool
}

// Run scans until it is done or the context ends. Its error is the context's, or why the line cannot be used.
func (s Scan) Run(ctx context.Context) error {
	return scan.Scan{
		Known: s.Bus.line(), TryOtherFraming: s.TryOtherFraming && s.Bus.Relay == nil, Timeout: s.Bus.Timeout,
		Addresses: s.Addresses, Maps: s.Maps,
		Open: func(settings wire.Settings) scan.Line {
			if s.Bus.Relay != nil {
				return relay.NewLine(ctx, s.Bus.URL, s.Log, s.Bus.Relay)
			}
			return wire.NewLine(settings, s.Log)
		},
		Progress: func(p scan.Progress) {
			s.Progress(ScanProgress{p.Line.Baud, p.Line.Parity, p.Address, p.Done, p.Total, p.Left, p.Line.URL})
		},
		Found: func(f scan.Found) {
			s.Found(Found{f.Line.Baud, f.Line.Parity, f.Address, f.Map, f.Identity, f.Line.URL})
		},
		Note: func(n scan.Note) {
			if s.Note != nil {
				s.Note(ScanNote(n))
			}
		},
	}.Run(ctx)
}
