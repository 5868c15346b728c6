package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// SunSpec keeps a value's power of ten in another register.

var scaleRegisterTitle = pattern{source: `(?i)^(.+?)[ _](?:sf|scale.?factor|skalierungsfaktor)$`}

// Other vendors' registers may hold a power of ten or a factor.
var mayBeScaleRegister = pattern{source: `(?i)[ _](?:scale|scaling|exponent|multiplier|factor|faktor|decimals)$`}

func (p *point) hasSunSpecType() bool { return strings.EqualFold(p.cells[typeColumn], "sunssf") }

// scaleNames holds the names and addresses that rows give as their scale.
type scaleNames map[string]bool

func scaleNamesOf(points []*point) scaleNames {
	names := scaleNames{}
	for _, p := range points {
		names[p.powerName] = true
	}
	return names
}

func (n scaleNames) has(p *point) bool { return n[p.title()] || n[strconv.Itoa(p.address)] }

// isSunSpecScale knows such a register by its type, or by the ending of its name where a vendor calls the type int16.
func (p *point) isSunSpecScale() bool {
	return p.hasSunSpecType() || strings.HasSuffix(strings.ToLower(p.title()), "_sf") && !p.isMeasured() && p.words == 1
}

// saysItIsAScale asks for more than the ending SF, which may also stand for a supply fan.
func (p *point) saysItIsAScale() bool {
	words := strings.Join(append(p.prose(), p.title()), " ")
	return p.hasSunSpecType() || scaleWord.matches(strings.ToLower(words))
}

// isSunSpecList is called once the points have their scale registers.
func isSunSpecList(points []*point) bool {
	named := scaleNamesOf(points)
	return slices.ContainsFunc(points, func(p *point) bool {
		return p.isSunSpecScale() && (p.saysItIsAScale() || named.has(p))
	})
}

// scaleRegister is a point such as X_SF, with X as its stem.
type scaleRegister struct {
	*point
	stem string
}

// findScaleRegisters is for scale registers that no row refers to. X gets X_SF, and values that may share one are
// doubted.
func findScaleRegisters(points []*point) {
	named, hasSunSpecTypes := scaleNamesOf(points), slices.ContainsFunc(points, (*point).hasSunSpecType)
	var registers []scaleRegister
	byStem, mayScale := map[string]*point{}, map[string]string{}
	for _, p := range byAddress(points) {
		if match := scaleRegisterTitle.groups(p.title()); match != nil && !p.isMeasured() {
			registers = append(registers, scaleRegister{p, match[1]})
			if !named.has(p) {
				byStem[match[1]] = p
			}
		} else if mayBeScaleRegister.matches(p.title()) && !p.isMeasured() && !named[p.title()] {
			mayScale[mayBeScaleRegister.replace(p.title(), "")] = p.title()
		}
	}
	for _, p := range points {
		const longestLabel = 50
		if description := p.cells[descriptionColumn]; hasSunSpecTypes && description != "" &&
			len(description) <= longestLabel {
			p.label = description // its names are as short as "W" and "St"
		}
		switch register := byStem[p.title()]; {
		case !p.isRawInteger() || p.cells[scaleColumn] != "":
		case register != nil && (p.unit != "" || register.saysItIsAScale()):
			p.powerName = register.title()
		case register != nil, mayScale[p.title()] != "", len(byStem) > 0 && p.unit != "":
			p.doubt("Its scale may be in a register such as %.60q. See `scale_by`.",
				cmp.Or(mayScale[p.title()], likeliestScale(p, registers)))
		}
	}
}

// likeliestScale returns the register with the longest stem that starts the point's title.
// Without one it returns the next by address, since SunSpec puts a scale after its values.
func likeliestScale(p *point, registers []scaleRegister) (title string) {
	longest := 0
	for _, register := range registers {
		if len(register.stem) > longest && strings.HasPrefix(p.title(), register.stem) {
			title, longest = register.title(), len(register.stem)
		}
	}
	for i, register := range registers {
		if title == "" && (register.table == p.table && register.address > p.address || i == len(registers)-1) {
			return register.title()
		}
	}
	return title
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
