package trend

import (
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/series"
)

// FillStored gives lines their minutes or hours, on an axis from StoredAxis.
func (t *Trends) FillStored(axis Axis, lines []*Line) {
	for d, group := range byDevice(lines) {
		for i, summaries := range t.sumUp(axis, d, group) {
			group[i].setSummaries(summaries)
		}
	}
}

// sumUp returns a summary for each of a device's lines and each step.
func (t *Trends) sumUp(axis Axis, d *collector.Device, lines []*Line) [][]series.Summary {
	summaries := make([][]series.Summary, len(lines))
	for i := range summaries {
		summaries[i] = make([]series.Summary, axis.Length)
	}
	timeline := t.clock.Timeline()
	in := reader{lines: lines}
	var decoder series.Decoder
	add := func(b Block) error {
		file, err := decoder.Decode(b.Body)
		if err != nil {
			return err
		}
		// A minute or an hour belongs to the step that its middle lies in.
		toAxis := (timeline.Correction(b.Start.Run) + b.Step/2).Milliseconds() - axis.Start*1000
		return in.play(file, func(e series.Entry) {
			step := (e.Time + toAxis) / (axis.Step * 1000)
			if e.Time+toAxis < 0 || step >= int64(axis.Length) {
				return
			}
			for _, n := range e.Channels {
				i, v := in.value(e, n)
				summaries[i][step].Add(v)
			}
		})
	}

	id := t.idOf(d)
	open := t.openBlocks(id, lines) // first, so that none can slip into the store unseen
	finest := time.Minute
	if axis.Step >= 3600 {
		finest = time.Hour
	}
	for b := range t.store.Blocks(id, finest, axis.Time(0), axis.Time(axis.Length)) {
		if err := add(b); err != nil && !t.damageLogged.Swap(true) {
			t.log.Warn("a stored part of a trend cannot be read, and shows as a gap", "device", d.Name, "error", err)
		}
	}
	SortBlocks(open, timeline)
	for _, b := range open {
		_ = add(b) // it was encoded just now
	}
	return summaries
}

// openBlocks returns a device's minutes that are not saved yet, and marks the lines that have none.
func (t *Trends) openBlocks(deviceID string, lines []*Line) (open []Block) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.markLiveOnly(lines)
	for _, tr := range t.tracks {
		if tr.deviceID != deviceID {
			continue
		}
		if part := tr.minutes.Peek(); part.File != nil {
			open = append(open, NewBlock(deviceID, time.Minute, tr.blockStart.Run, part))
		}
	}
	return open
}

func (t *Trends) markLiveOnly(lines []*Line) {
	for _, line := range lines {
		line.LiveOnly = line.Point.Show < t.leastShow
	}
}

func (l *Line) setSummaries(summaries []series.Summary) {
	l.Values, l.Min, l.Max = gaps(len(summaries)), gaps(len(summaries)), gaps(len(summaries))
	for step := range summaries {
		if !summaries[step].Empty() {
			v := summaries[step].Value(IsStepped(l.Point))
			l.Values[step], l.Min[step], l.Max[step] = v.Number, v.Min, v.Max
		}
	}
	l.round()
}
