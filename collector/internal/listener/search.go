package listener

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/wire"
)

const (
	// A line setting is right once so many frames are found with it, and wrong after so many bytes without.
	framesToBelieve, bytesToReject = 2, 64
	// quietSetting is how long a setting is tried on a line that has given no byte at any.
	quietSetting = 1500 * time.Millisecond
)

// Search tries one line setting after the other, until it hears a master.
type Search struct {
	// Settings are tried in their order, again and again.
	Settings []wire.Settings
	// Duration is how long to listen once frames are heard. The search for them takes up to four times as long.
	Duration time.Duration
	// Progress, if not nil, is told of each setting that is tried, and whether it has turned out to be the right one.
	Progress func(baud int, parity string, found bool)

	giveUpAt time.Time
	// heard holds the counts of the setting that gave the most frames, or else bytes.
	heard listen.Counts
}

// Run returns the right setting, and the requests heard for each unit. If it hears none, its error says what to check.
func (s *Search) Run(ctx context.Context, openTap OpenTap) (wire.Settings, [][]*listen.Tally, error) {
	s.giveUpAt = time.Now().Add(4 * s.Duration)
	var untried []wire.Settings
	for ctx.Err() == nil && time.Now().Before(s.giveUpAt) {
		if len(untried) == 0 {
			untried = s.Settings
		}
		setting := untried[0]
		tap, err := openTap(setting)
		if err != nil {
			return wire.Settings{}, nil, err
		}
		survey, err := s.try(ctx, tap, setting)
		_ = tap.Close()
		if units := survey.ByUnit(); len(units) > 0 {
			return setting, units, err
		} else if err != nil {
			return wire.Settings{}, nil, err
		}
		untried = untried[1:]
	}
	problem, check := s.heard.Diagnose()
	if s.heard.Bytes > 0 && s.heard.Requests+s.heard.Replies == 0 {
		check = "whether A and B are swapped; --baud for an unusual rate; on a gateway, its own baud rate and parity"
	}
	return wire.Settings{}, nil, fmt.Errorf("%s. Check %s", problem, check)
}

// try returns an empty survey if the setting gives no requests.
func (s *Search) try(ctx context.Context, tap *wire.Tap, setting wire.Settings) (*listen.Survey, error) {
	var line listen.Line
	var buffer [1024]byte
	survey := &listen.Survey{}
	started := time.Now()
	until := s.giveUpAt
	found := false
	searching := len(s.Settings) > 1
	s.tell(setting, false)
	for ctx.Err() == nil && time.Now().Before(until) {
		n, err := tap.ReadWithin(buffer[:], tick)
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
			found = true
			until = now.Add(s.Duration)
			s.tell(setting, true)
		// A line that has given bytes gives them at any setting, so silence then only means that the master is pausing.
		case searching && (counts.StrayBytes >= bytesToReject || s.heard.Bytes == 0 && now.Sub(started) > quietSetting):
			return &listen.Survey{}, nil
		}
	}
	return survey, nil
}

func (s *Search) tell(setting wire.Settings, found bool) {
	if s.Progress != nil {
		s.Progress(setting.Baud, setting.Parity, found)
	}
}
