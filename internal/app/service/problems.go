package service

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

// listRunningDevices gives the problem list the running devices, and reports whether that is news to it.
func (s *Service) listRunningDevices() (changed bool) {
	var listed []problem.Device
	for _, d := range s.Devices() {
		listed = append(listed, problem.Device{ID: s.DeviceID(d.Name), Name: d.Name, Map: d.Map})
	}
	return s.store.SetDevices(listed)
}

// watchProblems ends silences on time, and follows a device whose id changes when it proves to be another unit.
// It goes on until the returned function is called.
func (s *Service) watchProblems() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for tick := time.Tick(time.Second); ; {
			select {
			case <-tick:
			case <-ctx.Done():
				return
			}
			s.operator.EndExpiredSilences()
			if s.applying.TryLock() { // a reload lists the devices itself
				if s.listRunningDevices() {
					s.outputs.devicesChanged()
				}
				s.applying.Unlock()
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// announce takes each event once it is stored.
func (s *Service) announce(e collector.Event) {
	s.outputs.Event(e)
	logEvent(s.options.Log, &e)
}

// logEvent writes lockouts, and what people have done about problems, to the service's log.
func logEvent(log *slog.Logger, e *collector.Event) {
	kind, ends := problem.SplitKind(e.Kind)
	if kind != collector.EventLockout && !problem.IsOperatorEvent(e) || ends && e.Recovered {
		return
	}
	level := slog.LevelInfo
	if e.Kind == collector.EventLockout {
		level = slog.LevelWarn
	}
	attrs := []slog.Attr{slog.String("event", e.Kind)}
	add := func(key, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(key, value))
		}
	}
	add("device", e.Device)
	add("code", e.CodeText)
	add("text", e.Text)
	add("diagnostic", eventtext.Diagnostic(e))
	add("phase", eventtext.Phase(e))
	add("by", e.By)
	add("source", e.Source)
	if e.ForSeconds > 0 {
		add("for", (time.Duration(e.ForSeconds) * time.Second).String())
	}
	add("problem", e.Problem)
	if e.Kind == collector.EventLockout {
		add("when", eventtext.When(e, e.Time.Format(time.RFC3339)))
		add("check", e.Check)
	}
	if e.Silenced {
		attrs = append(attrs, slog.Bool("silenced", true))
	}
	log.LogAttrs(context.Background(), level, eventtext.Headline(e, cmp.Or(e.Device, "the site")), attrs...)
}
