// Package rules decides when an alert begins and ends. It takes readings, events and the time,
// and has no I/O, clock or lock. docs/alerts.md states each rule.
package rules

import (
	"slices"
	"strings"
	"time"
)

// The names of the built-in rules.
const (
	RepeatedLockouts   = "repeated_lockouts"
	RepeatedFaults     = "repeated_faults"
	ShortCycling       = "short_cycling"
	WeakFlame          = "weak_flame"
	FlameDrift         = "flame_drift"
	RelayTrip          = "relay_trip"
	CriticalEvent      = "critical_event"
	SensorFault        = "sensor_fault"
	DeviceOffline      = "device_offline"
	DeviceProblem      = "device_problem"
	RemoteWithoutLease = "remote_without_lease"
)

// BuiltIn lists the built-in rules.
var BuiltIn = []string{
	RepeatedLockouts, RepeatedFaults, ShortCycling, WeakFlame, FlameDrift, RelayTrip, CriticalEvent, SensorFault,
	DeviceOffline, DeviceProblem, RemoteWithoutLease,
}

// Checks says what to look at first when a built-in rule holds. For an alert that repeats a map's event, the map says
// it.
var Checks = map[string]string{
	RepeatedLockouts: "Resetting has not cured it. Compare the codes and phases, and have the burner serviced.",
	RepeatedFaults:   "It still recovers by itself. Find the cause of the faults before one ends in a lockout.",
	ShortCycling: "Check the controller's switching differential, the water flow, " +
		"and whether low fire is above the load.",
	WeakFlame:     "Check the flame detector for dirt, wear and position, and then the combustion setting.",
	FlameDrift:    "Clean the flame detector and check its position, before the burner loses its flame.",
	DeviceOffline: "Check its power and the wiring of the bus. The collector's log gives the likely causes.",
	DeviceProblem: "Check the device's `map` and `address` in the config, " +
		"and whether a control or an adapter was exchanged.",
	RemoteWithoutLease: "Find out who controls it. If nobody does, `collector write -c FILE --force DEVICE " +
		"remote_mode local` returns it to local.",
}

// CheckOf returns a rule's entry in Checks as it reads after the label "Check:", or "".
func CheckOf(rule string) string {
	if what, ok := strings.CutPrefix(Checks[rule], "Check "); ok {
		return strings.ToUpper(what[:1]) + what[1:]
	}
	return Checks[rule]
}

// MirrorsEvent reports whether a rule only repeats, as an alert, an event of the device's map.
func MirrorsEvent(rule string) bool {
	return rule == RelayTrip || rule == CriticalEvent || rule == SensorFault
}

// Settings are the limits of the built-in rules, and the user's own rules.
type Settings struct {
	RepeatedLockouts, RepeatedFaults, ShortCycling Count
	// WeakFlameBelow is a flame signal in %, and FlameDriftDrop a fall in % of the usual signal.
	WeakFlameBelow, FlameDriftDrop                  float64
	WeakFlameFor, OfflineFor, ProblemFor, RemoteFor time.Duration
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
func Defaults() Settings {
	return Settings{
		RepeatedLockouts: Count{2, 24 * time.Hour},
		RepeatedFaults:   Count{4, 24 * time.Hour},
		ShortCycling:     Count{10, time.Hour},
		WeakFlameBelow:   40, WeakFlameFor: 2 * time.Minute,
		FlameDriftDrop: 15,
		OfflineFor:     time.Minute,
		ProblemFor:     time.Minute,
		RemoteFor:      time.Minute,
	}
}

func (s *Settings) watches(rule, device string) bool {
	return !slices.Contains(s.Off, rule) && !slices.Contains(s.Except[rule], device)
}
