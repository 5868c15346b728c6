package web

import (
	"slices"
	"time"
)

// ClockStepped has the page show the corrected trends and events.
func (s *Sink) ClockStepped() {
	s.recorder.clockStepped()
	s.archived.forget()
	s.revision.Add(1)
}

func (r *recorder) clockStepped() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.followClock()
}

// followClock corrects and saves the open blocks, and moves the live trends. The caller holds r.mu.
func (r *recorder) followClock() {
	step := r.clock.Stepped() - r.stepped
	if step == 0 {
		return
	}
	r.stepped += step
	for device, t := range r.tracks {
		t.start, t.firstMinute = t.start.Add(step), t.firstMinute+int64(step.Round(time.Minute)/time.Minute)
		r.store(device, t)
	}
	clear(r.tracks)
	for _, seconds := range r.recents {
		seconds.shift(int64(step.Round(time.Second) / time.Second))
	}
}

func (r *recent) shift(seconds int64) {
	r.newest = max(0, r.newest+seconds)
	first := (recentSeconds - seconds%recentSeconds) % recentSeconds
	for i, ring := range r.rings {
		r.rings[i].values = slices.Concat(ring.values[first:], ring.values[:first])
	}
}

// ShiftTrend moves a block of an Archive by whole minutes. One that cannot be read is returned as it is.
func ShiftTrend(data []byte, by time.Duration) []byte {
	b, err := decodeBlock(data)
	if err != nil {
		return data
	}
	b.firstMinute += int64(by / time.Minute)
	return b.encode()
}
