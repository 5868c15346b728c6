package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Remark is a skipped row or a warning. One about the whole file has the line 0.
type Remark struct {
	Line int
	Text string
}

// report collects what the user must be told.
type report struct {
	remarks []Remark
	skipped int
	headers []Header
	// questions name the flags that are missing, one for each of the topics.
	questions, topics []string
}

func (r *report) warnf(line int, format string, args ...any) {
	r.remarks = append(r.remarks, Remark{line, fmt.Sprintf(format, args...)})
}

func (r *report) skip(e entry, reason error) {
	r.skipped++
	if title := e.title(); title != "" {
		r.warnf(e.line, "skipped %.60q: %v", title, reason)
	} else {
		r.warnf(e.line, "skipped: %v", reason)
	}
}

// keep runs a step on each point, and skips those for which it fails.
func (r *report) keep(points []*point, step func(*point) error) []*point {
	return slices.DeleteFunc(points, func(p *point) bool {
		err := step(p)
		if err != nil {
			r.skip(p.entry, err)
		}
		return err != nil
	})
}

// ask notes that a flag is missing, with the first row that needs it.
func (r *report) ask(topic, format string, args ...any) {
	if len(r.topics) < mostListed && !slices.Contains(r.topics, topic) {
		r.topics, r.questions = append(r.topics, topic), append(r.questions, fmt.Sprintf(format, args...))
	}
}

func (r *report) listDoubts(points []*point) {
	for _, p := range points {
		for _, doubt := range p.doubts {
			r.warnf(p.line, "check %.60q: %s", cmp.Or(p.title(), p.name), doubt)
		}
	}
}

// listOverlaps names the points that share words, which often comes from a wrong type in the list.
func (r *report) listOverlaps(points []*point) {
	sorted := byAddress(points)
	for i := 1; i < len(sorted); i++ {
		if before, p := sorted[i-1], sorted[i]; p.table == before.table && p.address < before.address+before.words &&
			p.bits.key+before.bits.key == "" {
			r.warnf(p.line, "%s shares a register with %s of line %d; check their addresses and types", p.name, before.name,
				before.line)
		}
	}
}

const mostListed = 40

func quoted(names []string) string {
	var shown []string
	for _, name := range names[:min(mostListed, len(names))] {
		shown = append(shown, fmt.Sprintf("%.80q", name))
	}
	if len(names) > mostListed {
		shown = append(shown, "...")
	}
	return strings.Join(shown, ", ")
}
