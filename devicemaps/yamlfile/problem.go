// Package yamlfile reads YAML as people write it and reports each mistake with
// its file and line. Maps and the collector's config both go through it.
package yamlfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Place is where something was written. Line is 0 when there is none.
type Place struct {
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return escapeControls(p.File)
	}
	return fmt.Sprintf("%s:%d", escapeControls(p.File), p.Line)
}

// Problem is one mistake: its cause and, where one is likely, its fix.
type Problem struct {
	Place
	Text string
}

// Problems collects mistakes so that all are reported at once.
type Problems []Problem

// Addf records a mistake. Control characters in the message are written as escapes.
func (p *Problems) Addf(at Place, format string, args ...any) {
	*p = append(*p, Problem{at, escapeControls(fmt.Sprintf(format, args...))})
}

const mostShown = 100

// Full reports whether there are more mistakes than Error shows, so that a costly hint is wasted.
func (p Problems) Full() bool { return len(p) > mostShown }

// Err returns the problems in file order without repeats, or nil if there are none.
func (p Problems) Err() error {
	if len(p) == 0 {
		return nil
	}
	slices.SortFunc(p, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Text, b.Text))
	})
	return slices.Compact(p)
}

func (p Problems) Error() string {
	var lines []string
	for _, problem := range p[:min(len(p), mostShown)] {
		lines = append(lines, fmt.Sprintf("%s: %s", problem.Place, problem.Text))
	}
	if p.Full() {
		lines = append(lines, fmt.Sprintf("and %d more", len(p)-mostShown))
	}
	return strings.Join(lines, "\n")
}

// Suggest ends a message about an unknown word with the nearest choice, or
// with all of them when none is near and they are few.
func Suggest(word string, choices []string) string {
	const mostListed = 16
	best := nearest(word, choices)
	switch {
	case best != "":
		return fmt.Sprintf("; did you mean %q?", best)
	case len(choices) > 0 && len(choices) <= mostListed:
		return "; use one of " + strings.Join(choices, ", ")
	}
	return ""
}

// nearest returns the choice that word is likely a misspelling of, or "".
func nearest(word string, choices []string) string {
	const longestWord = 100
	best, bestDistance := "", 1+max(2, len(word)/3)
	for _, choice := range choices {
		if len(word) > longestWord || len(choice) > longestWord {
			continue
		}
		distance := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(choice))
		if distance < bestDistance && distance < len(choice) {
			best, bestDistance = choice, distance
		}
	}
	return best
}
