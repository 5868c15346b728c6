package service

import (
	"context"
	"errors"

	"modbus-collector/collector"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/incident"
)

// incidentQuery asks for one incident by its ID, or else for a list.
type incidentQuery struct {
	ID, Device string
	Limit      int
}

type incidentAnswer struct {
	Found *incident.Stored
	List  []collector.Event
}

func (q incidentQuery) answer(archive incident.Archive) incidentAnswer {
	if q.ID != "" {
		return incidentAnswer{Found: incident.Find(archive, q.ID)}
	}
	return incidentAnswer{List: incident.List(archive, q.Device, q.Limit)}
}

func (s *Service) answerIncidents(_ context.Context, q incidentQuery) (incidentAnswer, error) {
	return q.answer(s.store), nil
}

// run reads the store, or asks the collector that has it.
func (q incidentQuery) run(ctx context.Context, dir string) (answer incidentAnswer, err error) {
	err = store.Read(dir, func(r *store.Reader) { answer = q.answer(r) })
	if errors.Is(err, store.ErrInUse) {
		return ask[incidentAnswer](ctx, dir, "incidents", q)
	}
	return answer, err
}

// ListIncidents is incident.List on a data_dir, whether a collector is running on it or not.
func ListIncidents(ctx context.Context, dir, device string, limit int) ([]collector.Event, error) {
	answer, err := incidentQuery{Device: device, Limit: limit}.run(ctx, dir)
	return answer.List, err
}

// FindIncident is incident.Find on a data_dir, whether a collector is running on it or not.
func FindIncident(ctx context.Context, dir, id string) (*incident.Stored, error) {
	answer, err := incidentQuery{ID: id}.run(ctx, dir)
	return answer.Found, err
}
