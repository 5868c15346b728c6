package plausible

import (
	"math"
	"slices"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// ScalesToConfirm returns the points to read again before the samples of one read may go out.
// A value is sure of its scale, sign and unit if they came in the same read, or read the same before and after it.
func ScalesToConfirm(samples []decode.Sample, table *values.Table) (scales []*devicemaps.Point) {
	for i := range samples {
		s := &samples[i]
		if len(s.Point.Follows) == 0 || !s.Good() {
			continue
		}
		last := table.Sample(s.Point)
		for _, p := range s.Point.Follows {
			cameWithIt := func(other decode.Sample) bool { return other.Point == p && !s.Point.Apart }
			if *s != last && !slices.Contains(scales, p) && !slices.ContainsFunc(samples, cameWithIt) &&
				mayHaveChanged(p, s, &last, table) {
				scales = append(scales, p)
			}
		}
	}
	return scales
}

// mayHaveChanged reports whether a followed point may be why a value has changed. A person changes a setting
// rarely, and the process does not change with it, so there it is enough to ask what fits the last value.
func mayHaveChanged(followed *devicemaps.Point, s, last *decode.Sample, table *values.Table) bool {
	switch {
	case followed == s.Point.ValidWith:
		return last.Good()
	case !followed.Setting || s.Point.ScaleBy.Has(followed):
		return true
	case !last.Good() || s.Point.Kind > devicemaps.KindInteger:
		return false
	}
	const leastShare, leastCounts = 0.2, 4
	p := s.Point
	present, _ := table.Decoder.Coding(p)
	for i := range p.Codings {
		if distanceIn(&p.Codings[i], s, last, table) < distanceIn(present, s, last, table) {
			return true
		}
	}
	// The register may also have gone over to another point, as from a temperature to a pressure.
	step := math.Abs(s.Number() - last.Number())
	return last.Unit == s.Unit && step > leastShare*max(math.Abs(s.Number()), math.Abs(last.Number())) &&
		step >= leastCounts*math.Abs(present.Factor)/math.Pow10(present.Decimals)
}

// DropFollowers takes out the samples that follow one of the points. Nobody can know
// whether a value was read before or after its scale changed.
func DropFollowers(
	samples []decode.Sample, unsure []*devicemaps.Point,
) (kept []decode.Sample, dropped []*devicemaps.Point) {
	for _, s := range samples {
		if slices.ContainsFunc(s.Point.Follows, func(p *devicemaps.Point) bool { return slices.Contains(unsure, p) }) {
			dropped = append(dropped, s.Point)
		} else {
			kept = append(kept, s)
		}
	}
	return kept, dropped
}
