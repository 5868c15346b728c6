package devicemaps

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Explanation is what a map knows of an error. Any field may be empty.
type Explanation struct {
	// Text is the meaning of the error code, and Diagnostic that of the diagnostic code under it.
	Text, Diagnostic string
	// Check is what to look at first. For a code without a text, it says how to add one.
	Check string
}

// errorHelp is what is known of one error code beyond its text.
type errorHelp struct {
	check string
	// values hold for a diagnostic code in their span; the first that fits is used.
	values []spanHelp
	// bits hold for a diagnostic code that is a sum, by the number of the bit.
	bits map[int]help
}

type help struct{ text, check string }

type spanHelp struct {
	Span
	help
}

func helpFor(all []spanHelp, n int64) (help, bool) {
	if i := slices.IndexFunc(all, func(h spanHelp) bool { return h.Contains(n) }); i >= 0 {
		return all[i].help, true
	}
	return help{}, false
}

// Explain looks up an error code. The diagnostic code and the error phase may be nil.
func (m *Map) Explain(code int64, diagnostic, phase *int64) Explanation {
	point := m.Point(ErrorCode)
	if m.Lockout == nil || point == nil {
		return Explanation{}
	}
	e := Explanation{Text: point.Texts[code]}
	if m.Lockout.NoError.Contains(code) {
		return e
	}
	known := m.Lockout.codes[code]
	var checks []string
	if diagnostic != nil {
		e.Diagnostic, checks = known.explain(*diagnostic, m.Point(DiagnosticCode))
	}
	// The check of a diagnostic code is the more exact one, so it replaces that of the error code.
	e.Check = cmp.Or(sentences(checks...), known.check)
	if e.Check == "" && e.Text == "" && e.Diagnostic == "" {
		e.Check = unknownCode(point, code)
	}
	if phase != nil {
		inPhase, _ := helpFor(m.Lockout.phaseChecks, *phase)
		e.Check = sentences(inPhase.check, e.Check)
	}
	return e
}

// explain takes a diagnostic code as one value if it can, and otherwise as a sum of bits and a rest.
func (h errorHelp) explain(diagnostic int64, shownAs *Point) (meaning string, checks []string) {
	if whole, ok := helpFor(h.values, diagnostic); ok {
		return whole.text, []string{whole.check}
	}
	var parts []help
	rest := diagnostic
	for bit := range diagnosticBits {
		if part, ok := h.bits[bit]; ok && diagnostic > 0 && diagnostic&(1<<bit) != 0 {
			parts, rest = append(parts, part), rest&^(1<<bit)
		}
	}
	if len(parts) == 0 {
		return "", nil
	}
	if part, ok := helpFor(h.values, rest); ok && rest != 0 {
		parts = slices.Insert(parts, 0, part)
	} else if rest != 0 && shownAs != nil {
		parts = append(parts, help{text: fmt.Sprintf("no text for the remaining %s", shownAs.Display(rest))})
	}
	var texts []string
	for _, part := range parts {
		checks = append(checks, part.check)
		if part.text != "" {
			texts = append(texts, part.text)
		}
	}
	return strings.Join(texts, "; "), checks
}

// sentences joins texts, less those that are empty or repeated.
func sentences(texts ...string) string {
	var kept []string
	for _, text := range texts {
		if text != "" && !slices.Contains(kept, text) {
			kept = append(kept, text)
		}
	}
	return strings.Join(kept, " ")
}

func unknownCode(point *Point, code int64) string {
	shown := fmt.Sprint(code)
	if point.Hex {
		shown = fmt.Sprintf("%02X (hexadecimal)", code)
	}
	return "This code has no text yet. The burner's display shows it as " + shown + ". " +
		"Look it up in the burner's manual, and add it to a CSV file that this device's fault_texts names in the config."
}
