package demo

import (
	"bytes"
	"compress/gzip"
	_ "embed"
	"encoding/json"
	"fmt"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/incident"
)

const (
	day  = 24 * time.Hour
	week = 7 * day
	// LockoutLasts is how long each lockout stands until it is reset.
	LockoutLasts = 90 * time.Second
)

// Episode is a lockout of the past week.
type Episode struct {
	// At counts from the start of the week.
	At      time.Duration
	Address int
	Story   simulator.Story
}

// Episodes are in order, and far enough apart to be recorded one by one.
var Episodes = []Episode{
	{9*time.Hour + 12*time.Minute, 2, simulator.FlameFades},
	{day + 3*time.Hour + 41*time.Minute, 1, simulator.GasPressureSags},
	{2*day + 16*time.Hour + 5*time.Minute, 1, simulator.SafetyLoopOpens},
	{3*day + 7*time.Hour + 28*time.Minute, 2, simulator.NoFlameAtStart},
	{4*day + 2*time.Hour + 54*time.Minute, 1, simulator.GasPressureSags},
	{4*day + 20*time.Hour + 17*time.Minute, 2, simulator.FlameFades},
	{5*day + 11*time.Hour + 33*time.Minute, 3, simulator.SafetyLoopOpens},
	{6*day + 3*time.Hour + 9*time.Minute, 1, simulator.GasPressureSags},
	{6*day + 19*time.Hour + 46*time.Minute, 2, simulator.FlameFades},
}

// NewBurners returns the burners at the start of the week, with the Episodes before them.
// Their course depends only on their clock, so the trends agree with the recordings.
func NewBurners(now func() time.Time) []*simulator.Device {
	return []*simulator.Device{newDevice(1, now), newDevice(2, now), newDevice(3, now)}
}

// families are by address.
var families = map[int]simulator.Family{
	1: simulator.LMV5, 2: simulator.LMV3, 3: simulator.LMV6, 4: simulator.TR440, 5: simulator.NVAVM2,
}

func newDevice(address int, now func() time.Time) *simulator.Device {
	d := simulator.MustDevice(families[address], address, simulator.Options{
		Seed: 1, Now: now, SafetyPhase: time.Second, LockoutDuration: LockoutLasts,
		FirstLockout:            week + time.Duration(address)*7*time.Hour,
		MeanTimeBetweenLockouts: 30 * time.Hour, MeanTimeBetweenFaults: 20 * time.Hour,
	})
	for _, e := range Episodes {
		if e.Address == address {
			d.ScheduleStory(e.Story, e.At)
		}
	}
	return d
}

// Week is what the collector and the recorder stored of the Episodes, on a fake clock.
// Only a test can have such a clock, so `make generate` has one in package collector write week.json.gz.
type Week struct {
	Start  time.Time
	Events []collector.Event
	// Recordings are by event id.
	Recordings map[string][]byte
}

//go:embed week.json.gz
var weekFile []byte

// LoadWeek returns the recorded week.
func LoadWeek() (w Week, err error) {
	unzipped, err := gzip.NewReader(bytes.NewReader(weekFile))
	if err == nil {
		err = json.NewDecoder(unzipped).Decode(&w)
	}
	return w, err
}

// PastIncidents moves the recorded week to the plant's, and stores it. A store that is kept gets it only once.
func (p *Plant) PastIncidents(store incident.Store) error {
	const storedKey = "demo/week"
	if store.Load(storedKey) != nil {
		return nil
	}
	w, err := LoadWeek()
	if err != nil {
		return fmt.Errorf("the demo's past week cannot be read: %w", err)
	}
	shift := p.weekStart.Sub(w.Start).Truncate(time.Millisecond)
	for i := range w.Events {
		e := &w.Events[i]
		e.Time = e.Time.Add(shift)
		for j := range e.Phases {
			e.Phases[j].Time = e.Phases[j].Time.Add(shift)
		}
		for j, c := range e.Changed {
			e.Changed[j].After, e.Changed[j].Before = c.After.Add(shift), c.Before.Add(shift)
		}
		if recording := w.Recordings[e.ID]; recording != nil {
			store.SaveRecording(*e, recording)
		}
	}
	return <-store.Commit(storedKey, []byte("stored"), w.Events)
}
