package trend

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
)

const (
	// BlockSpan is how often a device's minutes are saved, and so how many of them a power cut can take.
	BlockSpan = 10 * time.Minute
	// MinutesKept and HoursKept are how far a store's trends reach back.
	MinutesKept = 8 * 24 * time.Hour
	HoursKept   = 400 * 24 * time.Hour
)

// Block is some minutes or hours of one device. It is written once, and never changed. Blocks may overlap, as after a
// restart within a minute, and then add up.
type Block struct {
	DeviceID string
	// Step is a minute or an hour.
	Step time.Duration
	// Start and End are on the clock of one run, as are the times in Body.
	Start, End clock.Moment
	// Body is an encoded series.File.
	Body []byte
}

// NewBlock returns the block of a part that is not empty.
func NewBlock(deviceID string, step time.Duration, run string, part series.Part) Block {
	start, end := clock.Moment{Run: run, Milli: part.Start}, clock.Moment{Run: run, Milli: part.End}
	return Block{deviceID, step, start, end, part.File.Encode()}
}

// Store keeps blocks. Its methods must be safe for concurrent use.
type Store interface {
	// SaveBlock never blocks.
	SaveBlock(Block)
	// Blocks yields the blocks of a device that touch a span of time, oldest first, also those not yet on disk.
	// If step is an hour, it yields hours, and the minutes that no hour sums up yet.
	Blocks(deviceID string, step time.Duration, from, to time.Time) iter.Seq[Block]
}

// SortBlocks puts the oldest first.
func SortBlocks(blocks []Block, timeline clock.Timeline) {
	slices.SortStableFunc(blocks, func(a, b Block) int { return cmp.Compare(timeline.Sub(a.Start, b.Start), 0) })
}

// Hours sums up one device's blocks of minutes, which are in order. It leaves out what cannot be read.
func Hours(minutes []Block, timeline clock.Timeline) (hours []Block) {
	var decoder series.Decoder
	var rollup *series.Rollup
	var channels *series.Channels
	var run string
	finish := func() {
		if rollup == nil {
			return
		}
		if part := rollup.Take(); part.File != nil {
			hours = append(hours, NewBlock(minutes[0].DeviceID, time.Hour, run, part))
		}
	}
	for _, b := range minutes {
		file, err := decoder.Decode(b.Body)
		if err != nil {
			continue
		}
		if rollup == nil || b.Start.Run != run || !file.Channels.Same(channels) {
			finish()
			run = b.Start.Run
			channels = file.Channels
			rollup = series.NewRollup(channels, time.Hour)
		}
		_ = file.Play(nil, func(minute series.Entry) {
			rollup.MoveTo(minute.Time+time.Minute.Milliseconds()/2, timeline.Correction(run))
			for _, n := range minute.Channels {
				rollup.Add(n, minute.Values[n])
			}
		})
	}
	finish()
	return hours
}
