package clock

import "time"

// Moment is a point in time that no step of the wall clock moves. The zero Moment is no time.
// Its JSON is part of the store's format.
type Moment struct {
	// Run is the run of the program. It is empty for a wall time that needs no correction.
	Run string `json:"run,omitempty"`
	// Milli is the run's monotonic time in milliseconds. It counts on from the Unix time that the wall clock
	// showed at the run's start, so a moment still has a date if the steps of its run are lost.
	Milli int64 `json:"ms"`
}

// Fixed returns the moment of a wall time that no step corrects, such as one that an older release stored.
func Fixed(t time.Time) Moment {
	if t.IsZero() {
		return Moment{}
	}
	return Moment{Milli: t.UnixMilli()}
}

// IsZero reports whether m is no time.
func (m Moment) IsZero() bool { return m == Moment{} }

// Add returns a moment of the same run. For a deadline that must outlast the run, keep its start and its length,
// and use Timeline.Since.
func (m Moment) Add(d time.Duration) Moment { return Moment{m.Run, m.Milli + d.Milliseconds()} }

// Timeline is the present and the steps of all runs, as a plain value for parts that have no clock.
// A test can write Timeline{Now: Fixed(t)}.
type Timeline struct {
	Now     Moment
	started Moment
	steps   stepsByRun
}

// SavedTimeline converts the moments of a program that is not running, from what its clock saved. It has no Now.
func SavedTimeline(saved []byte) Timeline { return Timeline{steps: decodeSteps(saved)} }

// Correction returns what must be added to the monotonic times of a run to get wall time.
func (t Timeline) Correction(run string) time.Duration {
	return time.Duration(t.steps[run]) * time.Millisecond
}

// CorrectionSince is Correction for times that include some of their run's steps already.
// It is 0 if nothing is known of the run's steps.
func (t Timeline) CorrectionSince(run string, included time.Duration) time.Duration {
	if _, known := t.steps[run]; !known {
		return 0
	}
	return t.Correction(run) - included
}

// Wall returns the wall time of a moment. Show it or send it, but do not keep it: a later step may correct it.
func (t Timeline) Wall(m Moment) time.Time {
	if m.IsZero() {
		return time.Time{}
	}
	return time.UnixMilli(m.Milli + t.steps[m.Run])
}

// At returns the moment in this run at which the wall clock, as it is set now, shows a time.
func (t Timeline) At(wall time.Time) Moment {
	if wall.IsZero() {
		return Moment{}
	}
	return Moment{t.Now.Run, wall.UnixMilli() - t.steps[t.Now.Run]}
}

// Sub returns a minus b. Within a run it is monotonic time; between runs it rests on the last setting of each.
func (t Timeline) Sub(a, b Moment) time.Duration { return t.Wall(a).Sub(t.Wall(b)) }

// Since returns the age of a past moment. One from an earlier run is at least as old as this run,
// even if the clock has started in the past and is not set yet.
func (t Timeline) Since(m Moment) time.Duration {
	age := t.Sub(t.Now, m)
	if m.Run != t.Now.Run && !t.started.IsZero() {
		return max(age, t.Sub(t.Now, t.started))
	}
	return age
}
