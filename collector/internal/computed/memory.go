package computed

import (
	"encoding/json"
	"fmt"
	"time"

	"modbus-collector/collector/internal/stored"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/expression"
)

const (
	// A crash takes back what an integral has added since it was stored. A counter makes up for it by itself.
	saveIntegralEvery = time.Minute
	saveWindowEvery   = 15 * time.Minute
	// Readings are joined unless they are further apart than this, and than periodsToGap of their periods.
	shortestGap  = 2 * time.Minute
	periodsToGap = 3
)

// memory is what one call of increase, rate or integral knows of the past.
type memory struct {
	call   *expression.Call
	inputs []*variable
	key    string
	// patience is the longest time between two readings that is no gap.
	patience time.Duration
	state    state
	// unbroken says that the inputs have had values since lastAt.
	unbroken bool
	lastAt   clock.Moment
	// lastPower is the integral's argument at lastAt.
	lastPower float64
	// noPast says that there is no store, so that an integral would start from a false 0.
	noPast  bool
	unsaved bool
	savedAt clock.Moment
}

// state is stored. Its JSON is part of the store's format.
type state struct {
	// Source names the counter and the window. It is empty for an integral, which outlasts an edit of its expression.
	Source   string  `json:"source,omitempty"`
	Window   window  `json:"window,omitzero"`
	Integral float64 `json:"integral,omitempty"`
}

func newMemory(p *point, index int) *memory {
	calls := p.sample.Point.Computed.Calls
	m := &memory{call: &calls[index], patience: shortestGap}
	earlierAlike := 0
	for _, call := range calls[:index] {
		if call.Function == m.call.Function {
			earlierAlike++
		}
	}
	// No device's id has a slash.
	m.key = fmt.Sprintf("computed/%s/%s/%s/%d", p.device.ID, p.sample.Point.Name, m.call.Function, earlierAlike)
	for _, i := range m.call.Inputs {
		m.inputs = append(m.inputs, p.inputs[i])
		m.patience = max(m.patience, periodsToGap*p.inputs[i].period)
	}
	if counter := m.inputs[0]; m.call.Window != 0 {
		m.state.Source = fmt.Sprint(counter.device.ID, " ", counter.sample.Point.Name, " ", m.call.Window)
		if written := counter.sample.Point.Computed; written != nil {
			m.state.Source += " " + written.Text
		}
	}
	return m
}

// take is called when an input has a new sample. numbers are those of all the expression's inputs.
func (m *memory) take(numbers []float64, now clock.Moment, timeline clock.Timeline) {
	quality := qualityOf(m.inputs)
	value, ok := m.call.Argument(numbers)
	switch {
	case quality == devicemaps.Unknown:
		return
	case quality != devicemaps.Good || !ok:
		m.unbroken = false
		return
	case m.unbroken && now.Milli <= m.lastAt.Milli: // a reload gives the latest samples again
		return
	}
	elapsed := timeline.Sub(now, m.lastAt)
	joined := m.unbroken && elapsed <= m.patience
	if m.call.Window != 0 {
		counter := m.inputs[0]
		m.state.Window.add(reading{&counter.sample, counter.at, !joined}, m.call.Window, m.patience, timeline)
		m.unsaved = true
	} else if area := (m.lastPower + value) / 2 * elapsed.Hours(); joined && area != 0 {
		m.state.Integral += area
		m.unsaved = true
	}
	m.unbroken = true
	m.lastAt = now
	m.lastPower = value
}

func (m *memory) result(timeline clock.Timeline) (value float64, known bool) {
	if m.call.Function == expression.Integral {
		return m.state.Integral, !m.noPast
	}
	value, known = m.state.Window.increase(m.call.Window, timeline)
	if m.call.Function == expression.Rate {
		value /= m.call.Window.Hours()
	}
	return value, known
}

// Recall goes on from the engine that this one replaces, which may be nil, or else from what is stored.
func (e *Engine) Recall(replaced *Engine, load stored.Load) {
	running := map[string]*memory{}
	if replaced != nil {
		for _, m := range replaced.memories {
			running[m.key] = m
		}
	}
	for _, m := range e.memories {
		var saved state
		if old := running[m.key]; old != nil && old.state.Source == m.state.Source {
			m.state = old.state
			m.unbroken = old.unbroken
			m.lastAt = old.lastAt
			m.lastPower = old.lastPower
		} else if json.Unmarshal(load(m.key), &saved) == nil && saved.Source == m.state.Source {
			m.state = saved
		}
	}
}

// ForgoPast takes the place of Recall for a single read.
func (e *Engine) ForgoPast() {
	for _, m := range e.memories {
		m.noPast = true
	}
}

// Unsaved returns what has changed and is due to be stored, or with all, whatever has changed.
func (e *Engine) Unsaved(now clock.Moment, all bool) (entries []stored.Entry) {
	for _, m := range e.memories {
		every := saveWindowEvery
		if m.call.Window == 0 {
			every = saveIntegralEvery
		}
		// Whole periods make all memories due together, for one write to the disk.
		due := now.Milli/every.Milliseconds() != m.savedAt.Milli/every.Milliseconds()
		if !m.unsaved || !due && !all {
			continue
		}
		if encoded, err := json.Marshal(m.state); err == nil { // only an overflow fails
			entries = append(entries, stored.Entry{Key: m.key, Value: encoded})
		}
		m.unsaved = false
		m.savedAt = now
	}
	return entries
}
