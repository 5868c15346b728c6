package service

import (
	"context"
	"time"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/store"
	"modbus-collector/internal/store/backup"
	"modbus-collector/sinks"
)

// Backup copies the store of a data_dir, whether a collector is running on it or not.
// This process makes the copy, since the service may not write to the backup's folder.
func Backup(ctx context.Context, dir, path string) error {
	return store.Backup(ctx, dir, path, runningStore{ctx, dir})
}

// runningStore is the store.Freezer of the collector that runs on a data_dir.
type runningStore struct {
	ctx context.Context
	dir string
}

func (r runningStore) Freeze() (int64, error) { return ask[int64](r.ctx, r.dir, "freeze", struct{}{}) }

// Thaw is sent after Ctrl-C too.
func (r runningStore) Thaw(ticket int64) error {
	_, err := ask[struct{}](context.WithoutCancel(r.ctx), r.dir, "thaw", ticket)
	return err
}

func (s *Service) answerFreeze(context.Context, struct{}) (int64, error) { return s.store.Freeze() }

func (s *Service) answerThaw(_ context.Context, ticket int64) (struct{}, error) {
	return struct{}{}, s.store.Thaw(ticket)
}

func (s *Service) dailyBackup(c *config.Config) sinks.Sink {
	now := func() time.Time { return s.clock.Now().In(c.Zone) }
	settings := backup.Config{Folder: c.Backup.To, Site: c.Site, Keep: c.Backup.Keep}
	return backup.NewDaily(settings, s.store, now, s.options.Log)
}
