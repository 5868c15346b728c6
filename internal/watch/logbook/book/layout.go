package book

import (
	"slices"

	"modbus-collector/devicemaps"
)

// Layout says what the points of one map mean to the logbook. Devices with the same map can share it.
type Layout struct {
	Map *devicemaps.Map
	// Counters are all of the map's. Meters are those of a burner that measure its fuel.
	Counters, Meters []*devicemaps.Point

	// The rest is empty unless the map is a burner's.
	starts, phase, fuel, output, stage, flame *devicemaps.Point
	hours                                     []*devicemaps.Point
	firing                                    devicemaps.Condition
	// statePoints tell what the burner is doing.
	statePoints []*devicemaps.Point
	hasStandby  bool
}

// LayoutOf returns nil for a map that has nothing for a logbook.
func LayoutOf(m *devicemaps.Map) *Layout {
	l := &Layout{Map: m}
	for _, p := range m.Points {
		if p.Counter && (m.Lockout == nil || p.Name != devicemaps.LockoutCount) {
			l.Counters = append(l.Counters, p)
		}
	}
	if m.Lockout != nil {
		l.addBurner()
	} else if len(l.Counters) == 0 {
		return nil
	}
	return l
}

// IsBurner reports whether the device has runs.
func (l *Layout) IsBurner() bool { return l.Map.Lockout != nil }

func (l *Layout) addBurner() {
	m := l.Map
	l.starts = m.Point(devicemaps.StartupCount)
	l.phase = m.Point(devicemaps.Phase)
	l.fuel = m.Point(devicemaps.Fuel)
	l.output = m.Point(devicemaps.Output)
	l.stage = m.Point(devicemaps.OutputStage)
	l.hours = m.Lockout.HourCounters
	l.firing = m.Lockout.Firing
	if signals := m.WithRole(devicemaps.RoleFlame); len(signals) > 0 {
		l.flame = signals[0]
	}
	for _, p := range l.Counters {
		if p.Unit == "m³" || p.Unit == "L" || p.Unit == "kg" {
			l.Meters = append(l.Meters, p)
		}
	}
	for _, p := range append([]*devicemaps.Point{l.starts}, l.hours...) {
		if p != nil && !slices.Contains(l.Counters, p) { // the map does not say `counter`
			l.Counters = append(l.Counters, p)
		}
	}
	l.statePoints = slices.Concat(m.Lockout.When.Points(), m.Lockout.PrecededBy.Points(), l.firing.Points())
	for _, rule := range m.Lockout.States {
		l.statePoints = append(l.statePoints, rule.When.Points()...)
		l.hasStandby = l.hasStandby || rule.State == devicemaps.StateStandby
	}
}
