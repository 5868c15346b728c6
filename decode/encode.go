package decode

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/x448/float16"

	"modbus-collector/devicemaps"
)

var decimalNumber = regexp.MustCompile(`^[-+]?[0-9]+(\.[0-9]+)?$`)

// Encode turns a value as a person types it, in the given units, into a point's words.
// It checks the map's range, step and enum, and returns the sample that the words will
// read back as. For a bit or a bit field, all other bits are 0: see Merge.
func (d *Decoder) Encode(p *devicemaps.Point, text string, units Units) ([]uint16, Sample, error) {
	text = strings.TrimSpace(text)
	coding, quality := d.Coding(p)
	var words []uint16
	var err error
	switch {
	case p.Command != nil:
		if !slices.Contains([]string{"1", "true", "on", "press"}, strings.ToLower(text)) {
			return nil, Sample{}, errors.New("a command takes the value 1")
		}
		return []uint16{uint16(*p.Command)}, Sample{Point: p, Int: 1, Quality: devicemaps.Good}, nil
	case quality == devicemaps.NotApplicable:
		err = errors.New("the point does not apply to the device as it is set up")
	case quality == devicemaps.Unconfigured:
		err = errors.New("its unit is not known: give it under the device's `options`")
	case quality != devicemaps.Good:
		err = errors.New("its unit is not known yet")
	case p.Type == devicemaps.String:
		words, err = encodeString(p, text)
	case p.Kind == devicemaps.KindText:
		words, err = encodeTime(p, text)
	case p.Kind == devicemaps.KindBool:
		words, err = encodeBool(p, text)
	default:
		words, err = encodeNumber(p, coding, text, units)
	}
	if err != nil {
		return nil, Sample{}, err
	}
	s := d.DecodeWords(p, words)
	if !s.Good() {
		return nil, Sample{}, fmt.Errorf("the device would take that value as %s", s.Quality)
	}
	return words, s.In(units), nil
}

func encodeBool(p *devicemaps.Point, text string) ([]uint16, error) {
	switch strings.ToLower(codeFor(p, &p.Codings[0], text)) {
	case "1", "true", "on":
		return wordsOf(p, 1<<max(p.Bit, 0)), nil
	case "0", "false", "off":
		return wordsOf(p, 0), nil
	}
	return nil, errors.New("expected true or false")
}

// codeFor returns the number that text is the meaning of, or else the text itself.
func codeFor(p *devicemaps.Point, coding *devicemaps.Coding, text string) string {
	for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
		if text != "" && strings.EqualFold(p.Texts[code], text) {
			return numberOf(code, coding)
		}
	}
	return text
}

func numberOf(code int64, coding *devicemaps.Coding) string {
	return strconv.FormatFloat(scale(float64(code), coding), 'f', -1, 64)
}

// parseNumber reads a number or the meaning of one, which for an enum must be among its texts.
func parseNumber(p *devicemaps.Point, coding *devicemaps.Coding, text string) (float64, error) {
	text = codeFor(p, coding, text)
	given, err := strconv.ParseFloat(text, 64)
	isNumber := err == nil && decimalNumber.MatchString(text)
	if !p.Enum {
		if !isNumber {
			return 0, errors.New("expected a number without its unit, such as 63.5")
		}
		return given, nil
	}
	var choices []string
	for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
		if isNumber && scale(float64(code), coding) == given {
			return given, nil
		}
		choices = append(choices, fmt.Sprintf("%s (%s)", numberOf(code, coding), p.Texts[code]))
	}
	return 0, errors.New("expected one of " + strings.Join(choices, ", "))
}

func encodeNumber(p *devicemaps.Point, coding *devicemaps.Coding, text string, units Units) ([]uint16, error) {
	given, err := parseNumber(p, coding, text)
	if err != nil {
		return nil, err
	}
	shown := func(value float64) Sample {
		s := Sample{
			Point: p, Float: value, Int: int64(value), Unit: coding.Unit, Quality: devicemaps.Good,
			decimals: int8(coding.Decimals),
		}
		return s.In(units)
	}
	value := devicemaps.Convert(given, units.Of(p), coding.Unit)
	if value != given {
		value = throughDecimal(value, 14, 64) // so that a rounding error does not push a limit out of its range
	}
	exact := (value*math.Pow10(coding.Decimals) - coding.Offset) / coding.Factor
	raw, isFloat := math.Round(exact), p.Type.IsFloat()
	if !isFloat {
		value = scale(raw, coding)
	}
	if r := coding.Range; r != nil && (value < r[0] || value > r[1]) {
		return nil, fmt.Errorf("outside the range of %s to %s", shown(r[0]), shown(r[1]))
	}
	bits := uint64(int64(raw))
	switch nearest := shown(value); {
	case p.Type == devicemaps.F16:
		half := float16.Fromfloat32(float32(exact))
		// With three digits, the nearest value may lie outside the range, or the config's bounds.
		nearest = shown(scaleFloat(float64(half.Float32()), coding))
		if !half.IsFinite() {
			return nil, fmt.Errorf("does not fit in a %s", p.Type)
		} else if math.Abs(nearest.Number()-given) > math.Abs(given)*1e-14 {
			return nil, fmt.Errorf("the device cannot hold that value exactly; the nearest is %s", nearest)
		}
		bits = uint64(half.Bits())
	case p.Type == devicemaps.F32:
		bits = uint64(math.Float32bits(float32(exact)))
	case p.Type == devicemaps.F64:
		bits = math.Float64bits(exact)
	case math.Abs(raw) >= 1<<53 && p.Words == 4:
		return nil, errors.New("too many digits to be written exactly")
	case math.Abs(raw) >= 1<<53 || !p.RawRange().Contains(int64(raw)):
		if p.Bits > 0 {
			return nil, fmt.Errorf("does not fit in %d bits", p.Bits)
		}
		return nil, fmt.Errorf("does not fit in a %s", p.Type)
	case nearest.Number() != given:
		return nil, fmt.Errorf("the device cannot hold that value exactly; the nearest is %s", nearest)
	}
	if coding.Step > 0 && math.Abs(math.Remainder(value, coding.Step)) > coding.Step*1e-9 {
		return nil, errors.New(strings.TrimSpace(fmt.Sprintf("must be a multiple of %v %s", coding.Step, coding.Unit)))
	}
	if isFloat {
		raw = exact
	}
	if raw != 0 && (inSpans(p.Zero, raw) || p.Fractions != nil && inFloatSpans(p.Fractions.Zero, raw)) {
		return nil, errors.New("the device would take that value as 0")
	}
	return wordsOf(p, bits), nil
}
