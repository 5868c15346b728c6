package service

import (
	"context"
	"errors"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/report"
)

// report returns that of some devices, or of all if devices is empty.
func (s *Service) report(period report.Period, devices []string) *report.Report {
	c := s.outputs.current()
	site := report.Site{
		Name: c.Site, Title: c.Title, Units: c.Units, Devices: c.Devices(),
		Days: s.logbook, Events: s.store, Problems: s.store.Problems(), Now: s.clock.Now(),
	}
	if len(devices) > 0 {
		site.Devices = slices.DeleteFunc(site.Devices, func(d *collector.Device) bool {
			return !slices.Contains(devices, d.Name)
		})
	}
	return site.Report(period)
}

func (s *Service) answerReport(_ context.Context, period report.Period) (*report.Report, error) {
	return s.report(period, nil), nil
}

// Report returns that of a data_dir, whether a collector is running on it or not.
func Report(ctx context.Context, c *config.Config, period report.Period) (made *report.Report, err error) {
	err = store.Read(c.DataDir, func(r *store.Reader) {
		site := report.Site{
			Name: c.Site, Title: c.Title, Units: c.Units, Devices: c.Devices(), Now: time.Now(),
			Days: logbook.Stored(r, c.Zone), Events: r, Problems: r.Problems(c.Devices(), time.Now()),
		}
		made = site.Report(period)
	})
	if errors.Is(err, store.ErrInUse) {
		return ask[*report.Report](ctx, c.DataDir, "report", period)
	}
	return made, err
}
