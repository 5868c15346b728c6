package registerlist

import (
	"math"
	"slices"
	"strings"
)

// compareScales holds each scale that its own row does not show against the other rows, above all those of its unit.
func compareScales(points []*point) {
	// ioBroker's factors are a program's, so their meaning is fixed.
	points = slices.DeleteFunc(slices.Clone(points), func(p *point) bool {
		return !p.isNumber() || p.written.IsFloat() && !p.isScaled() || p.powerName != "" || p.ioBroker || p.hasTexts
	})
	others := scaleSurvey{rowsBy{}, rowsBy{}, rowsBy{}, rowsBy{}, rowsBy{}}
	for _, p := range points {
		others.add(p)
	}
	var above *point // the last row with a scale, while those below it have nearly its name
	for _, p := range points {
		if !p.isScaleShown {
			others.check(p)
		}
		switch {
		case p.cells[scaleColumn] != "":
			above = p
		case above == nil || !differInLastWord(p.title(), above.title()):
			above = nil
		case !p.isScaled() && above.scale != 1: // as of a merged cell in a CSV file
			p.doubtScale("Its scale is empty, and may be that of %.60q.", above.title())
		}
	}
}

// rowsBy holds one row for each unit, or for each text of a scale cell.
type rowsBy map[string]*point

// scaleSurvey holds the rows that may speak against the scales of others.
type scaleSurvey struct {
	byCell rowsBy
	// finest is the row of each unit with the smallest scale in its scale column.
	finest rowsBy
	// stepped holds a setting of each unit whose scale may be only its step.
	stepped rowsBy
	// correctedByUnit and correctedByCell hold rows whose example showed that their scale cell misleads.
	correctedByUnit, correctedByCell rowsBy
}

func (s scaleSurvey) add(p *point) {
	cell := scaleCell(p)
	s.byCell[cell] = p
	if finest := s.finest[p.unit]; cell != "" && (finest == nil || math.Abs(p.scale) < math.Abs(finest.scale)) {
		s.finest[p.unit] = p
	}
	isSetting := p.cells[defaultColumn] != "" || saysWritable.matches(p.cells[accessColumn])
	if isSetting && !p.isScaleShown && p.typeScale == 1 && !isPowerOfTen(p.scale) {
		s.stepped[p.unit] = p
	}
	if p.isScaleCorrected && p.unit != "" {
		s.correctedByUnit[p.unit] = p
	}
	if p.isScaleCorrected && cell != "" && cell != "1" {
		s.correctedByCell[cell] = p
	}
}

func scaleCell(p *point) string { return strings.ReplaceAll(p.cells[scaleColumn], " ", "") }

func (s scaleSurvey) check(p *point) {
	const differs = "Its scale is %s, but that of %.60q in line %d is %s."
	cell, scale := scaleCell(p), decimal(p.scale)
	contradicts := func(other *point) { p.doubtScale(differs, scale, other.title(), other.line, decimal(other.scale)) }
	finest, corrected, alike := s.finest[p.unit], s.correctedByUnit[p.unit], s.correctedByCell[cell]
	isOtherFiner := finest != nil && math.Abs(finest.scale) < min(1, math.Abs(p.scale))
	switch fraction := s.byCell["1/"+scale]; {
	case alike != nil:
		p.doubtScale("Its scale is taken from line %d, whose example shows what %.40q means.", alike.line, cell)
		p.scale = alike.scale
	case corrected != nil && corrected.scale != p.scale:
		contradicts(corrected)
	case isOtherFiner && (p.scale > 1 || !isPowerOfTen(p.scale) || p.unit != "" && cell == "" && !p.isScaled()):
		contradicts(finest)
	case fraction != nil && p.scale > 1: // x10 beside 1/10
		contradicts(fraction)
	case p.scale >= 10 && p.hasNarrowUnit():
		p.doubtScale("With its scale, it would count in steps of %s %s.", scale, p.unit)
	case s.stepped[p.unit] != nil && (p.unit != "" || !isPowerOfTen(p.scale)) && p.typeScale == 1:
		p.doubtScale("Its scale of %s may be only the step by which it is set, as in line %d.", scale,
			s.stepped[p.unit].line)
	case p.mayMultiply:
		p.doubtScale("Its scale %.40q is taken to divide, as --scale says, but it may multiply.", cell)
	case cell == "" && !p.isScaled() && p.unit != "" && s.byCell["1"] != nil:
		p.doubtScale("Its scale is missing, though the list writes 1 for no scale.")
	}
}

// differInLastWord is for titles such as "Voltage L1" and "Voltage L2".
func differInLastWord(a, b string) bool {
	const longestMark = 3
	first, second := words(a), words(b)
	last := len(first) - 1
	return last > 0 && len(second) == len(first) && len(first[last]) <= longestMark &&
		slices.Equal(first[:last], second[:last])
}
