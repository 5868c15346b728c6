package devicemaps

import "slices"

// link compiles a point's references to the others in its scope.
func (p *pointCompiler) link(in scope) {
	for i := range min(len(p.file.Cases), len(p.Codings)) {
		p.Codings[i].When = in.condition(p.file.Cases[i].When, p.file.Cases[i].At("when"))
		p.Follows = append(p.Follows, p.Codings[i].When.Points()...)
	}
	p.ValidWith = in.find(p.file.ValidWith, p.file.At("valid_with"))
	if p.ValidWith != nil {
		p.Follows = append(p.Follows, p.ValidWith)
	}
	p.scaleBy(in)
	slices.SortFunc(p.Follows, func(a, b *Point) int { return a.Index - b.Index })
	p.Follows = slices.Compact(p.Follows)
	p.EEPROMUnless = in.condition(p.file.EEPROMUnless, p.file.At("eeprom_unless"))
}

func (p *pointCompiler) scaleBy(in scope) {
	const mostFactors = 4
	written, at := p.file.ScaleBy, p.file.At("scale_by")
	if written == nil || p.file.Bad("scale_by") {
		return
	}
	if written.PowerOfTen == "" && len(written.Factor) == 0 || len(written.Factor) > mostFactors {
		p.Addf(at, "`scale_by` takes {power_of_ten: POINT}, or {factor: POINT} with up to %d points", mostFactors)
		return
	}
	follow := func(name, key, what string, fits func(*Point) bool) *Point {
		other := in.find(name, at)
		if other != nil && !fits(other) {
			p.Addf(at, "%s: %s must be %s", key, name, what)
		} else if other != nil {
			p.Follows = append(p.Follows, other)
		}
		return other
	}
	p.ScaleBy = &ScaleBy{PowerOfTen: follow(written.PowerOfTen, "power_of_ten", "a whole number without a unit",
		func(by *Point) bool { return by.Kind == KindInteger })}
	for _, name := range written.Factor {
		p.ScaleBy.Factors = append(p.ScaleBy.Factors, follow(name, "factor", "a number", func(by *Point) bool {
			return by.Kind <= KindInteger
		}))
	}
}

func (p *pointCompiler) checkFollows() {
	for _, other := range p.Follows {
		if len(other.Follows) > 0 {
			p.Addf(p.file.At(), "%s follows %s, which itself follows a point; only one step is allowed", p.Name, other.Name)
		}
	}
}
