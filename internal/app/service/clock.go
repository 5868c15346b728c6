package service

import (
	"time"

	"modbus-collector/sinks"
)

// clockStepped has the outputs show again what they have shown with the old times. Nothing that is kept changes.
func (s *Service) clockStepped(step time.Duration) {
	s.options.Log.Warn("the clock was set; this run's times are corrected, except in data that is already delivered",
		"step", step.Round(time.Second))
	s.outputs.each(func(sink sinks.Sink) {
		if shows, ok := sink.(interface{ ClockStepped() }); ok {
			shows.ClockStepped()
		}
	})
}
