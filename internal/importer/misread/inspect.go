package misread

import (
	"fmt"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/importer/usual"
)

// Reading is a point's value, and the words that it was decoded from.
type Reading struct {
	decode.Sample
	// Words is nil if the device did not give them.
	Words []uint16
	// Doubt says why the value may be wrong, and what would cure it. It is empty for a plausible one.
	Doubt string
}

// Inspect reads and judges every point of a new map. If some are refused or implausible, it also tries the changes to
// the whole map that Advice does. The error is that of a device that does not answer.
func Inspect(d *collector.Device, read Reader) ([]Reading, []Cure, error) {
	points := d.Points()
	words, err := readWords(d, points, shift("", 0), read)
	if err != nil {
		return nil, nil, err
	}
	readings, decoder := make([]Reading, len(points)), decode.New(d.Map.Points, nil)
	for range 2 { // a scale register may come after its values
		for i, p := range points {
			readings[i] = Reading{Sample: decode.Missing(p, devicemaps.Unsupported), Words: words[i]}
			if words[i] != nil {
				readings[i].Sample = decoder.DecodeWords(p, words[i])
			}
			decoder.Set(readings[i].Sample)
		}
	}
	snapshot, needsCure := collector.Snapshot{Device: d}, false
	for i := range readings {
		r := &readings[i]
		r.Doubt = doubtOf(r, decoder)
		needsCure = needsCure || r.Words == nil || isImplausible(&r.Sample) && !isMark(r)
		if !isMark(r) { // a broken sensor says nothing about the map
			snapshot.Values = append(snapshot.Values, collector.Value{Sample: r.Sample})
		}
	}
	if !needsCure {
		return readings, nil, nil
	}
	return readings, findCures(snapshot, isImplausible, read), nil
}

func isImplausible(s *decode.Sample) bool {
	p := s.Point
	switch {
	case isAbsurd(s):
		return true
	case !s.Good() || p.Kind == devicemaps.KindText || p.Kind == devicemaps.KindBool:
		return false
	case len(p.Texts) > 0:
		return s.Text == ""
	}
	return !usual.Fits(s.Number(), s.Unit)
}

// isMark reports whether a quantity has one of the raw values by which devices say that they have none.
func isMark(r *Reading) bool {
	if !r.Good() || r.Unit == "" || r.Point.Type.IsFloat() || r.Point.Bits > 0 {
		return false
	}
	words := slices.Clone(r.Words)
	if r.Point.LowWordFirst {
		slices.Reverse(words)
	}
	restIs := func(word uint16) bool {
		return !slices.ContainsFunc(words[1:], func(w uint16) bool { return w != word })
	}
	return words[0] == 0x7FFF && restIs(0xFFFF) || words[0] == 0x8000 && restIs(0) ||
		words[0] == 0xFFFF && restIs(0xFFFF) && !r.Point.Type.Signed()
}

// looksSwapped is for an integer whose low word is 0 and whose high word is not, which 1 in 65,536 true values is.
func looksSwapped(r *Reading) bool {
	p := r.Point
	if !r.Good() || len(r.Words) != 2 || p.Type.IsFloat() || p.Kind == devicemaps.KindText || p.Bit >= 0 || p.Bits > 0 {
		return false
	}
	high, low := r.Words[0], r.Words[1]
	if p.LowWordFirst {
		high, low = low, high
	}
	return low == 0 && high != 0
}

func doubtOf(r *Reading, decoder *decode.Decoder) string {
	switch {
	case r.Words == nil:
		return "the device does not give it"
	case isMark(r):
		return "may stand for no value; see `sentinels`"
	case !isImplausible(&r.Sample) && !looksSwapped(r):
		return ""
	}
	var cures []string
	offer := func(change string, p *devicemaps.Point) {
		if s := decoder.DecodeWords(p, r.Words); s.Good() && !isImplausible(&s) && s.Number() != r.Number() {
			cures = append(cures, fmt.Sprintf("`%s` gives %s", change, s))
		}
	}
	p := *r.Point
	for _, o := range ordersFor([]*devicemaps.Point{&p})[1:] {
		offer("order: "+o.name, o.apply(p))
	}
	if signed, found := signedTypes[p.Type]; found {
		p.Type = signed
		offer("type: "+signed.String(), &p)
	}
	if len(cures) == 0 && r.Good() && r.Unit != "" && !p.Type.IsFloat() {
		return "implausible; check its scale"
	}
	return strings.Join(append([]string{"implausible"}, cures...), "; ")
}

var signedTypes = map[devicemaps.Type]devicemaps.Type{devicemaps.U16: devicemaps.S16, devicemaps.U32: devicemaps.S32}
