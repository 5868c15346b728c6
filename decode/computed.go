package decode

import "modbus-collector/devicemaps"

const (
	usualDecimals = 3
	// leastDigits keeps a small result from being rounded to 0.
	leastDigits  = 4
	mostDecimals = 9
)

// Computed returns the sample of a computed point, rounded, from the result of its expression.
func Computed(p *devicemaps.Point, result float64) Sample {
	s := Sample{Point: p, Unit: p.Codings[0].Unit, Quality: devicemaps.Good}
	if p.Kind == devicemaps.KindBool {
		s.Int = int64(result)
		s.Text = p.Texts[s.Int]
		return s
	}
	decimals := usualDecimals
	if stated := p.Computed.Decimals; stated != nil {
		decimals = *stated
	} else if result != 0 {
		decimals = min(mostDecimals, max(decimals, leastDigits-1-magnitude(result)))
	}
	s.Float = round(result, decimals)
	s.decimals = int8(decimals)
	return s
}
