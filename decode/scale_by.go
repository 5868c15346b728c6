package decode

import (
	"math"

	"modbus-collector/devicemaps"
)

const (
	// largestPower is SunSpec's limit for a scale factor. It marks one that it lacks with -32768.
	largestPower = 10
	// factorDecimals is how many decimals of a factor are kept exact.
	factorDecimals = 6
)

// scaledBy returns a coding with the scale that other points hold now, which are all good.
// A factor of 0 or an absurd power is invalid, since a device that is starting gives those.
func (d *Decoder) scaledBy(p *devicemaps.Point, base *devicemaps.Coding) (*devicemaps.Coding, devicemaps.Quality) {
	coding := d.scaled[p]
	if coding == nil {
		coding = new(devicemaps.Coding)
		d.scaled[p] = coding
	}
	*coding = *base
	power := 0
	if by := p.ScaleBy.PowerOfTen; by != nil {
		s := d.known[by]
		if math.Abs(s.Number()) > largestPower {
			return nil, devicemaps.Invalid
		}
		power = int(s.Int)
	}
	for _, by := range p.ScaleBy.Factors {
		s := d.known[by]
		digits, decimals := asDecimal(s.Number())
		if digits == 0 || math.Abs(digits) >= 1<<53 {
			return nil, devicemaps.Invalid
		}
		coding.Factor, power = coding.Factor*digits, power-decimals
	}
	// The scale stays a fraction of whole numbers, which avoids rounding errors.
	coding.Factor *= math.Pow10(max(power, 0))
	coding.Offset *= math.Pow10(max(-power, 0))
	coding.Decimals += max(-power, 0)
	return coding, devicemaps.Good
}

// asDecimal writes a number as digits / 10^decimals. The digits are whole unless it has more than factorDecimals.
func asDecimal(number float64) (digits float64, decimals int) {
	for ; decimals <= factorDecimals; decimals++ {
		digits = math.Round(number * math.Pow10(decimals))
		if digits/math.Pow10(decimals) == number {
			return digits, decimals
		}
	}
	return number, 0
}
