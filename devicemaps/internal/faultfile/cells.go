package faultfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"

	"modbus-collector/internal/base/csvfile"
)

const maxFileSize = 1 << 20

type line = csvfile.Row

func readFile(path string) ([]byte, error) {
	data, err := csvfile.ReadFile(path, maxFileSize)
	if csvfile.IsZip(data) || csvfile.IsOLE(data) {
		return nil, errors.New(`this is a spreadsheet's own format; save it as "CSV UTF-8"`)
	}
	return data, err
}

// lazyRegexp compiles a pattern at its first use, since most runs read no fault texts.
func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	bareNumber = lazyRegexp(`(?i)^(0x)?[0-9a-f]+h?$`)
	codeCell   = lazyRegexp(`^"?\d\w*"?$`)
)

// split cuts the text with the separator that leaves a number in a cell of its own on the most lines.
func split(text string) (best []line) {
	bestScore := -1
	for _, separator := range csvfile.Separators {
		lines, score := csvfile.Split(text, separator), 0
		for _, l := range lines {
			if len(l.Cells) > 1 && slices.ContainsFunc(l.Cells, bareNumber().MatchString) {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = lines, score
		}
	}
	return best
}

// holdsRows reports whether a cell has taken in the rows below it, as after a quote that was not closed.
func holdsRows(l line) bool {
	return slices.ContainsFunc(l.Inner, func(cells []string) bool {
		return len(cells) > 1 && codeCell().MatchString(cells[0]) && !strings.HasPrefix(cells[1], " ")
	})
}
