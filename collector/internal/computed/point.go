package computed

import (
	"slices"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// point is a computed point. Its variable holds its last result.
type point struct {
	*variable
	inputs   []*variable
	memories []*memory
	// numbers holds the inputs' metric values, and calls the memories' results.
	numbers, calls []float64
}

// update reports whether the point has a new result after the samples of this round.
func (p *point) update(round int, now clock.Moment, timeline clock.Timeline) bool {
	if !anySetIn(round, p.inputs) {
		return false
	}
	for i, input := range p.inputs {
		if input.sample.Good() {
			metric := input.sample.In(decode.Metric)
			p.numbers[i] = metric.Number()
		}
	}
	for _, m := range p.memories {
		if anySetIn(round, m.inputs) {
			m.take(p.numbers, now, timeline)
		}
	}
	switch quality := qualityOf(p.inputs); quality {
	case devicemaps.Unknown:
		return false
	case devicemaps.Good:
		// InfluxDB keeps one value for each time, so a second result of the same age would falsify the first.
		at := oldest(p.inputs, now)
		if !p.at.IsZero() && at.Milli <= p.at.Milli {
			return false
		}
		p.sample = p.evaluate(timeline)
		p.at = at
	case p.sample.Quality:
		return false
	default:
		p.sample = decode.Missing(p.sample.Point, quality)
		p.at = now
	}
	p.round = round
	return true
}

func (p *point) evaluate(timeline clock.Timeline) decode.Sample {
	own := p.sample.Point
	for i, m := range p.memories {
		var known bool
		p.calls[i], known = m.result(timeline)
		if !known {
			return decode.Missing(own, devicemaps.NotApplicable)
		}
	}
	result, ok := own.Computed.Evaluate(p.numbers, p.calls)
	if !ok {
		return decode.Missing(own, devicemaps.Invalid)
	}
	return decode.Computed(own, result)
}

func anySetIn(round int, inputs []*variable) bool {
	return slices.ContainsFunc(inputs, func(v *variable) bool { return v.round == round })
}

// qualityOf returns that of the first input that has lost its value, or else Unknown while any is not read yet.
func qualityOf(inputs []*variable) devicemaps.Quality {
	quality := devicemaps.Good
	for _, input := range inputs {
		switch input.sample.Quality {
		case devicemaps.Good:
		case devicemaps.Unknown:
			quality = devicemaps.Unknown
		default:
			return input.sample.Quality
		}
	}
	return quality
}

// oldest leaves out constants: they are read once, and would hold the result at that time for ever.
func oldest(inputs []*variable, now clock.Moment) clock.Moment {
	at := now
	for _, input := range inputs {
		if input.period != 0 && input.at.Milli < at.Milli {
			at = input.at
		}
	}
	return at
}
