// Package rules decides when an alert begins and ends. It takes readings, events and the time,
// and has no I/O, clock or lock. docs/reference/alerts.md states each rule.
package rules

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/phrase"
)

// Settings are the limits of the built-in rules, and the user's own rules.
type Settings struct {
	Limits
	// Off names the built-in rules that are turned off, and Except the devices that one leaves out.
	Off    []string
	Except map[string][]string
	Own    []Threshold
}

// Count is a limit on events in a span of time.
type Count struct {
	MoreThan int
	Within   time.Duration
}

// Defaults returns the limits that the collector and the Grafana rules start with.
func Defaults() Settings { return Settings{Limits: new(Keys).limits()} }

// AllOff returns settings under which no rule raises an alert.
func AllOff() Settings {
	s := Defaults()
	s.Off = []string{OutputFailing}
	for _, rule := range builtIns(new(Keys)) {
		s.Off = append(s.Off, rule.name)
	}
	slices.Sort(s.Off)
	return s
}

func (s *Settings) watches(rule, device string) bool {
	return !slices.Contains(s.Off, rule) && !slices.Contains(s.Except[rule], device)
}

// Switch holds the keys that each built-in rule for devices has.
type Switch struct {
	yamlfile.Source
	Enabled *bool    `key:"enabled,short" doc:"false turns the rule off."`
	Except  []string `key:"except" doc:"Devices that the rule leaves out. * stands for any text."`
}

type countKeys struct {
	Switch
	MoreThan *int          `key:"more_than" range:"0..1000" doc:"The most that raises no alert."`
	Within   time.Duration `key:"within" range:"1s..744h" doc:"The span in which they are counted."`
}

type lastingKeys struct {
	Switch
	For *time.Duration `key:"for" range:"0s..24h" doc:"How long it must last."`
}

type weakFlameKeys struct {
	lastingKeys
	Below float64 `key:"below" range:"1..100" doc:"The flame signal, in %."`
}

type flameDriftKeys struct {
	Switch
	Drop float64 `key:"drop" range:"2..90" doc:"The fall, in % of the usual signal."`
}

type startDriftKeys struct {
	Switch
	Longer float64 `key:"longer" range:"5..1000" doc:"How much longer than usual a phase must take, in %."`
}

type outputKeys struct {
	Enabled *bool          `key:"enabled,short" doc:"false turns the rule off."`
	For     *time.Duration `key:"for" range:"0s..24h" doc:"How long it must last."`
}

func (k *countKeys) or(fallback Count) Count {
	return Count{or(k.MoreThan, fallback.MoreThan), cmp.Or(k.Within, fallback.Within)}
}

func or[T any](written *T, fallback T) T { return *cmp.Or(written, &fallback) }

// Settings returns those that the keys give. excepted returns the devices that a rule's `except` names.
func (k *Keys) Settings(excepted func(*Switch) []string) Settings {
	s := Settings{Limits: k.limits()}
	for _, rule := range builtIns(k) {
		if !or(rule.keys.Enabled, true) {
			s.Off = append(s.Off, rule.name)
		}
		if names := excepted(rule.keys); names != nil {
			if s.Except == nil {
				s.Except = map[string][]string{}
			}
			s.Except[rule.name] = names
		}
	}
	if !or(k.OutputFailing.Enabled, true) {
		s.Off = append(s.Off, OutputFailing)
	}
	slices.Sort(s.Off)
	return s
}

// builtInNamed returns a row without a name if there is no such rule.
func builtInNamed(name string) builtIn {
	for _, rule := range builtIns(new(Keys)) {
		if rule.name == name {
			return rule
		}
	}
	return builtIn{}
}

// IsBuiltIn reports whether a built-in rule for devices has this name.
func IsBuiltIn(name string) bool { return builtInNamed(name).name != "" }

// Advice says what to look at first when a built-in rule holds.
func Advice(rule string) string { return builtInNamed(rule).check }

// builtInAlert words the advice to follow the label "Check:".
func builtInAlert(name, text string) collector.Event {
	rule := builtInNamed(name)
	if what, hasLabel := strings.CutPrefix(rule.check, "Check "); hasLabel {
		rule.check = phrase.Capital(what)
	}
	return collector.Event{Rule: name, Severity: rule.severity, Text: text, Check: rule.check}
}
