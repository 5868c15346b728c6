package config

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/watch/alerts/rules"
)

type alertsFile struct {
	Enabled *bool `key:"enabled,short" doc:"false turns every rule off, also the built-in ones."`
	rules.Keys
	Rules []ownRuleFile `key:"rules" doc:"Your own rules."`
}

type ownRuleFile struct {
	yamlfile.Source
	switchable
	Name       string              `key:"name,required" doc:"The rule's name in events and messages."`
	Device     []string            `key:"device" doc:"One device or several. * stands for any text. Default: each that has the point."`
	Point      string              `key:"point,required" doc:"The point to watch."`
	Above      *float64            `key:"above" doc:"Alert above this value, in the config's units."`
	Below      *float64            `key:"below" doc:"Alert below this value, in the config's units."`
	Equals     *string             `key:"equals" doc:"Alert at this number, true or false, or the text of a code."`
	When       map[string][]string `key:"when" doc:"The rule holds only while these points have these values, as in {phase: 60}."`
	For        time.Duration       `key:"for" range:"0s..168h" doc:"How long it must hold. Default: at once."`
	Hysteresis float64             `key:"hysteresis" doc:"How far the value must come back to end the alert. Default: 0."`
	Severity   string              `key:"severity" oneof:"warning,critical" doc:"Default: warning."`
	Check      string              `key:"check" doc:"What the message tells its reader to do."`
}

const mostOwnRules = 1000

// alertLoader checks the alerts against the devices that they watch.
type alertLoader struct {
	*checker
	names   deviceNames
	devices []*collector.Device
}

func (l alertLoader) load(config *file) rules.Settings {
	f := &config.Alerts
	if f.Enabled != nil && !*f.Enabled {
		return rules.AllOff()
	}
	s := f.Settings(func(written *rules.Switch) []string {
		return l.names.matching(l.checker, written.Source, "except", written.Except)
	})
	if len(f.Rules) > mostOwnRules {
		l.Addf(config.At("alerts", "rules"), "there are %d rules, and %d are allowed; one rule can watch many devices",
			len(f.Rules), mostOwnRules)
		return s
	}
	for _, written := range f.Rules {
		// A rule with no devices would watch them all.
		if rule := l.ownRule(written); written.Device == nil || rule.Devices != nil {
			s.Own = append(s.Own, rule)
		}
	}
	return s
}

func (l alertLoader) ownRule(f ownRuleFile) rules.Threshold {
	rule := rules.Threshold{
		Name: f.Name, Point: f.Point, Devices: l.names.matching(l.checker, f.Source, "device", f.Device), Above: f.Above,
		Below: f.Below, Equals: f.Equals, When: f.When,
		Hysteresis: f.Hysteresis, For: f.For, Severity: cmp.Or(f.Severity, devicemaps.SeverityWarning), Check: f.Check,
	}
	l.checkName("the rule's name", f.Name, f.Source, "name")
	if rules.IsBuiltIn(strings.ToLower(f.Name)) {
		l.Addf(f.At("name"), "%s is a built-in rule; set its limits directly under alerts, or choose another name", f.Name)
	}
	limited := f.Above != nil || f.Below != nil
	switch {
	case slices.ContainsFunc([]string{"above", "below", "equals", "hysteresis", "when"}, f.Bad):
		return rule
	case limited == (f.Equals != nil):
		l.Addf(f.At(), "a rule needs `above`, `below`, both of them, or else `equals`")
		return rule
	case f.When != nil && len(f.When) == 0:
		l.Addf(f.At("when"), "`when` needs a condition on a point, as in {phase: 60}")
	case f.Hysteresis < 0:
		l.Addf(f.At("hysteresis"), "hysteresis cannot be negative")
	case f.Above != nil && f.Below != nil && *f.Below+f.Hysteresis > *f.Above-f.Hysteresis:
		l.Addf(f.At("below"),
			"with both, the rule holds outside the range: `below` must be under `above`, by twice the hysteresis at least")
	}
	if f.Point != "" && (f.Device == nil || rule.Devices != nil) {
		l.checkRuleOnDevices(f, &rule)
	}
	return rule
}

func (l alertLoader) checkRuleOnDevices(f ownRuleFile, rule *rules.Threshold) {
	checked, names := map[*devicemaps.Point]bool{}, map[string]bool{}
	var candidates []*collector.Device
	for _, d := range l.devices {
		if rule.Devices == nil || slices.Contains(rule.Devices, d.Name) {
			candidates = append(candidates, d)
		}
	}
	var unfitWhen string
	for _, d := range candidates {
		p := rule.PointOn(d)
		if p == nil && slices.Contains(f.Device, d.Name) {
			l.missingPoint(f, d.Name+" has", d.Map.PointNames())
			return
		} else if p == nil {
			continue
		}
		if _, err := rule.WhenOn(d); err != nil {
			unfitWhen = fmt.Sprintf("when: on %s, %v", d.Name, err)
			if slices.Contains(f.Device, d.Name) {
				l.Addf(f.At("when"), "%s", unfitWhen)
				return
			}
			continue
		}
		if first, taken := l.claim("rule "+f.Name+" "+d.Name, f.At("name")); taken {
			l.Addf(f.At("name"), "%s already has a rule %q %s; each needs its own name", d.Name, f.Name, l.where(first))
			return
		}
		if !checked[p] {
			checked[p] = true
			l.checkComparison(f, p)
		}
	}
	if len(checked) > 0 || len(candidates) == 0 {
		return
	}
	if l.isShared(f.At("point")) || l.switchedOff != nil {
		l.warnf("%s: the rule %s watches no device here: %s", f.At("point"), f.Name,
			cmp.Or(unfitWhen, fmt.Sprintf("none has the point %.60q", f.Point)))
		return
	}
	if unfitWhen != "" {
		l.Addf(f.At("when"), "%s", unfitWhen)
		return
	}
	for _, d := range candidates {
		for _, p := range d.Map.Points {
			names[p.Name] = true
		}
	}
	l.missingPoint(f, "its devices have", slices.Sorted(maps.Keys(names)))
}

func (l alertLoader) missingPoint(f ownRuleFile, owner string, names []string) {
	if slices.Contains(names, f.Point) {
		l.Addf(f.At("point"), "point: %s is not read, since it is excluded or a command", f.Point)
	} else if !l.Full() {
		l.Addf(f.At("point"), "point: %s no point %.60q%s", owner, f.Point, yamlfile.Suggest(f.Point, names))
	}
}

// checkComparison refuses a rule that could never hold.
func (l alertLoader) checkComparison(f ownRuleFile, p *devicemaps.Point) {
	if f.Equals == nil {
		if p.Kind > devicemaps.KindInteger {
			l.Addf(f.At("point"), "%s is no number; use `equals`", p.Name)
		}
		return
	}
	texts := slices.Sorted(maps.Values(p.Texts))
	number, isNumber := rules.EqualNumber(*f.Equals)
	switch byText := rules.MeansText(p, *f.Equals); {
	case p.Kind == devicemaps.KindText:
	case p.Kind == devicemaps.KindBool && (!isNumber || number != 0 && number != 1):
		l.Addf(f.At("equals"), "equals %.60q: %s is true or false", *f.Equals, p.Name)
	case byText && !slices.ContainsFunc(texts, func(text string) bool { return strings.EqualFold(text, *f.Equals) }):
		l.Addf(f.At("equals"), "equals %.60q: expected a number, or a text of %s%s", *f.Equals, p.Name,
			yamlfile.Suggest(*f.Equals, texts))
	case !byText && p.Kind == devicemaps.KindInteger && number != math.Trunc(number):
		l.Addf(f.At("equals"), "equals %.60q: %s is a whole number", *f.Equals, p.Name)
	}
	if f.Hysteresis > 0 && (p.Kind > devicemaps.KindInteger || rules.MeansText(p, *f.Equals)) {
		l.Addf(f.At("hysteresis"), "hysteresis is only for numbers")
	}
}
