// Package clock is the one place that knows about steps of the wall clock.
//
// A Raspberry Pi starts in the past after a power cut, and steps forward once it reaches a time server.
// So a time that is kept is a Moment: a run of the program, and a time that no step moves.
// It becomes wall time only when it is shown or sent. The newest setting of the clock in a run is believed
// for the whole run, so a step changes one number, and nothing that is kept has to be rewritten.
package clock

import (
	"encoding/json"
	"maps"
	"sync"
	"time"
)

// Source is a wall clock that counts its steps. It is the same as sinks.Clock, which documents it.
type Source interface {
	Now() time.Time
	Stepped() time.Duration
	SteppedAt(time.Time) time.Duration
	RunID() string
}

// Clock converts between moments and wall time. It is safe for concurrent use.
type Clock struct {
	Source
	started Moment

	mu sync.Mutex
	// steps is replaced and never changed, since timelines share it.
	steps stepsByRun
	save  func([]byte)
}

// stepsByRun has the sum of the steps in milliseconds, for each run that had any. Its JSON is stored.
type stepsByRun map[string]int64

// New returns the clock of a new run. It reads wall, or the system's clock if that is nil.
func New(wall func() time.Time) *Clock { return Of(newStepDetector(wall)) }

// Of returns source itself if it is a Clock, a Clock that reads it otherwise, and a new one for nil.
func Of(source Source) *Clock {
	if source == nil {
		return New(nil)
	}
	if c, ok := source.(*Clock); ok {
		return c
	}
	c := &Clock{Source: source}
	c.started = c.Moment()
	return c
}

// Persist adds the steps of earlier runs from what save was last given, and has save called after each new step.
// Only the first save is kept. It must not block or use the clock.
func (c *Clock) Persist(saved []byte, save func([]byte)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	steps := decodeSteps(saved)
	known := len(steps)
	maps.Copy(steps, c.steps)
	c.steps = steps
	if c.save == nil {
		c.save = save
	}
	if len(steps) > known {
		c.callSave()
	}
}

// decodeSteps returns no steps for what cannot be read. Moments then keep the times that the clock showed.
func decodeSteps(saved []byte) stepsByRun {
	var steps stepsByRun
	if json.Unmarshal(saved, &steps) != nil || steps == nil {
		return stepsByRun{}
	}
	return steps
}

func (c *Clock) callSave() {
	if c.save != nil {
		encoded, _ := json.Marshal(c.steps) // numbers always encode
		c.save(encoded)
	}
}

// Timeline returns the present, with all steps up to now. Nothing changes it afterwards.
func (c *Clock) Timeline() Timeline {
	now := c.Moment()
	c.mu.Lock()
	defer c.mu.Unlock()
	if stepped := c.Stepped().Milliseconds(); stepped != c.steps[now.Run] {
		steps := stepsByRun{}
		maps.Copy(steps, c.steps)
		steps[now.Run] = stepped
		c.steps = steps
		c.callSave()
	}
	return Timeline{Now: now, started: c.started, steps: c.steps}
}

// SaveSteps looks for a new step, and has it saved: see Persist.
func (c *Clock) SaveSteps() { c.Timeline() }

// Moment returns the present.
func (c *Clock) Moment() Moment {
	for {
		stepped := c.Stepped()
		now := c.Now()
		if c.Stepped() == stepped {
			return Moment{c.RunID(), now.UnixMilli() - stepped.Milliseconds()}
		}
	}
}

// MomentOf converts a wall time that was just handed over, such as that of a reading or of a new event.
func (c *Clock) MomentOf(t time.Time) Moment {
	if t.IsZero() {
		return Moment{}
	}
	return Moment{c.RunID(), t.UnixMilli() - c.SteppedAt(t).Milliseconds()}
}

// Wall is Timeline.Wall. To convert many moments, take one Timeline.
func (c *Clock) Wall(m Moment) time.Time { return c.Timeline().Wall(m) }

// Since is Timeline.Since.
func (c *Clock) Since(m Moment) time.Duration { return c.Timeline().Since(m) }

// Watch looks for a step once a second, so that it is saved even while nothing else happens,
// and calls stepped with its size. The returned function ends that.
func (c *Clock) Watch(stepped func(by time.Duration)) (stop func()) {
	stopping := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		var known time.Duration
		for last := false; !last; {
			select {
			case <-ticker.C:
			case <-stopping:
				last = true
			}
			if sum := c.Timeline().Correction(c.RunID()); sum != known {
				stepped(sum - known)
				known = sum
			}
		}
	})
	return func() {
		close(stopping)
		running.Wait()
	}
}
