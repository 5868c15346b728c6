package decode

import (
	"math"
	"slices"

	"modbus-collector/devicemaps"
)

// Decoder decodes the points of one device. Since scales and units can follow
// other registers, it remembers what those last read.
type Decoder struct {
	options map[string]string
	// known holds the points that others follow; it stays nil if there are none.
	known map[*devicemaps.Point]Sample
	// scaled holds the present coding of each point with a ScaleBy.
	scaled map[*devicemaps.Point]*devicemaps.Coding
	texts  textCache
}

// New returns a decoder for a device with these points and config options.
func New(points []*devicemaps.Point, options map[string]string) *Decoder {
	d := &Decoder{options: options}
	for _, p := range points {
		if p.ScaleBy != nil && d.scaled == nil {
			d.scaled = map[*devicemaps.Point]*devicemaps.Coding{}
		}
		for _, followed := range p.Follows {
			if d.known == nil {
				d.known = map[*devicemaps.Point]Sample{}
			}
			d.known[followed] = Sample{Point: followed}
		}
	}
	return d
}

// Follows reports whether another point's value depends on this one.
func (d *Decoder) Follows(p *devicemaps.Point) bool {
	_, followed := d.known[p]
	return followed
}

// Set replaces what the decoder remembers of a point, as when its value has gone stale.
func (d *Decoder) Set(s Sample) {
	if d.Follows(s.Point) {
		d.known[s.Point] = s
	}
}

// Decode appends a sample for each of the points, which must lie within the words
// read from address start. A coil is one word, 0 or 1. A point that follows one
// not yet read gets the quality Unknown, and so does one whose words are Apart.
func (d *Decoder) Decode(dst []Sample, points []*devicemaps.Point, start int, words []uint16) []Sample {
	first := len(dst)
	dst = slices.Grow(dst, len(points))[:first+len(points)]
	samples := dst[first:]
	for i, p := range points {
		if len(p.Follows) == 0 {
			d.decodeAt(&samples[i], p, start, words)
			if d.known != nil && d.Follows(p) { // the first test saves a call for each sample
				d.known[p] = samples[i]
			}
		}
	}
	// These go second, since what they follow may have come in the same read.
	for i, p := range points {
		if len(p.Follows) > 0 {
			d.decodeAt(&samples[i], p, start, words)
		}
	}
	return dst
}

// Record decodes one record of a history, or returns nil if the record is empty.
func Record(h *devicemaps.History, options map[string]string, words []uint16) []Sample {
	for _, word := range words {
		if word != words[0] || word != 0 && word != 0xFFFF {
			return New(h.Fields, options).Decode(nil, h.Fields, 0, words)
		}
	}
	return nil
}

func (d *Decoder) decodeAt(s *Sample, p *devicemaps.Point, start int, words []uint16) {
	switch {
	case p.Addresses == nil:
		words = words[p.Address-start:][:p.Words]
	case p.Apart:
		*s = Missing(p, devicemaps.Unknown)
		return
	default:
		own := make([]uint16, 0, 8)
		for _, address := range p.Addresses {
			own = append(own, words[address-start])
		}
		words = own
	}
	if quality := d.decode(s, p, words); quality != devicemaps.Good {
		*s = Missing(p, quality)
	}
}

// DecodeWords decodes a point from its own words: those from its address on, or those at its Addresses.
func (d *Decoder) DecodeWords(p *devicemaps.Point, words []uint16) (s Sample) {
	if quality := d.decode(&s, p, words); quality != devicemaps.Good {
		return Missing(p, quality)
	}
	return s
}

// decode fills in a sample, which counts only if the quality is Good.
func (d *Decoder) decode(s *Sample, p *devicemaps.Point, words []uint16) devicemaps.Quality {
	coding, quality := d.Coding(p)
	if quality != devicemaps.Good {
		return quality
	}
	raw := int64(words[0]) // a text's sentinels name its first word
	if p.Kind != devicemaps.KindText || p.Type.IsUnixTime() {
		joined := joinWords(p, words)
		if p.WordSentinels != nil {
			quality = qualityOf(p.WordSentinels, cutBits(p.Type, joined, 0, 16*p.Words))
			if quality != devicemaps.Good {
				return quality
			}
		}
		raw = cutBits(p.Type, joined, p.LowBit, widthOf(p))
	}
	if p.Type.IsFloat() {
		*s = floatSample(p, raw, coding)
		return s.Quality
	}
	if digitBits, _ := p.Type.Digits(); digitBits > 0 {
		var ok bool
		raw, ok = fromDigits(p.Type, uint64(raw), widthOf(p))
		if !ok {
			return devicemaps.Invalid
		}
	}
	quality = qualityOf(p.Sentinels, raw)
	if quality != devicemaps.Good {
		return quality
	}
	if p.Zero.Contains(raw) {
		raw = 0
	} else if len(p.Valid) > 0 && !p.Valid.Contains(raw) {
		return devicemaps.Invalid
	}
	*s = Sample{Point: p, Unit: coding.Unit, Quality: devicemaps.Good, decimals: int8(coding.Decimals)}
	if !d.setValue(s, raw, coding, words) {
		return devicemaps.Invalid
	}
	return devicemaps.Good
}

// setValue is not ok if the point's kind has no value for what was read.
func (d *Decoder) setValue(s *Sample, raw int64, coding *devicemaps.Coding, words []uint16) (ok bool) {
	switch p := s.Point; {
	case p.Kind == devicemaps.KindFloat && p.Type == devicemaps.U64:
		s.Float, ok = scale(float64(uint64(raw)), coding), true
	case p.Kind == devicemaps.KindFloat:
		s.Float, ok = scale(float64(raw), coding), true
	case p.Kind == devicemaps.KindInteger:
		s.Int = raw*int64(coding.Factor) + int64(coding.Offset)
		s.Text, ok = p.Texts[raw]
		if !ok && p.Hex {
			s.Text = d.texts.get(p, raw, words)
		}
		ok = coding.Factor == 1 && coding.Offset == 0 || fitsInteger(p, raw, coding)
	case p.Kind == devicemaps.KindBool:
		s.Int = raw
		if p.Bit >= 0 {
			s.Int = raw >> p.Bit & 1
		}
		s.Text, ok = p.Texts[s.Int], s.Int <= 1
	default:
		s.Text = d.texts.get(p, raw, words)
		ok = s.Text != ""
	}
	return ok
}

func fitsInteger(p *devicemaps.Point, raw int64, coding *devicemaps.Coding) bool {
	value := scale(float64(raw), coding)
	return math.Abs(value) < 1<<63 && (p.Type != devicemaps.U64 || raw >= 0 && value >= 0)
}

// scale divides two whole numbers, which gives the float nearest to the decimal.
func scale(raw float64, coding *devicemaps.Coding) float64 {
	return (raw*coding.Factor + coding.Offset) / math.Pow10(coding.Decimals)
}
