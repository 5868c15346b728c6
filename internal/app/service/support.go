package service

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/support"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/incident"
)

const (
	supportEvents    = 1000
	supportIncidents = 3
	// longestSupportRead bounds the reading of the devices while no service runs.
	longestSupportRead = 30 * time.Second
	// logNote is the store's note that has the end of the log, as of the last clean stop.
	logNote = "log"
)

// Log returns the service's log, whose last lines go into a support file.
func (s *Service) Log() *slog.Logger { return s.options.Log }

// answerSupport hides the secrets itself, since the command may lack the service's environment.
func (s *Service) answerSupport(context.Context, struct{}) (json.RawMessage, error) {
	facts, err := json.Marshal(support.Facts{
		Health: support.Health{
			Version: cmp.Or(s.options.Version, "unknown"), Buses: s.Health(), Outputs: s.sinkHealth(),
			Problems: s.store.Problems().Overview().Problems,
		},
		Events: s.store.Events("", nil, time.Time{}, supportEvents),
		Log:    s.log.String(),
	})
	return s.secrets.HideInJSON(facts), err
}

func (s *Service) saveLog() {
	if !s.options.NoSinks {
		s.store.SetNote(logNote, []byte(s.secrets.Hide(s.log.String())))
	}
}

// GatherSupport returns a bundle with its facts and its traffic, whether a collector is running or not.
// What cannot be had is noted in the bundle, since a broken site needs one most.
func GatherSupport(ctx context.Context, c *config.Config, log *slog.Logger) *support.Bundle {
	b := &support.Bundle{Config: c}
	note := func(what string, err error) {
		if err != nil {
			b.Missing = append(b.Missing, what+": "+err.Error())
		}
	}
	var err error
	b.Facts, err = supportFacts(ctx, c)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("no collector has stored anything in " + c.DataDir)
	}
	note("events and log", err)
	note("the traffic of incidents", gatherIncidents(ctx, b))
	note("the capture", gatherTraffic(ctx, b, log))
	b.Time = time.Now()
	return b
}

func supportFacts(ctx context.Context, c *config.Config) (facts support.Facts, err error) {
	err = store.Read(c.DataDir, func(r *store.Reader) {
		facts.Events = r.Events("", nil, time.Time{}, supportEvents)
		facts.Log = string(r.Note(logNote))
		facts.Health.Problems = r.Problems(c.Devices(), time.Now()).Overview().Problems
	})
	if errors.Is(err, store.ErrInUse) {
		return ask[support.Facts](ctx, c.DataDir, "support", struct{}{})
	}
	return facts, err
}

func gatherIncidents(ctx context.Context, b *support.Bundle) error {
	for _, e := range b.Events {
		isIncident := e.Kind == collector.EventLockout || e.Kind == collector.EventFault
		if !isIncident || e.Recovered || len(b.Incidents) == supportIncidents {
			continue
		}
		stored, err := FindIncident(ctx, b.Config.DataDir, e.ID)
		if err != nil {
			return err
		} else if stored == nil || stored.Traffic == nil {
			return nil // the older ones are less likely to have it
		}
		traffic, err := stored.Capture()
		if err != nil {
			return err
		}
		b.Incidents = append(b.Incidents, support.Incident{Event: e, Traffic: traffic})
	}
	return nil
}

func gatherTraffic(ctx context.Context, b *support.Bundle, log *slog.Logger) error {
	k, err := StartCapture(ctx, b.Config, log)
	if err != nil {
		return err
	}
	reading, cancel := context.WithTimeout(ctx, longestSupportRead)
	defer cancel()
	k.awaitValues(reading)
	b.Health.Buses = append(b.Health.Buses, k.own.Health()...)
	k.Close()
	b.Traffic, err = k.fetch(context.WithoutCancel(ctx), incident.LeadUp)
	return err
}
