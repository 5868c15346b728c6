package schedule

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// longestBusy keeps a burner that waits for its start release, or for a reset, from holding the larger share for
	// hours.
	longestBusy = 3 * time.Minute
	// settingsChangingFor is how long someone who has changed a setting is expected to change more.
	settingsChangingFor = 5 * time.Minute
)

// situation is what a burner is doing, as far as its share of the line goes.
type situation struct {
	state devicemaps.BurnerState
	// trouble says that it is locked out, or on the way to that.
	trouble bool
	locked  bool
}

// attentionWatch follows what a device needs of a crowded line.
type attentionWatch struct {
	plan.Attention
	situation                                situation
	code                                     decode.Sample
	situationSince, codeSince, settingsSince time.Time
}

// Notice looks at a device after one of its jobs was read. On a crowded line, it has the bus shared anew when the
// device's needs change.
func (s *Scheduler) Notice(q *Queue, j *Job, table *values.Table, now time.Time) {
	if !s.crowded {
		return
	}
	w := &q.attention
	if j.settingsChanged(table) {
		w.settingsSince = now
	}
	attention := plan.Attention{SettingsChanging: now.Sub(w.settingsSince) < settingsChangingFor}
	if table.Map.Lockout != nil {
		code := table.Map.Point(devicemaps.ErrorCode)
		changed := w.observe(table, now)
		if changed && w.situation.trouble {
			s.together.noteTrouble(w.situation.locked, now)
		}
		// The error code is read seldom here, and an error that is no lockout shows first as a shutdown.
		if changed && code != nil && !j.Has(code) {
			rank := RankFollowed
			if w.situation.trouble {
				rank = RankUrgent
			}
			q.Hurry([]*devicemaps.Point{code}, now, rank)
		}
		attention.Activity = w.activity(now)
	}
	if attention != w.Attention {
		w.Attention = attention
		s.Invalidate()
	}
}

// observe reports whether the burner's situation has changed.
func (w *attentionWatch) observe(table *values.Table, now time.Time) (changed bool) {
	if code := table.Named(devicemaps.ErrorCode); code.Good() {
		if w.code.Good() && code.Int != w.code.Int && table.HasError() {
			w.codeSince = now
		}
		w.code = code
	}
	locked, _ := table.Holds(table.Map.Lockout.When)
	present := situation{
		state: table.Decoder.BurnerState(table.Map, table.Sample), trouble: locked || table.LockoutMayFollow(),
		locked: locked,
	}
	changed = present != w.situation
	if changed {
		w.situation, w.situationSince = present, now
	}
	return changed
}

func (w *attentionWatch) activity(now time.Time) plan.Activity {
	eventful := w.situation.trouble || w.situation.state == devicemaps.StateStarting
	switch {
	case eventful && now.Sub(w.situationSince) < longestBusy, now.Sub(w.codeSince) < longestBusy:
		return plan.Busy
	case w.situation.trouble, w.situation.state == devicemaps.StateStandby:
		return plan.Resting
	}
	return plan.Steady
}

// settingsChanged compares the job's settings with those of its last read.
func (j *Job) settingsChanged(table *values.Table) bool {
	var settings []decode.Sample
	for _, p := range j.Points {
		if p.Setting && !p.Running {
			settings = append(settings, table.Sample(p))
		}
	}
	same := func(a, b decode.Sample) bool { return !a.Good() || !b.Good() || a == b }
	changed := j.settings != nil && !slices.EqualFunc(settings, j.settings, same)
	j.settings = settings
	return changed
}
