package devicemaps

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// Span is a range of whole numbers, both ends included.
type Span struct{ From, To int64 }

// UnmarshalText reads "5" or "1..9".
func (s *Span) UnmarshalText(text []byte) (err error) {
	from, to, isRange := strings.Cut(string(text), "..")
	if !isRange {
		to = from
	}
	s.From, err = parseRaw(from)
	if err != nil {
		if regexp.MustCompile(`(?i)^-?\d[\da-fx.]* ?([-–—~:…]|to|bis) ?-?\d`).MatchString(from) {
			return errors.New("write a range with two dots, as in 8..15")
		}
		return err
	}
	s.To, err = parseRaw(to)
	if err == nil && s.To < s.From {
		return errors.New("write the lower end of a range first")
	}
	return err
}

// parseRaw also takes the upper half of a u64, which wraps round as it does when it is read.
func parseRaw(text string) (int64, error) {
	n, err := yamlfile.ParseInt(text)
	if wide, wideErr := strconv.ParseUint(strings.TrimSpace(text), 0, 64); err != nil && wideErr == nil && wide >= 1<<63 {
		return int64(wide), nil
	}
	return n, err
}

func (s Span) String() string {
	if s.From == s.To {
		return fmt.Sprint(s.From)
	}
	return fmt.Sprintf("%d..%d", s.From, s.To)
}

// Contains reports whether n is in the span.
func (s Span) Contains(n int64) bool { return s.From <= n && n <= s.To }

// Spans is a set of whole numbers.
type Spans []Span

// Contains reports whether n is in one of the spans.
func (s Spans) Contains(n int64) bool {
	for _, span := range s {
		if span.Contains(n) {
			return true
		}
	}
	return false
}

// joined returns the same set in the fewest spans.
func (s Spans) joined() Spans {
	var joined Spans
	for _, span := range slices.SortedFunc(slices.Values(s), func(a, b Span) int { return cmp.Compare(a.From, b.From) }) {
		if last := len(joined) - 1; last >= 0 && span.From <= joined[last].To+1 {
			joined[last].To = max(joined[last].To, span.To)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

// Condition holds when all its terms do. An empty one always holds.
type Condition []Term

// Term tests one point or one option.
type Term struct {
	// Point is nil when the term tests the option of that Name.
	Point *Point
	Name  string
	// A number must be in Values, and a text or option must match one of Patterns,
	// in which a final * stands for any ending. Not turns the test round.
	Values   Spans
	Patterns []string
	Not      bool
}

// Matches tests a number or a text, whichever the term is about.
func (t *Term) Matches(number int64, text string) bool {
	matches := t.Values.Contains(number)
	for _, pattern := range t.Patterns {
		prefix, open := strings.CutSuffix(pattern, "*")
		matches = matches || text == pattern || open && strings.HasPrefix(text, prefix)
	}
	return matches != t.Not
}

// Points lists the points that the condition looks at.
func (c Condition) Points() []*Point {
	var points []*Point
	for _, term := range c {
		if term.Point != nil {
			points = append(points, term.Point)
		}
	}
	return points
}
