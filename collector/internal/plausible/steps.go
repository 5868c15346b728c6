package plausible

import (
	"math"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// A step is sudden if it is over stepGrowth times the point's recent ones. A measurement may add noiseCounts.
	stepGrowth, noiseCounts = 2, 2
	// stepMemory is the share of a step that still counts at the next reading. It halves in about ten.
	stepMemory = 15.0 / 16
)

// Steps knows how much each of a device's values usually changes from one reading to the next.
// Its zero value is ready for use.
type Steps struct {
	usual []float32 // by point index
}

// stepOf returns how far a sample is from its point's latest, in the sample's unit, or 0 if they cannot be compared.
func stepOf(s *decode.Sample, table *values.Table) float64 {
	last := table.Sample(s.Point)
	if !s.Good() || !last.Good() || s.Point.Kind == devicemaps.KindText || s.Point.Counter {
		return 0
	}
	if last.Unit != s.Unit {
		return math.Abs(s.Number() - devicemaps.Convert(last.Number(), last.Unit, s.Unit))
	}
	return math.Abs(s.Number() - last.Number())
}

// Sudden returns the points whose samples differ from their latest by more than is usual.
// Texts have no steps, and counters have rules of their own.
func (st *Steps) Sudden(samples []decode.Sample, table *values.Table) (sudden []*devicemaps.Point) {
	for i := range samples {
		s := &samples[i]
		step := stepOf(s, table)
		if step == 0 {
			continue
		}
		var limit float64
		if st.usual != nil {
			limit = stepGrowth * float64(st.usual[s.Point.Index])
		}
		if s.Unit != "" {
			limit += (noiseCounts + 0.5) * countSize(s.Point, table) // the half is for rounding
		}
		if step > limit {
			sudden = append(sudden, s.Point)
		}
	}
	return sudden
}

// Learn notes the samples that are about to become the latest.
func (st *Steps) Learn(samples []decode.Sample, table *values.Table) {
	if st.usual == nil {
		st.usual = make([]float32, len(table.Map.Points))
	}
	for i := range samples {
		usual := &st.usual[samples[i].Point.Index]
		*usual = max(*usual*stepMemory, float32(stepOf(&samples[i], table)))
		if *usual < 1e-9 {
			*usual = 0 // floats that are nearly 0 are slow to compute with
		}
	}
}

// countSize is what one count of a point's register is worth, in its present unit.
func countSize(p *devicemaps.Point, table *values.Table) float64 {
	coding, _ := table.Decoder.Coding(p)
	if coding == nil {
		return 0
	}
	return math.Abs(coding.Factor) / math.Pow10(coding.Decimals)
}
