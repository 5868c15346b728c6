package plausible

import (
	"math"
	"slices"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// selectorsOf returns the settings that choose between a point and another in the same register,
// as a sensor's type chooses between a temperature and a pressure.
func selectorsOf(p *devicemaps.Point, table *values.Table) (selectors []*devicemaps.Point) {
	for _, setting := range p.Follows {
		if setting.Setting && slices.ContainsFunc(table.Map.Points, func(other *devicemaps.Point) bool {
			return other != p && other.Table == p.Table && other.Address == p.Address &&
				slices.Contains(other.Follows, setting)
		}) {
			selectors = append(selectors, setting)
		}
	}
	return selectors
}

// AppendSelectors adds the selectors to read again before the samples of one read may go out. The other quantity can
// be any number, so every step of more than one count needs that. Allowing one keeps a steady value free of cost.
func AppendSelectors(scales []*devicemaps.Point, samples []decode.Sample, table *values.Table) []*devicemaps.Point {
	for i := range samples {
		s := &samples[i]
		if len(s.Point.Follows) == 0 {
			continue
		}
		if step := stepOf(s, table); step == 0 || step < 1.5*countSize(s.Point, table) {
			continue
		}
		for _, selector := range selectorsOf(s.Point, table) {
			cameWithIt := func(other decode.Sample) bool { return other.Point == selector }
			if !slices.Contains(scales, selector) && !slices.ContainsFunc(samples, cameWithIt) {
				scales = append(scales, selector)
			}
		}
	}
	return scales
}

// UnitLag is for a device that refreshes a value and the setting of its unit at different times: see the map's
// `timing.unit_lag`. After a person has changed the setting, either can show it first, and reading again does not help.
// Its zero value is ready for use.
type UnitLag struct {
	// suspects are the settings that seem to have changed, though they do not say so. By provenAt they would.
	suspects []*devicemaps.Point
	provenAt time.Time
	// changedAt is when each setting was last seen to change.
	changedAt map[*devicemaps.Point]time.Time
}

// Screen takes the value from the samples that may be in another unit than their settings say.
// sudden is from Steps. It returns the samples to send on, and the settings to read at ProvenAt.
func (u *UnitLag) Screen(samples []decode.Sample, sudden []*devicemaps.Point, table *values.Table, now time.Time) (
	kept []decode.Sample, readLater []*devicemaps.Point,
) {
	if table.Map.Timing.UnitLag == 0 {
		return samples, nil
	}
	u.noteSettings(samples, table, now)
	for i := range samples {
		s := &samples[i]
		if slices.Contains(sudden, s.Point) && !u.explains(s.Point, table) && looksLikeNewUnit(s, sudden, table) {
			u.suspects = append(u.suspects, settingsOf(s.Point)...)
			u.provenAt = now.Add(table.Map.Timing.UnitLag)
		}
	}
	if len(u.suspects) == 0 && len(u.changedAt) == 0 {
		return samples, nil
	}
	kept = samples[:0]
	for _, s := range samples {
		last := table.Sample(s.Point)
		switch {
		case !s.Good() || !u.mayLead(s.Point) && !u.mayTrail(s.Point, table, now):
			kept = append(kept, s)
		case slices.Contains(sudden, s.Point):
			kept = append(kept, decode.Missing(s.Point, devicemaps.Stale))
		case last.Good(): // it agrees with the last value
			kept = append(kept, s)
		}
	}
	return kept, u.suspects
}

// ProvenAt returns the time from which a setting that reads the same has not changed.
func (u *UnitLag) ProvenAt() time.Time { return u.provenAt }

func (u *UnitLag) noteSettings(samples []decode.Sample, table *values.Table, now time.Time) {
	for i := range samples {
		s := &samples[i]
		if !s.Point.Setting || !s.Good() || !table.Decoder.Follows(s.Point) {
			continue
		}
		if last := table.Sample(s.Point); last.Good() && last != *s {
			if u.changedAt == nil {
				u.changedAt = map[*devicemaps.Point]time.Time{}
			}
			u.changedAt[s.Point] = now
			if slices.Contains(u.suspects, s.Point) {
				u.suspects = nil // that was the reason
			}
		} else if !now.Before(u.provenAt) {
			u.suspects = slices.DeleteFunc(u.suspects, func(p *devicemaps.Point) bool { return p == s.Point })
		}
	}
}

// explains reports whether one of a point's settings has changed since the point's latest sample.
func (u *UnitLag) explains(p *devicemaps.Point, table *values.Table) bool {
	return slices.ContainsFunc(p.Follows, func(s *devicemaps.Point) bool {
		return !u.changedAt[s].Before(table.Value(p).Time)
	})
}

// mayLead reports whether a point may already be in a unit that its settings do not yet show.
func (u *UnitLag) mayLead(p *devicemaps.Point) bool {
	return slices.ContainsFunc(p.Follows, func(s *devicemaps.Point) bool { return slices.Contains(u.suspects, s) })
}

// mayTrail reports whether a point may still be in the old unit. The device refreshes it once in its tier's period.
func (u *UnitLag) mayTrail(p *devicemaps.Point, table *values.Table, now time.Time) bool {
	refresh := table.Map.Poll[min(p.Tier, devicemaps.Slow)]
	return slices.ContainsFunc(p.Follows, func(s *devicemaps.Point) bool { return now.Sub(u.changedAt[s]) < refresh })
}

func settingsOf(p *devicemaps.Point) []*devicemaps.Point {
	return slices.DeleteFunc(slices.Clone(p.Follows), func(s *devicemaps.Point) bool { return !s.Setting })
}

// looksLikeNewUnit judges a sudden step. The process does not change with a setting, so there are two signs:
// in another unit, the value would not have changed; or a measurement and its setpoint jump together.
// A measurement that jumps alone is taken as true, since holding back every real jump would hide too much.
func looksLikeNewUnit(s *decode.Sample, sudden []*devicemaps.Point, table *values.Table) bool {
	// tolerance allows for rounding, and for what the process does between two readings.
	const tolerance = 0.03
	p, last := s.Point, table.Sample(s.Point)
	if len(settingsOf(p)) == 0 || s.Number() == 0 { // a device that stops may set all its values to 0
		return false
	}
	for i := range p.Codings {
		if c := &p.Codings[i]; c.Unit != s.Unit &&
			distanceIn(c, s, &last, table) < tolerance*math.Abs(inPointUnit(p, last.Number(), last.Unit)) {
			return true
		}
	}
	return p.Role == devicemaps.RoleProcess &&
		slices.ContainsFunc(selectorsOf(p, table), func(selector *devicemaps.Point) bool {
			return slices.ContainsFunc(sudden, func(other *devicemaps.Point) bool {
				return other != p && slices.Contains(other.Follows, selector)
			})
		})
}

// distanceIn returns how far a sample would be from the last one, in the point's own unit, if it had another coding.
func distanceIn(c *devicemaps.Coding, s, last *decode.Sample, table *values.Table) float64 {
	present, _ := table.Decoder.Coding(s.Point)
	raw := (s.Number()*math.Pow10(present.Decimals) - present.Offset) / present.Factor
	value := (raw*c.Factor + c.Offset) / math.Pow10(c.Decimals)
	return math.Abs(inPointUnit(s.Point, value, c.Unit) - inPointUnit(s.Point, last.Number(), last.Unit))
}

func inPointUnit(p *devicemaps.Point, value float64, unit string) float64 {
	if unit == p.Unit {
		return value
	}
	return devicemaps.Convert(value, unit, p.Unit)
}
