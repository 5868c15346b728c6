package devicemaps

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/hass"
	"modbus-collector/internal/base/naming"
)

// These limits keep any file quick to load.
const (
	maxPoints    = 5000
	maxValues    = 500_000 // in all points, with their types filled in
	maxTypeDepth = 8
	maxEvents    = 1000
	maxOptions   = 100 // and values of one
	maxHistories = 16
	maxFields    = 200
)

// compiler checks a map as written and turns it into a Map.
type compiler struct {
	*yamlfile.Problems
	file      *mapFile
	m         *Map
	numbering numbering
	types     typeResolver
	// scope holds the map's points and options.
	scope scope
	// inputNames are those that an expression may use.
	inputNames pointNames
}

func newCompiler(file *mapFile, problems *yamlfile.Problems) *compiler {
	n := readNumbering(file, problems)
	return &compiler{Problems: problems, file: file, numbering: n, types: typeResolver{Problems: problems, file: file},
		m: &Map{
			Name: file.Name, Vendor: file.Vendor, Model: cmp.Or(file.Model, file.Name), OnDisplay: file.OnDisplay,
			Measurement:  cmp.Or(file.Measurement, file.Name),
			AddressBase:  n.base,
			SilenceHints: file.SilenceHints,
			Serial: Serial{
				file.Serial.Bauds, file.Serial.StopBits, file.Serial.FactoryAddress, file.Serial.FactoryBaud,
				file.Serial.FactoryParity,
			},
			Poll: Periods{
				cmp.Or(file.Poll.Fast, time.Second), cmp.Or(file.Poll.Medium, 5*time.Second),
				cmp.Or(file.Poll.Slow, 30*time.Second),
			},
			byName: map[string]*Point{},
		}}
}

func compile(file *mapFile, problems *yamlfile.Problems) *Map {
	c := newCompiler(file, problems)
	c.inputNames = pointNames{}
	c.inputNames.addWritten("", file.Points)
	if file.Lockout != nil {
		c.inputNames[Lockout] = true
		c.inputNames[LockoutCount] = true
	}
	c.names()
	c.limits()
	c.timing()
	if !c.withinLimits() {
		return nil
	}
	c.options()
	c.scope = scope{problems, c.m.byName, c.m.Options}
	c.checkTypes()
	if c.points() {
		compileReads(file, c.m, problems)
		c.rules()
		checkInputs(map[string]*Map{"": c.m}, problems)
		if !slices.ContainsFunc(file.Points, func(p *yamlfile.Node) bool { return !p.Has("expression") }) {
			c.Addf(file.At("points"), "a map needs a point with an `address`; these belong in the config's `computed`")
		}
	}
	addHints(*problems)
	if len(*problems) == 0 {
		warnOfModiconNumbers(file, c.m)
		warnOfIdleKeys(file, c.m)
	}
	return c.m
}

func (c *compiler) withinLimits() bool {
	within := true
	check := func(at yamlfile.Source, key string, count, limit int) {
		if count > limit {
			within = false
			c.Addf(at.At(key), "more than the limit of %d %s", limit, key)
		}
	}
	file := c.file
	check(file.Source, "points", len(file.Points), maxPoints)
	check(file.Source, "events", len(file.Events), maxEvents)
	check(file.Source, "options", len(file.Options), maxOptions)
	check(file.Source, "histories", len(file.Histories), maxHistories)
	for _, o := range file.Options {
		check(o.Source, "values", len(o.Values), maxOptions)
	}
	for _, h := range file.Histories {
		check(h.Source, "fields", len(h.Fields), maxFields)
	}
	return within
}

func (c *compiler) names() {
	for key, name := range map[string]string{"name": c.file.Name, "measurement": c.file.Measurement} {
		if name != "" && !naming.IsName(name) {
			c.Addf(c.file.At(key), "%s %.60q: use up to 64 ASCII letters, digits, dots, dashes and underscores", key, name)
		}
	}
	if slices.Contains(reservedMeasurements, c.m.Measurement) {
		c.Addf(c.file.At("measurement"), "the measurement %q is the collector's own; set another with `measurement`",
			c.m.Measurement)
	} else if c.m.Measurement == "point_quality" { // no error, since released maps may have this name
		c.m.Warnings = append(c.m.Warnings,
			fmt.Sprintf("the map %s: with `quality: narrow`, the measurement %q is the collector's own; "+
				"set another with `measurement`", c.m.Name, c.m.Measurement))
	}
}

func (c *compiler) limits() {
	written := &c.file.Limits
	c.m.Limits = Limits{
		Functions: slices.Compact(slices.Sorted(slices.Values(written.Functions))), SameTables: written.SameTables,
		SpareBytes: written.SpareBytes,
		Optional:   c.numbering.spansOnWire(written.Optional, written.At("optional"), "optional"),
		readable:   c.numbering.spansOnWire(written.Readable, written.At("readable"), "readable"),
		ReadWords:  cmp.Or(written.ReadWords, 125), ReadBits: cmp.Or(written.ReadBits, 2000),
		WriteWords: cmp.Or(written.WriteWords, 123),
	}
	if len(written.Functions) == 0 || written.Bad("functions") {
		c.m.Limits.Functions = []int{1, 2, 3, 4, 5, 6, 15, 16}
	}
}

func (c *compiler) timing() {
	written := &c.file.Timing
	timing := Timing{
		Silence: written.Silence, Exception: written.Exception, Settle: 30 * time.Second, Modelled: len(written.Reply) > 0,
	}
	timing.UnitLag = written.UnitLag
	if written.Settle != nil {
		timing.Settle = *written.Settle
	}
	for i, words := range slices.Sorted(maps.Keys(written.Reply)) {
		if words < 1 || words > 125 {
			c.Addf(written.At("reply"), "reply: %d words cannot be read; use 1 to 125", words)
		} else if i > 0 && written.Reply[words] < timing.reply[i-1].after {
			c.Addf(written.At("reply"), "reply: the time for %d words is shorter than for fewer", words)
		}
		timing.reply = append(timing.reply, replyTime{words, written.Reply[words]})
	}
	if !timing.Modelled {
		timing.reply = []replyTime{{1, 10 * time.Millisecond}}
	}
	c.m.Timing = timing
}

func (c *compiler) options() {
	for _, o := range c.file.Options {
		if findOption(c.m.Options, o.Name) != nil && o.Name != "" {
			c.Addf(o.At("name"), "there is already an option named %.60q", o.Name)
		}
		c.m.Options = append(c.m.Options, Option{strings.ToLower(o.Name), o.Values, o.Note})
	}
}

// checkTypes finds the mistakes in types that no point uses. A mistake in a used type is found twice, and reported
// once.
func (c *compiler) checkTypes() {
	for _, name := range slices.Sorted(maps.Keys(c.file.Types)) {
		node := c.file.Types[name]
		yamlfile.Decode("a point", node, &pointFile{}, c.Problems)
		if t, ok := ParseType(name); ok && t != U16 && !holdsDefaults(name) && !node.Has("type") {
			c.m.Warnings = append(c.m.Warnings,
				fmt.Sprintf("%s: the map's own type %s has no `type`, so it is read as u16 and not as %s; state which is meant",
					node.Place, name, t))
		}
	}
}

// points reports whether there are points to build the rest on.
func (c *compiler) points() bool {
	if len(c.file.Points) == 0 {
		if !c.file.Bad("points") && !c.file.Bad("extends") {
			c.Addf(c.file.At("points"), "a map needs `points`, at least one")
		}
		return false
	}
	var points []*pointCompiler
	taken := map[string]yamlfile.Place{}
	anyShown := false
	for _, node := range c.file.Points {
		p := c.point(node, c.numbering)
		if p == nil {
			return false
		}
		file := p.file
		if findOption(c.m.Options, p.Name) != nil && p.Name != "" {
			c.Addf(file.At("name"), "%s is also the name of an option; give each its own", p.Name)
		}
		if first, ok := taken[strings.ToLower(p.Name)]; ok && p.Name != "" {
			c.Addf(file.At("name"), "the point %q is already at %s; give each its own name", p.Name, first)
		}
		if IsReservedName(p.Name) ||
			c.file.Lockout != nil && (strings.EqualFold(p.Name, Lockout) || strings.EqualFold(p.Name, LockoutCount)) {
			c.Addf(file.At("name"), "the name %q is the collector's own; try %q", p.Name, "device_"+p.Name)
		}
		taken[strings.ToLower(p.Name)] = file.At("name")
		anyShown = anyShown || file.Show != ""
		points = append(points, p)
		c.add(p.Point)
	}
	for i, p := range points {
		p.link(c.scope)
		// A map in which no point has `show` shows its first points, and all its meters.
		if first := i < 12; !anyShown && p.Command == nil &&
			(first || p.Computed != nil || p.Counter || hass.IsEnergy(p.Unit) || p.DeviceClass+p.StateClass != "") {
			p.Show = Main
			if first && p.Kind == KindFloat {
				p.Show = Headline
			}
		}
	}
	for _, p := range points {
		p.checkFollows()
		c.role(p.file, p.Point)
	}
	if c.file.Lockout != nil {
		c.add(&Point{Name: Lockout, Title: "Lockout", Derived: true, Bit: -1, Type: Bool, Kind: KindBool, Show: Main,
			Problem: true,
			Note:    "True while the burner is locked out."})
		c.add(&Point{Name: LockoutCount, Title: "Lockout count", Derived: true, Bit: -1, Type: S64, Kind: KindInteger,
			Show: Main, Counter: true,
			Note: "Never falls."})
	}
	return true
}

func (c *compiler) add(p *Point) {
	p.Index = len(c.m.Points)
	c.m.Points = append(c.m.Points, p)
	c.m.byName[p.Name] = p
}
