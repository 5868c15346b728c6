package devicemaps

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
)

// pointCompiler checks one point as written and fills in its Point.
type pointCompiler struct {
	*Point
	*yamlfile.Problems
	file   *pointFile
	limits *Limits
}

// point compiles all of a point that does not refer to other points. It returns nil once the map is too large.
func (c *compiler) point(node *yamlfile.Node, n numbering) *pointCompiler {
	baseType, known := F64, true
	if !node.Has("expression") {
		node, baseType, known = c.types.resolve(node)
	}
	if c.types.overLimit() {
		return nil
	}
	file := &pointFile{}
	yamlfile.Decode("a point", node, file, c.Problems)
	order := cmp.Or(file.Order, c.file.Order)
	p := &pointCompiler{Problems: c.Problems, file: file, limits: &c.m.Limits}
	p.Point = &Point{
		Name: file.Name, Title: cmp.Or(file.Title, titleOf(file.Name)), Note: file.Note, Unconfirmed: file.Unconfirmed,
		OnDisplay: file.OnDisplay, Bit: -1, Type: baseType,
		LowWordFirst: order == "cdab" || order == "dcba", SwapBytes: order == "badc" || order == "dcba",
		Tier: Tier(indexOr(tierNames, file.Tier, int(Medium))), Show: Show(indexOr(showNames, file.Show, 0)),
		Texts: file.Texts, Enum: len(file.Texts) > 0 && file.Range == nil,
		Hex: file.Display == "hex", Counter: file.Counter, Resets: file.Resets, Problem: file.Problem,
		Deadband: file.Deadband,
		Writable: file.Access == "rw" || file.Command != nil, Command: file.Command,
		EEPROM: file.EEPROM, LocalOnly: file.LocalOnly, Running: file.Running, Setting: file.Setting,
	}
	switch {
	case file.Bad("name"):
	case p.Name == "":
		p.Addf(file.At(), "a point needs a `name`")
	case !naming.IsColumn(p.Name):
		p.Addf(file.At("name"),
			"point name %.60q: use up to 64 ASCII letters, digits and underscores, starting with a letter", p.Name)
	}
	if node.Has("expression") {
		p.computation(c.inputNames)
		return p
	}
	p.address(n)
	if !known || file.Bad("type") || file.Bad("table") {
		p.Words, p.Kind = 1, KindInteger // any further check would only guess
		return p
	}
	p.layout()
	p.codings()
	p.rawValues()
	p.classes()
	p.writing()
	return p
}

// address compiles where a point is read and written.
func (p *pointCompiler) address(n numbering) {
	p.Table = Table(indexOr(tableNames, p.file.Table, int(n.table)))
	switch {
	case p.file.Bad("address") || p.file.Bad("addresses"):
	case p.file.Address != nil && p.file.Addresses != nil:
		p.Addf(p.file.At("addresses"), "%s has both `address` and `addresses`; keep one", p.Name)
	case p.file.Address != nil:
		p.Table, p.Address = n.onWire(*p.file.Address, p.file.Table, p.file.At("address"), "address")
	case len(p.file.Addresses) > 0:
		table := p.file.Table
		for _, number := range p.file.Addresses {
			p.Table, p.Address = n.onWire(number, table, p.file.At("addresses"), "addresses")
			p.Addresses, table = append(p.Addresses, p.Address), p.Table.String()
		}
		p.Address = slices.Min(p.Addresses)
	default:
		p.Addf(p.file.At(), "the point %.60q needs an `address`", p.Name)
	}
	if p.file.WriteAddress != nil && !p.file.Bad("write_address") {
		p.WriteAddress = new(0)
		table, _ := p.WrittenAt()
		_, *p.WriteAddress = n.onWire(*p.file.WriteAddress, table.String(), p.file.At("write_address"), "write_address")
	}
}

func indexOr(names []string, name string, fallback int) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return fallback
}

func titleOf(name string) string {
	if name == "" {
		return ""
	}
	return strings.ToUpper(name[:1]) + strings.ReplaceAll(name[1:], "_", " ")
}

func (p *pointCompiler) codings() {
	if p.Type.is(boolean, characters, calendar, unixTime) {
		p.Kind = KindText
		if p.Type == Bool {
			p.Kind = KindBool
		}
		for _, key := range []string{"scale", "offset", "unit", "cases", "scale_by", "counter", "range"} {
			if p.file.Node.Has(key) {
				p.Addf(p.file.At(key), "%s is a %s, which takes no `%s`", p.Name, p.Type, key)
			}
		}
		p.Codings = []Coding{{Factor: 1}}
		return
	}
	cases := p.file.Cases
	if len(cases) == 0 {
		cases = []caseFile{{Source: p.file.Source}}
	}
	whole := !p.Type.IsFloat() && p.file.ScaleBy == nil
	for i, written := range cases {
		coding := p.coding(written)
		metric := measureOf(coding.Unit).metric
		if i > 0 && metric != p.Unit {
			p.Addf(written.At("unit"), "%s cannot be both in %q and in %q; make two points", p.Name, p.Unit, coding.Unit)
		}
		p.Unit, p.Codings = metric, append(p.Codings, coding)
		whole = whole && coding.Decimals == 0
	}
	p.USUnit = cmp.Or(spellUnit(p.file.USUnit), usUnitOf(p.Codings[0].Unit))
	if measureOf(p.USUnit).metric != p.Unit {
		p.Addf(p.file.At("us_unit"), "there is no conversion from %q to %q", p.Unit, p.USUnit)
	}
	converted := slices.ContainsFunc(p.Codings, func(c Coding) bool { return c.Unit != p.USUnit || c.Unit != p.Unit })
	if whole && (p.Unit == "" || p.Counter && !converted) {
		p.Kind = KindInteger
	}
	if p.Kind == KindFloat && (len(p.Texts) > 0 || p.Hex) && !p.file.Bad("scale") {
		p.Addf(p.file.At("texts"), "%s has a scale or a unit, so it is no code and takes no `texts` or `display`", p.Name)
	}
}

func (p *pointCompiler) coding(written caseFile) Coding {
	base := p.file
	scale, offset := *cmp.Or(written.Scale, base.Scale, new(1.0)), *cmp.Or(written.Offset, base.Offset, new(0.0))
	coding := Coding{Unit: spellUnit(cmp.Or(written.Unit, base.Unit)), Step: cmp.Or(written.Step, base.Step)}
	coding.Decimals = min(15, max(decimalsOf(scale), decimalsOf(offset)))
	power := math.Pow10(coding.Decimals)
	coding.Factor, coding.Offset = math.Round(scale*power), math.Round(offset*power)
	if coding.Factor == 0 && !written.Bad("scale") && !base.Bad("scale") {
		p.Addf(written.At("scale"), "a scale of 0, or below 1e-15, would make every value the same; leave it out for 1")
	}
	limits := base.Range
	if written.Range != nil {
		limits = written.Range
	}
	if len(limits) == 2 && limits[0] <= limits[1] {
		coding.Range = (*[2]float64)(limits)
	} else if limits != nil && !written.Bad("range") && !base.Bad("range") {
		p.Addf(written.At("range"), "range takes the minimum and the maximum, as in [0, 100]")
	}
	return coding
}

func decimalsOf(number float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(number, 'f', -1, 64), ".")
	return len(fraction)
}

func (p *pointCompiler) writing() {
	if !p.Writable {
		return
	}
	if p.Command != nil && (p.Words > 1 || p.Bit >= 0 || p.Bits > 0 || p.Table == Coil && *p.Command > 1) {
		p.Addf(p.file.At("command"), "the command %s must fill one register or one coil; leave out `type` and `bit`", p.Name)
	}
	if p.Command != nil && p.WriteAddress != nil {
		p.Addf(p.file.At("write_address"),
			"the command %s is never read, so its `address` is where it is written; leave out `write_address`", p.Name)
	}
	functions := []int{6, 16}
	switch table, _ := p.WrittenAt(); {
	case table == Input || table == Discrete:
		p.Addf(p.file.At("access"), "%s is in the %s table, which cannot be written", p.Name, p.Table)
		return
	case table == Coil:
		functions = []int{5, 15}
	case p.Words > 1:
		functions = []int{16}
	}
	for _, function := range functions {
		if p.limits.Supports(function) && cmp.Or(p.file.WriteFunction, function) == function {
			p.WriteFunction = function
			break
		}
	}
	if p.WriteFunction == 0 {
		p.Addf(p.file.At("write_function"), "%s can only be written with a function of %v that is also in limits.functions",
			p.Name, functions)
	}
	if p.Words > p.limits.WriteWords {
		p.Addf(p.file.At("access"), "%s has %d words, more than limits.write_words", p.Name, p.Words)
	}
}
