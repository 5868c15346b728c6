package devicemaps

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"modbus-collector/devicemaps/internal/faultfile"
)

// FaultTexts names a user's CSV file of code, diagnostic, text and check.
type FaultTexts struct {
	Path string
	// Encoding is the code page of a file that is not Unicode, such as "windows-1251". It may be empty.
	Encoding string
}

// LoadWithFaultTexts is Load, with a user's texts laid over those of the map. Both files are relative to dir.
func LoadWithFaultTexts(nameOrPath, dir string, texts FaultTexts) (*Map, error) {
	m, err := Load(nameOrPath, dir)
	if err != nil {
		return nil, err
	}
	code := m.Point(ErrorCode)
	if m.Lockout == nil || code == nil {
		return nil, fmt.Errorf("fault_texts are for a burner, whose map has `lockout` and a point named %s", ErrorCode)
	}
	format := faultfile.Format{Encoding: texts.Encoding, Code: numberingOf(code)}
	if diagnostic := m.Point(DiagnosticCode); diagnostic != nil {
		format.Diagnostic = new(numberingOf(diagnostic))
	}
	m.FaultTexts = FaultTexts{resolve(texts.Path, dir), texts.Encoding}
	rows, warning, err := faultfile.Read(m.FaultTexts.Path, format)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		m.Warnings = append(m.Warnings, warning)
	}
	// Each row goes before those that came earlier, so the most general must come first.
	slices.SortStableFunc(rows, func(a, b faultfile.Row) int {
		return cmp.Or(cmp.Compare(a.Scope, b.Scope), cmp.Compare(b.To-b.From, a.To-a.From))
	})
	for _, row := range rows {
		m.addFaultText(row)
	}
	m.Digest = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %#v", m.Digest, rows)))
	return m, nil
}

func numberingOf(p *Point) faultfile.Numbering {
	numbering := faultfile.Numbering{Hex: p.Hex, Max: math.MaxUint32}
	if len(p.Codings) > 0 && p.Codings[0].Range != nil {
		numbering.Max = int64(p.Codings[0].Range[1])
	}
	return numbering
}

// addFaultText lets a row win over all that the map says of the same error. An empty cell changes nothing.
func (m *Map) addFaultText(row faultfile.Row) {
	known := m.Lockout.codes[row.Code]
	if known.bits == nil {
		known.bits = map[int]help{}
	}
	over := func(old help) help { return help{cmp.Or(row.Text, old.text), cmp.Or(row.Check, old.check)} }
	switch row.Scope {
	case faultfile.WholeCode:
		m.setErrorText(row.Code, row.Text)
		if row.Check != "" {
			known.setCheck(row.Check)
		}
	case faultfile.Bit:
		known.bits[int(row.From)] = over(known.bits[int(row.From)])
		known.values = slices.DeleteFunc(known.values, func(h spanHelp) bool {
			return h.Span == Span{1 << row.From, 1 << row.From}
		})
	case faultfile.Values:
		var old help
		if row.From == row.To {
			old, _ = helpFor(known.values, row.From)
			// Where the map knows that the code is a sum, the text for 4 also serves within 5.
			bit := bits.TrailingZeros64(uint64(row.From))
			if asBit, isSum := known.bits[bit]; isSum && row.From == 1<<bit {
				old, known.bits[bit] = asBit, over(asBit)
			}
		}
		known.values = slices.Insert(known.values, 0, spanHelp{Span{row.From, row.To}, over(old)})
	}
	m.Lockout.codes[row.Code] = known
}

// setCheck also drops the checks of the diagnostic codes, which would hide this one.
func (h *errorHelp) setCheck(check string) {
	h.check = check
	for i := range h.values {
		h.values[i].check = ""
	}
	for bit, old := range h.bits {
		h.bits[bit] = help{text: old.text}
	}
}

func (m *Map) setErrorText(code int64, text string) {
	points := []*Point{m.Point(ErrorCode)}
	for _, h := range m.Histories {
		points = append(points, h.Fields...)
	}
	for _, p := range points {
		if p.Name == ErrorCode && text != "" {
			if p.Texts == nil {
				p.Texts = map[int64]string{}
			}
			p.Texts[code] = text
		}
	}
}
