// Package backup makes a backup of the store each day, and deletes the oldest.
package backup

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/retry"
	"modbus-collector/sinks"
)

const (
	// firstLook lets the devices be read first, so that the first backup of a new site knows them.
	firstLook = 5 * time.Second
	lookEvery = time.Minute
	// retryEvery is long, since a failed attempt may have copied the whole store.
	retryEvery = 15 * time.Minute
)

// Config says where the backups go.
type Config struct {
	// Folder may be shared by several sites.
	Folder, Site string
	// Keep is how many backups stay.
	Keep int
}

// Store is what is backed up.
type Store interface {
	// Backup writes one file, which appears only once it is complete.
	Backup(ctx context.Context, path string) error
}

// Daily is a sinks.Sink, so that a failing backup shows wherever a failing output does.
type Daily struct {
	config Config
	store  Store
	now    func() time.Time
	log    *slog.Logger

	mu     sync.Mutex
	health sinks.Health
}

// NewDaily takes the date from now, in the zone of its times.
func NewDaily(config Config, store Store, now func() time.Time, log *slog.Logger) *Daily {
	return &Daily{config: config, store: store, now: now, log: log, health: sinks.Health{Name: "backup"}}
}

// FileName returns the name of a site's backup of one day.
func FileName(site string, day time.Time) string {
	return "collector-" + site + "-" + day.Format(time.DateOnly) + ".db"
}

// Run implements sinks.Sink. It makes a backup whenever the folder has none of today.
func (d *Daily) Run(ctx context.Context) {
	pause := firstLook
	for retry.Sleep(ctx, pause) {
		err := d.backUpIfDue(ctx)
		if ctx.Err() != nil {
			return
		}
		d.report(err)
		pause = lookEvery
		if err != nil {
			pause = retryEvery
		}
	}
}

func (d *Daily) backUpIfDue(ctx context.Context) error {
	name := FileName(d.config.Site, d.now())
	path := filepath.Join(d.config.Folder, name)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(d.config.Folder, 0o750); err != nil {
		return err
	}
	if err := d.store.Backup(ctx, path); err != nil {
		return err
	}
	d.log.Info("the store is backed up", "file", path)
	return d.deleteOldest(name)
}

// deleteOldest touches only this site's daily backups. The new one stays, even with a wrong clock's old date.
func (d *Daily) deleteOldest(newName string) error {
	entries, err := os.ReadDir(d.config.Folder)
	if err != nil {
		return err
	}
	kept := 1
	for _, entry := range slices.Backward(entries) {
		name, isPartial := strings.CutSuffix(entry.Name(), ".partial") // left by a power cut
		date := strings.TrimSuffix(strings.TrimPrefix(name, "collector-"+d.config.Site+"-"), ".db")
		day, notADate := time.Parse(time.DateOnly, date)
		switch {
		case notADate != nil || name != FileName(d.config.Site, day) || name == newName:
		case kept < d.config.Keep && !isPartial:
			kept++
		default:
			err = errors.Join(err, os.Remove(filepath.Join(d.config.Folder, entry.Name())))
		}
	}
	return err
}

func (d *Daily) report(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	wasFailing := d.health.Problem != ""
	d.health.Problem, d.health.Check = "", ""
	if err != nil {
		d.health.Problem, d.health.Check = err.Error(), d.advice(err)
	}
	if err != nil && !wasFailing {
		d.log.Error("the daily backup has failed; it is tried again", "error", err, "check", d.health.Check)
	}
}

func (d *Daily) advice(err error) string {
	switch folder := d.config.Folder; {
	case errors.Is(err, syscall.EROFS):
		return "that the service may write there: run `sudo systemctl edit modbus-collector`, and add ReadWritePaths=" +
			folder + " under [Service]"
	case errors.Is(err, fs.ErrPermission):
		return "that " + folder + " is mounted, and belongs to the collector's user"
	default:
		return "that " + folder + " is mounted, and has free space"
	}
}

// Health implements sinks.Sink.
func (d *Daily) Health() sinks.Health {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.health
}

// Reading implements sinks.Sink.
func (*Daily) Reading(collector.Reading) {}

// Status implements sinks.Sink.
func (*Daily) Status(*collector.Device, bool) {}

// Event implements sinks.Sink.
func (*Daily) Event(collector.Event) {}
