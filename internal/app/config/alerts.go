package config

import (
	"cmp"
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
	RepeatedLockouts   countRuleFile  `key:"repeated_lockouts" doc:"Too many lockouts."`
	RepeatedFaults     countRuleFile  `key:"repeated_faults" doc:"Too many faults that the burner recovers from."`
	ShortCycling       countRuleFile  `key:"short_cycling" doc:"Too many starts."`
	WeakFlame          weakFlameFile  `key:"weak_flame" doc:"A low flame signal in operation."`
	FlameDrift         flameDriftFile `key:"flame_drift" doc:"A flame signal well below the burner's usual one."`
	RelayTrip          plainRuleFile  `key:"relay_trip" doc:"A temperature relay's trip."`
	CriticalEvent      plainRuleFile  `key:"critical_event" doc:"A critical event of any other map."`
	SensorFault        plainRuleFile  `key:"sensor_fault" doc:"A broken sensor."`
	DeviceOffline      lastingFile    `key:"device_offline" doc:"A device that stays silent."`
	DeviceProblem      lastingFile    `key:"device_problem" doc:"A device that answers, but does not fit its map."`
	RemoteWithoutLease lastingFile    `key:"remote_without_lease" doc:"A burner in remote mode that this collector does not hold."`
	Rules              []ownRuleFile  `key:"rules" doc:"Your own rules."`
}

type plainRuleFile struct {
	yamlfile.Source
	Enabled *bool    `key:"enabled,short" doc:"false turns the rule off."`
	Except  []string `key:"except" doc:"Devices that the rule leaves out. * stands for any text."`
}

type countRuleFile struct {
	plainRuleFile
	MoreThan *int          `key:"more_than" range:"0..1000" doc:"The most that raises no alert."`
	Within   time.Duration `key:"within" range:"1s..744h" doc:"The span in which they are counted."`
}

type lastingFile struct {
	plainRuleFile
	For *time.Duration `key:"for" range:"0s..24h" doc:"How long it must last."`
}

type weakFlameFile struct {
	lastingFile
	Below float64 `key:"below" range:"1..100" doc:"The flame signal, in %."`
}

type flameDriftFile struct {
	plainRuleFile
	Drop float64 `key:"drop" range:"2..90" doc:"The fall, in % of the usual signal."`
}

type ownRuleFile struct {
	yamlfile.Source
	Name       string        `key:"name,required" doc:"The rule's name in events and messages."`
	Device     []string      `key:"device" doc:"One device or several. * stands for any text. Default: each that has the point."`
	Point      string        `key:"point,required" doc:"The point to watch."`
	Above      *float64      `key:"above" doc:"Alert above this value, in the config's units."`
	Below      *float64      `key:"below" doc:"Alert below this value, in the config's units."`
	Equals     *string       `key:"equals" doc:"Alert at this number, true or false, or the text of a code."`
	For        time.Duration `key:"for" range:"0s..168h" doc:"How long it must hold. Default: at once."`
	Hysteresis float64       `key:"hysteresis" doc:"How far the value must come back to end the alert. Default: 0."`
	Severity   string        `key:"severity" oneof:"warning,critical" doc:"Default: warning."`
	Check      string        `key:"check" doc:"What the message tells its reader to do."`
}

const mostOwnRules = 1000

// alertLoader checks the alerts against the devices that they watch.
type alertLoader struct {
	*checker
	names deviceNames
	buses []collector.Bus
}

func (l alertLoader) load(config *file) rules.Settings {
	f, s := &config.Alerts, rules.Defaults()
	for rule, written := range map[string]*plainRuleFile{
		rules.RepeatedLockouts: &f.RepeatedLockouts.plainRuleFile, rules.RepeatedFaults: &f.RepeatedFaults.plainRuleFile,
		rules.ShortCycling: &f.ShortCycling.plainRuleFile, rules.WeakFlame: &f.WeakFlame.plainRuleFile,
		rules.FlameDrift: &f.FlameDrift.plainRuleFile,
		rules.RelayTrip:  &f.RelayTrip, rules.CriticalEvent: &f.CriticalEvent, rules.SensorFault: &f.SensorFault,
		rules.DeviceProblem: &f.DeviceProblem.plainRuleFile,
		rules.DeviceOffline: &f.DeviceOffline.plainRuleFile, rules.RemoteWithoutLease: &f.RemoteWithoutLease.plainRuleFile,
	} {
		if written.Enabled != nil && !*written.Enabled {
			s.Off = append(s.Off, rule)
		}
		if names := l.names.matching(l.checker, written.Source, "except", written.Except); names != nil {
			if s.Except == nil {
				s.Except = map[string][]string{}
			}
			s.Except[rule] = names
		}
	}
	slices.Sort(s.Off)
	for count, written := range map[*rules.Count]*countRuleFile{
		&s.RepeatedLockouts: &f.RepeatedLockouts, &s.RepeatedFaults: &f.RepeatedFaults, &s.ShortCycling: &f.ShortCycling,
	} {
		*count = rules.Count{
			MoreThan: *cmp.Or(written.MoreThan, &count.MoreThan), Within: cmp.Or(written.Within, count.Within),
		}
	}
	s.WeakFlameBelow = cmp.Or(f.WeakFlame.Below, s.WeakFlameBelow)
	s.WeakFlameFor = *cmp.Or(f.WeakFlame.For, &s.WeakFlameFor)
	s.FlameDriftDrop = cmp.Or(f.FlameDrift.Drop, s.FlameDriftDrop)
	s.OfflineFor = *cmp.Or(f.DeviceOffline.For, &s.OfflineFor)
	s.RemoteFor = *cmp.Or(f.RemoteWithoutLease.For, &s.RemoteFor)
	s.ProblemFor = *cmp.Or(f.DeviceProblem.For, &s.ProblemFor)
	if len(f.Rules) > mostOwnRules {
		l.Addf(config.At("alerts", "rules"), "there are %d rules, and %d are allowed; one rule can watch many devices",
			len(f.Rules), mostOwnRules)
		return s
	}
	for _, written := range f.Rules {
		s.Own = append(s.Own, l.ownRule(written))
	}
	return s
}

func (l alertLoader) ownRule(f ownRuleFile) rules.Threshold {
	rule := rules.Threshold{
		Name: f.Name, Point: f.Point, Devices: l.names.matching(l.checker, f.Source, "device", f.Device), Above: f.Above,
		Below: f.Below, Equals: f.Equals,
		Hysteresis: f.Hysteresis, For: f.For, Severity: cmp.Or(f.Severity, devicemaps.SeverityWarning), Check: f.Check,
	}
	l.checkName("the rule's name", f.Name, f.Source, "name")
	if slices.Contains(rules.BuiltIn, strings.ToLower(f.Name)) {
		l.Addf(f.At("name"), "%s is a built-in rule; set its limits directly under alerts, or choose another name", f.Name)
	}
	limited := f.Above != nil || f.Below != nil
	switch {
	case slices.ContainsFunc([]string{"above", "below", "equals", "hysteresis"}, f.Bad):
		return rule
	case limited == (f.Equals != nil):
		l.Addf(f.At(), "a rule needs `above`, `below`, both of them, or else `equals`")
		return rule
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
	for _, bus := range l.buses {
		for _, d := range bus.Devices {
			if rule.Devices == nil || slices.Contains(rule.Devices, d.Name) {
				candidates = append(candidates, d)
			}
		}
	}
	for _, d := range candidates {
		p := rule.PointOn(d)
		if p == nil && slices.Contains(f.Device, d.Name) {
			l.missingPoint(f, d.Name+" has", d.Map.PointNames())
			return
		} else if p == nil {
			continue
		}
		if first, taken := l.claim("rule "+f.Name+" "+d.Name, f.At("name")); taken {
			l.Addf(f.At("name"), "%s already has a rule %q on line %d; each needs its own name", d.Name, f.Name, first.Line)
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
