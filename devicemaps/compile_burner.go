package devicemaps

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// diagnosticBits is the most bits that a diagnostic code can be a sum of.
const diagnosticBits = 16

// rolesByName are the roles of a burner's points that state none.
var rolesByName = map[string]Role{Output: RoleOutput, OutputStage: RoleOutput, "flame_signal": RoleFlame}

// isBuiltin reports whether a key stands in a built-in map. Such a key must not
// turn into a mistake when a user's map changes or removes what it builds on.
func isBuiltin(at yamlfile.Place) bool { return strings.HasPrefix(at.File, builtinPrefix) }

// role compiles what a point stands for in a burner.
func (c *compiler) role(file *pointFile, p *Point) {
	role := Role(indexOr(roleNames, file.Role, 0))
	refusal := ""
	switch {
	case role == NoRole:
		if c.file.Lockout != nil && p.Polled() && p.Kind <= KindInteger && file.Node.Get("role") == nil {
			role = rolesByName[p.Name]
		}
	case c.file.Lockout == nil:
		refusal = "a map with a `lockout` section"
	case !p.Polled():
		refusal = "a point that is read"
	case role >= RoleInput && p.Kind != KindBool:
		refusal = "a bit"
	case role < RoleInput && p.Kind > KindInteger:
		refusal = "a number"
	}
	if refusal == "" {
		p.Role = role
	} else if !isBuiltin(file.At("role")) && !c.file.Bad("lockout") && !file.Bad("type") {
		c.Addf(file.At("role"), "%s: the role %s is for %s", p.Name, role, refusal)
	}
	if p.Role == RoleInput {
		p.ExplainedWhen = c.scope.optionalCondition(file.ExplainedWhen, file.Source, "explained_when")
	} else if len(file.ExplainedWhen) > 0 && role != RoleInput && !isBuiltin(file.At("explained_when")) &&
		!file.Bad("role") {
		c.Addf(file.At("explained_when"), "%s: `explained_when` needs `role: input`", p.Name)
	}
}

func (c *compiler) states(written *lockoutFile) (rules []StateRule) {
	for i, condition := range []conditionFile{written.Standby, written.Starting, written.Operation} {
		state := StateStandby + BurnerState(i)
		if when := c.scope.optionalCondition(condition, written.Source, state.String()); len(when) > 0 {
			rules = append(rules, StateRule{state, when})
		}
	}
	return rules
}

func (c *compiler) firing(written *lockoutFile, states []StateRule) Condition {
	// A built-in map's `firing` says nothing about a map that has changed what operation is.
	isInherited := isBuiltin(written.At("firing")) && !isBuiltin(written.At("operation"))
	if when := c.scope.optionalCondition(written.Firing, written.Source, "firing"); len(when) > 0 && !isInherited {
		return when
	}
	for _, rule := range states {
		if rule.State == StateOperation {
			return rule.When
		}
	}
	return nil
}

func (c *compiler) hourCounters(written *lockoutFile) (points []*Point) {
	names, at := written.HourCounters, written.At("hour_counters")
	isOwn := names != nil && !isBuiltin(at)
	if names == nil {
		names = []string{HoursRun}
	}
	for _, name := range names {
		p := c.m.Point(name)
		if p != nil && p.Polled() && p.Unit == "h" {
			points = append(points, p)
		} else if isOwn && c.scope.find(name, at) != nil {
			c.Addf(at, "hour_counters: %s must have the unit h", name)
		}
	}
	return points
}

func (c *compiler) codes(written *lockoutFile) map[int64]errorHelp {
	need := func(point string, at yamlfile.Place, key string) {
		if c.m.Point(point) == nil && !isBuiltin(at) {
			c.Addf(at, "`%s` needs a point named %s", key, point)
		}
	}
	if len(written.PhaseChecks) > 0 {
		need(ErrorPhase, written.At("phase_checks"), "phase_checks")
	}
	codes := map[int64]errorHelp{}
	for code, file := range written.Codes {
		need(ErrorCode, file.At(), "codes")
		known := errorHelp{check: file.Check, values: narrowestFirst(file.Diagnostics), bits: map[int]help{}}
		if len(file.Diagnostics)+len(file.DiagnosticBits) > 0 {
			need(DiagnosticCode, file.At(), "diagnostics")
		}
		for bit, h := range file.DiagnosticBits {
			if bit < 0 || bit >= diagnosticBits {
				c.Addf(file.At("diagnostic_bits"), "diagnostic_bits: %d is no bit; give the bit's number, from 0 to %d", bit,
					diagnosticBits-1)
			}
			known.bits[bit] = help{h.Text, h.Check}
		}
		codes[code] = known
	}
	return codes
}

// narrowestFirst lets one value be an exception within a range.
func narrowestFirst(written map[Span]helpFile) (all []spanHelp) {
	for _, span := range slices.SortedFunc(maps.Keys(written), func(a, b Span) int {
		return cmp.Or(cmp.Compare(a.To-a.From, b.To-b.From), cmp.Compare(a.From, b.From))
	}) {
		all = append(all, spanHelp{span, help{written[span].Text, written[span].Check}})
	}
	return all
}

func phaseChecks(written map[Span]string) []spanHelp {
	checks := map[Span]helpFile{}
	for span, check := range written {
		checks[span] = helpFile{Check: check}
	}
	return narrowestFirst(checks)
}

func (c *compiler) lockout(written *lockoutFile) {
	rule := &LockoutRule{
		When:       c.scope.pointCondition(written.When, written.Source, "when"),
		PrecededBy: c.scope.condition(written.PrecededBy, written.At("preceded_by")),
		NoError:    written.NoError,
		Counter:    c.scope.find(written.Counter, written.At("counter")),
		States:     c.states(written), InputRefresh: written.InputRefresh, codes: c.codes(written),
		phaseChecks: phaseChecks(written.PhaseChecks),
	}
	rule.Firing = c.firing(written, rule.States)
	rule.HourCounters = c.hourCounters(written)
	if rule.NoError == nil {
		rule.NoError = Spans{{0, 0}}
	}
	if i := slices.IndexFunc(c.m.Histories, func(h *History) bool { return h.Name == written.History }); i >= 0 {
		rule.History = c.m.Histories[i]
	} else if written.History != "" {
		c.Addf(written.At("history"), "there is no history %.60q", written.History)
	}
	for _, p := range []*Point{rule.Counter, c.m.Point(Phase), c.m.Point(ErrorCode), c.m.Point(StartupCount)} {
		if p != nil && (p.Kind != KindInteger || !p.Polled()) {
			c.Addf(c.file.Points[p.Index].Place, "in a map with `lockout`, %s must be a whole number without a unit", p.Name)
		}
	}
	for _, p := range rule.When.Points() {
		p.Tier = Fast
	}
	c.m.Lockout = rule
}
