package service

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/operator"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/store"
)

// OpenProblems is what `collector problems` shows.
type OpenProblems struct {
	problem.Overview
	// Stopped says that no collector runs, so that the list is as the last one left it.
	Stopped bool
}

func (s *Service) answerProblems(context.Context, struct{}) (OpenProblems, error) {
	return OpenProblems{Overview: s.store.Problems().Overview()}, nil
}

// ListProblems returns what is open on a data_dir, whether a collector is running on it or not.
func ListProblems(ctx context.Context, c *config.Config) (open OpenProblems, err error) {
	err = store.Read(c.DataDir, func(r *store.Reader) {
		open = OpenProblems{Overview: r.Problems(c.Devices(), time.Now()).Overview(), Stopped: true}
	})
	if errors.Is(err, store.ErrInUse) {
		return ask[OpenProblems](ctx, c.DataDir, "problems", struct{}{})
	}
	return open, err
}

// Outcome is what became of a person's request.
type Outcome struct {
	Events []collector.Event
	// Stopped says that no collector runs. The events are delivered once one does.
	Stopped bool
}

func (s *Service) answerOperate(_ context.Context, r problem.Request) (Outcome, error) {
	events, err := s.operator.Operate(r)
	return Outcome{Events: events}, err
}

// Operate has the running collector carry out a request. If none runs, it stores the request's events itself.
// It makes no store where there is none, since that would hide a wrong data_dir.
func Operate(ctx context.Context, c *config.Config, r problem.Request, log *slog.Logger) (Outcome, error) {
	err := store.Read(c.DataDir, func(*store.Reader) {})
	wall := clock.New(nil)
	var stored *store.Store
	if err == nil {
		stored, err = store.OpenWithClock(wall, c.DataDir, log, func(collector.Event) {})
	}
	if errors.Is(err, store.ErrInUse) {
		return ask[Outcome](ctx, c.DataDir, "operate", r)
	} else if err != nil {
		return Outcome{}, err
	}
	stored.Configure(c.OutboxSize, wantedQueues(c)...)
	stored.SetDevices(store.StoredDevices(stored, c.Devices()))
	withoutBuses := collector.New(collector.Options{Log: log, Store: stored, Clock: wall})
	events, err := operator.New(stored, withoutBuses.Stamp, wall.Now).Operate(r)
	return Outcome{Events: events, Stopped: true}, errors.Join(err, stored.Close())
}
