package registerlist

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// SunSpec keeps a value's power of ten in another register. Other vendors' registers may hold a power or a factor.

var scaleRegisterTitle = pattern{
	source: `(?i)^(.+?)[ _](?:(sf|scale.?factor|skalierungsfaktor)|scale|scaling|exponent|multiplier|fa[ck]tor|decimals)$`,
}

func (p *point) hasSunSpecType() bool { return strings.EqualFold(p.cells[typeColumn], "sunssf") }

// isSunSpecScale knows such a register by its type, or by the ending of its name where a vendor calls the type int16.
func (p *point) isSunSpecScale() bool {
	return p.hasSunSpecType() || strings.HasSuffix(strings.ToLower(p.title()), "_sf") && !p.isMeasured() && p.words == 1
}

// saysItIsAScale asks for more than the ending SF, which may also stand for a supply fan.
func (p *point) saysItIsAScale() bool {
	return p.hasSunSpecType() || scaleWord.matches(strings.ToLower(strings.Join(append(p.prose(), p.title()), " ")))
}

// findScaleRegisters gives X the register X_SF that no row refers to, and doubts the values that may share one.
// It reports whether the list is SunSpec's.
func findScaleRegisters(points []*point) (isSunSpec bool) {
	named, hasSunSpecTypes := map[string]bool{}, slices.ContainsFunc(points, (*point).hasSunSpecType)
	for _, p := range points {
		named[p.powerName] = true
	}
	byStem, isPower, hasLoosePowers := map[string]*point{}, map[*point]bool{}, false
	for _, p := range points {
		isNamed := named[p.title()] || named[strconv.Itoa(p.address)]
		isSunSpec = isSunSpec || p.isSunSpecScale() && (isNamed || p.saysItIsAScale())
		if match := scaleRegisterTitle.groups(p.title()); match != nil && !p.isMeasured() && !isNamed {
			byStem[match[1]], isPower[p] = p, match[2] != ""
			hasLoosePowers = hasLoosePowers || isPower[p]
		}
	}
	for _, p := range points {
		const longestLabel = 50
		if description := p.cells[descriptionColumn]; hasSunSpecTypes && len(description) <= longestLabel {
			p.label = description // its names are as short as "W" and "St"
		}
		switch register := byStem[p.title()]; {
		case !p.isRawInteger() || p.cells[scaleColumn] != "":
		case isPower[register] && (p.unit != "" || register.saysItIsAScale()):
			p.powerName = register.title()
			isSunSpec = isSunSpec || register.isSunSpecScale()
		case register != nil || hasLoosePowers && p.unit != "":
			p.doubtScale("Its scale may be in another register. See `scale_by`.")
		}
	}
	return isSunSpec
}

// addNotImplemented gives a quantity or a scale register the value by which a SunSpec device says that it lacks it.
func (p *point) addNotImplemented() {
	if !p.isNumber() || p.written.IsFloat() || p.fieldWidth() > 0 || !p.isMeasured() && !p.isSunSpecScale() {
		return
	}
	bits := 16 * p.words
	all := int64(uint64(math.MaxUint64) >> (64 - bits))
	value := all
	if p.written.isCounter {
		value = 0
	} else if p.written.Signed() || p.isSunSpecScale() {
		value = -1 << (bits - 1)
	}
	if !slices.ContainsFunc(p.sentinels, func(stated int64) bool { return stated&all == value&all }) {
		p.sentinels = append(p.sentinels, value)
	}
}

// linkScaleRegisters finds the points that others name as their scale.
func linkScaleRegisters(points []*point, r *report) []*point {
	byName := map[string][]*point{}
	for _, p := range points {
		for _, name := range []string{p.title(), strconv.Itoa(p.address)} {
			byName[p.table+" "+name] = append(byName[p.table+" "+name], p)
		}
	}
	return r.keep(points, func(p *point) error {
		if p.powerName == "" {
			return nil
		}
		found := byName[p.table+" "+p.powerName]
		if len(found) != 1 {
			return fmt.Errorf("its scale is in the register %.40q, and %d such were imported", p.powerName, len(found))
		}
		p.power = found[0]
		if p.power.isMeasured() {
			return fmt.Errorf("its scale is in the register %.40q, which has a unit or a scale itself", p.powerName)
		}
		return nil
	})
}
