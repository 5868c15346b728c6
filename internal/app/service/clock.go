package service

import (
	"context"
	"sync"
	"time"
)

// watchClock passes each step of the clock on, until the returned function is called. The store and the
// sinks correct new data by themselves; this is for what would otherwise stay wrong while nothing happens.
func (s *Service) watchClock() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		for known := time.Duration(0); ctx.Err() == nil; {
			select {
			case <-ticker.C:
			case <-ctx.Done():
			}
			if stepped := s.clock.Stepped(); stepped != known {
				s.clockStepped(stepped - known)
				known = stepped
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

func (s *Service) clockStepped(step time.Duration) {
	s.options.Log.Warn("the clock was set; this run's times are corrected, except in data that is already delivered",
		"step", step.Round(time.Second))
	s.ClockStepped() // of the collector
	s.outputs.clockStepped()
}
