package metered

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/value/latest"
)

const (
	// BatchEvery is the time between batches for the database. The dashboards take 60 s without a value for a gap.
	BatchEvery = 30 * time.Second
	// detailEvery is how often a point is written that is not in every batch.
	detailEvery = 10 * time.Minute
)

// InEveryBatch reports whether a point is written with each batch, changed or not, as a dashboard needs it.
// The others are clocks, and the settings, texts, codes and counts that the map does not show.
func InEveryBatch(p *devicemaps.Point) bool {
	switch {
	case p.Running:
		return false
	case p.Show >= devicemaps.Diagnostic || p.Name == devicemaps.OutputStage:
		return true
	}
	return !isSetting(p) && (p.Kind == devicemaps.KindBool || p.Kind == devicemaps.KindFloat)
}

// Thinner picks one device's samples for the database: each change of a state, and the newest value of each batch.
type Thinner struct {
	points []*devicemaps.Point
	sent   latest.Table
	// held has the newest samples that were not picked, since the last Flush.
	held latest.Table
}

// NewThinner returns a thinner that picks the first sample of each point.
func NewThinner(m *devicemaps.Map) *Thinner {
	return &Thinner{points: m.Points, sent: latest.OfAll(m), held: latest.OfAll(m)}
}

// Pick appends those of a reading's samples that cannot wait for Flush.
func (t *Thinner) Pick(picked, samples []decode.Sample, at time.Time) []decode.Sample {
	for i := range samples {
		sample := &samples[i]
		sent := t.sent.Peek(sample.Point)
		if isUrgent(sample, &sent.Sample, at.Sub(sent.Time).Abs()) {
			picked = append(picked, *sample)
			t.sent.Set(sample, at)
			if sample.Good() {
				t.release(sample.Point)
			}
		} else if sample.Good() {
			t.held.Set(sample, at)
		}
	}
	return picked
}

func (t *Thinner) release(p *devicemaps.Point) { t.held.Set(&decode.Sample{Point: p}, time.Time{}) }

// Flush returns the held samples that end a batch, each with its own time, the oldest first.
func (t *Thinner) Flush() (values []latest.Value) {
	for _, p := range t.points {
		held, sent := t.held.Value(p), t.sent.Peek(p)
		t.release(p)
		// The age is negative after the clock was set back.
		if !held.Good() || !InEveryBatch(p) && held.Time.Sub(sent.Time).Abs() < detailEvery {
			continue
		}
		values = append(values, held)
		if sent.Good() { // otherwise the point has lost its value since, and its return must not wait
			t.sent.Set(&held.Sample, held.Time)
		}
	}
	slices.SortStableFunc(values, func(a, b latest.Value) int { return a.Time.Compare(b.Time) })
	return values
}
