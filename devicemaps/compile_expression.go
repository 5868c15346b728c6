package devicemaps

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/expression"
)

// Computation says how a computed point is worked out.
type Computation struct {
	*expression.Expression
	// Decimals, if not nil, is how many the result is rounded to.
	Decimals *int
	// Place is where the expression is written.
	Place yamlfile.Place
}

// registerKeys are those of a point that is read from a device.
const registerKeys = "table address addresses bit bits type words chars_per_word parts bcd scale offset range step " +
	"scale_by order tier cases valid_with sentinels valid zero display setting access command write_address " +
	"write_function eeprom eeprom_unless local_only running"

// pointNames holds the names that a map's expressions may use.
type pointNames map[string]bool

func (names pointNames) addWritten(prefix string, points []*yamlfile.Node) {
	for _, node := range points {
		names[prefix+node.Get("name").Text()] = true
	}
}

// computation compiles a point that has an expression in place of an address.
func (p *pointCompiler) computation(names pointNames) {
	p.Derived = true
	p.Type = F64
	for key := range strings.FieldsSeq(registerKeys) {
		if p.file.Node.Has(key) {
			p.Addf(p.file.At(key), "%s has an `expression`, so it takes no `%s`", p.Name, key)
		}
	}
	at := p.file.At("expression")
	parsed, err := expression.Parse(p.file.Expression, func(name string) bool { return names[name] })
	if err != nil {
		if !p.file.Bad("expression") && !p.Full() {
			p.Addf(at, "the expression of %s: %v%s", p.Name, err, names.suggest(err))
		}
		return
	}
	p.Computed = &Computation{parsed, p.file.Decimals, at}
	if parsed.IsCondition {
		p.Type = Bool
	}
	p.codings()
	if p.file.Decimals != nil && p.Kind == KindFloat {
		p.Codings[0].Decimals = *p.file.Decimals
	}
	p.classes()
}

// suggest ends the message about an unknown name. If its device is known, only that one's points are offered.
func (names pointNames) suggest(err error) string {
	unknown, ok := errors.AsType[expression.UnknownNameError](err)
	if !ok {
		return ""
	}
	device, _ := expression.SplitName(unknown.Name)
	all := slices.Sorted(maps.Keys(names))
	ofDevice := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		other, _ := expression.SplitName(name)
		return other != device
	})
	if device != "" && len(ofDevice) > 0 {
		return yamlfile.Suggest(unknown.Name, ofDevice)
	}
	if device != "" && !slices.ContainsFunc(all, func(name string) bool { return strings.Contains(name, ".") }) {
		return "; a map can use only its own points, and the config's `computed` those of any device"
	}
	return cmp.Or(yamlfile.Suggest(unknown.Name, all), "; `collector maps NAME` lists a map's points")
}

// inputChecker checks what expressions use, once all points are compiled.
type inputChecker struct {
	*yamlfile.Problems
	// devices holds the maps by device name. A map that is checked alone has the name "".
	devices map[string]*Map
	checked map[*Point]bool
	// path leads to the point that is being checked, and pathNames names its steps.
	path      []*Point
	pathNames []string
}

func checkInputs(devices map[string]*Map, problems *yamlfile.Problems) {
	c := inputChecker{Problems: problems, devices: devices, checked: map[*Point]bool{}}
	for _, device := range slices.Sorted(maps.Keys(devices)) {
		for _, p := range devices[device].Points {
			c.check(device, p)
		}
	}
}

func (c *inputChecker) check(device string, p *Point) {
	if p.Computed == nil || c.checked[p] || c.Full() {
		return
	}
	name := strings.TrimPrefix(device+"."+p.Name, ".")
	if start := slices.Index(c.path, p); start >= 0 {
		c.Addf(p.Computed.Place, "%s is computed from itself, in a cycle: %.500s -> %s", p.Name,
			strings.Join(c.pathNames[start:], " -> "), name)
		return
	}
	c.path = append(c.path, p)
	c.pathNames = append(c.pathNames, name)
	for i, written := range p.Computed.Inputs {
		owner, point := expression.SplitName(written)
		owner = cmp.Or(owner, device)
		if input := c.devices[owner].Point(point); input != nil { // else it has a mistake of its own
			c.checkUse(p, i, input)
			c.check(owner, input)
		}
	}
	c.path = c.path[:len(c.path)-1]
	c.pathNames = c.pathNames[:len(c.path)]
	c.checked[p] = true
}

func (c *inputChecker) checkUse(p *Point, index int, input *Point) {
	at, name := p.Computed.Place, p.Computed.Inputs[index]
	if input.Kind == KindText || input.Command != nil {
		c.Addf(at, "the expression of %s: %s is no number and no bit", p.Name, name)
	}
	for _, call := range p.Computed.Calls {
		if call.Window != 0 && call.Inputs[0] == index && !input.Counter {
			c.Addf(at, "the expression of %s: %s takes a counter, and %s lacks `counter: true`", p.Name, call.Function, name)
		}
	}
}
