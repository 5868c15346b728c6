package decode

import (
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
)

// Stated returns the sample of a code, a bit or a whole number that a person has given, by its meaning or as a number.
func Stated(p *devicemaps.Point, text string) (Sample, bool) {
	number, err := strconv.ParseInt(text, 10, 64)
	if bit, notBit := strconv.ParseBool(text); p.Kind == devicemaps.KindBool && notBit == nil {
		number, err = 0, nil
		if bit {
			number = 1
		}
	}
	for code, meaning := range p.Texts {
		if _, matches := (devicemaps.Option{Values: []string{meaning,
			strings.TrimPrefix(meaning, "°")}}).Match(text); matches && text != "" {
			number, err = code, nil
		}
	}
	s := Sample{Point: p, Int: number, Text: meaning(p, number), Unit: p.Codings[0].Unit, Quality: devicemaps.Good}
	return s, err == nil && (!p.Enum || s.Text != "") && (p.Kind != devicemaps.KindBool || number>>1 == 0)
}

func meaning(p *devicemaps.Point, code int64) string {
	if text, ok := p.Texts[code]; ok || !p.Hex {
		return text
	}
	return p.Display(code)
}
