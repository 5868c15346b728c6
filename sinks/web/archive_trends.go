package web

import (
	"iter"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
	"modbus-collector/internal/series/trend"
)

// trendStoreOf returns the archive itself if it is the collector's store, which also keeps hours.
func trendStoreOf(archive Archive, c *clock.Clock) trend.Store {
	if store, ok := archive.(trend.Store); ok {
		return store
	}
	return archiveTrends{archive, c}
}

// archiveTrends keeps minutes in another program's Archive. That knows no runs, so its blocks hold wall time.
type archiveTrends struct {
	archive Archive
	clock   *clock.Clock
}

func (a archiveTrends) SaveBlock(b trend.Block) {
	timeline := a.clock.Timeline()
	// An Archive replaces a block with the same start. With the time of saving in its milliseconds, what a restart
	// records in the same minute lies beside the earlier part.
	start := timeline.Wall(b.Start).Add(time.Duration(timeline.Now.Milli%time.Minute.Milliseconds()) * time.Millisecond)
	a.archive.SaveTrend(b.DeviceID, start, shiftBlock(b.Body, timeline.Correction(b.Start.Run)))
}

func (a archiveTrends) Blocks(device string, _ time.Duration, from, _ time.Time) iter.Seq[trend.Block] {
	return func(yield func(trend.Block) bool) {
		for _, body := range a.archive.Trends(device, from.Add(-trend.BlockSpan)) {
			if !yield(trend.Block{DeviceID: device, Step: time.Minute, Body: body}) {
				return
			}
		}
	}
}

// ShiftTrend moves a block of an Archive by whole minutes. One that cannot be read is returned as it is.
func ShiftTrend(data []byte, by time.Duration) []byte {
	return shiftBlock(data, by.Truncate(time.Minute))
}

func shiftBlock(data []byte, by time.Duration) []byte {
	if by == 0 {
		return data
	}
	file, err := new(series.Decoder).Decode(data)
	if err != nil {
		return data
	}
	file.Origin -= by.Milliseconds()
	return file.Encode()
}
