package collector

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Snapshot is every point of one device, read once.
type Snapshot struct {
	Device *Device
	// Values is in the map's order, and empty if Err says why the device did not answer.
	Values []Value
	Err    error
}

// nowhere is the sink and the store of commands that only look.
type nowhere struct{}

func (nowhere) Reading(Reading)                             {}
func (nowhere) Status(*Device, bool)                        {}
func (nowhere) Load(string) []byte                          { return nil }
func (nowhere) Commit(string, []byte, []Event) <-chan error { return nil }

func readOnlyCollector(log *slog.Logger) *Collector {
	return New(Options{Log: log, Sink: nowhere{}, Store: nowhere{}})
}

func (c *Collector) oneShotBus(ctx context.Context, settings Bus) *bus {
	setup := c.busSetup()
	setup.oneShot = true
	return newBus(ctx, settings, setup)
}

func (c *Collector) openOnce(ctx context.Context, settings Bus) (*bus, error) {
	b := c.oneShotBus(ctx, settings)
	if err := b.link.line.Open(); err != nil {
		b.closeOnce()
		return nil, portError{err}
	}
	return b, nil
}

func (b *bus) closeOnce() {
	b.cancel()
	b.link.line.Close()
}

// Read reads every point of the bus's devices once. It never writes, and stores nothing.
func (b Bus) Read(ctx context.Context, log *slog.Logger) []Snapshot {
	return Compute(readOnlyCollector(log).readOnce(ctx, b), nil)
}

func (c *Collector) readOnce(ctx context.Context, settings Bus) []Snapshot {
	if settings.ListenOnly {
		return c.listenOnce(ctx, settings)
	}
	snapshots := make([]Snapshot, len(settings.Devices))
	b, err := c.openOnce(ctx, settings)
	if err == nil {
		defer b.closeOnce()
		for ctx.Err() == nil && slices.ContainsFunc(b.devices, hasUnread) {
			if next := b.poller.step(); !next.IsZero() {
				b.poller.sleep(next)
			}
		}
		err = ctx.Err()
	}
	for i, settings := range settings.Devices {
		snapshots[i] = Snapshot{Device: settings, Err: err}
		if err == nil {
			snapshots[i].Values, snapshots[i].Err = snapshotOf(b.devices[i])
		}
	}
	return snapshots
}

func hasUnread(d *device) bool { return d.contact.Status != StatusOffline && d.queue.Unread() }

func snapshotOf(d *device) ([]Value, error) {
	if d.contact.Status == StatusOffline {
		return nil, explain(d, d.contact.Cause)
	}
	if d.guard.Starting() {
		return nil, blank.ErrBlank
	}
	now := time.Now()
	var values []Value
	for _, p := range d.Points() {
		v := Value(d.table.Value(p))
		if p.Derived && !isComputed(p) {
			v = derivedOnce(d, p)
		}
		if v.Quality == devicemaps.Unknown {
			v = Value{decode.Missing(p, devicemaps.Stale), now}
		}
		values = append(values, v)
	}
	return values, nil
}

// derivedOnce works out a derived point from the device alone, without what a running collector has stored.
func derivedOnce(d *device, p *devicemaps.Point) Value {
	rule := d.Map.Lockout
	v := Value{decode.Missing(p, devicemaps.NotApplicable), d.table.Value(rule.When.Points()[0]).Time}
	if p.Name == devicemaps.LockoutCount {
		if rule.Counter != nil {
			v = Value(d.table.Value(rule.Counter))
			v.Point = p
		}
		return v
	}
	locked, decided := d.table.Holds(rule.When)
	v.Quality = devicemaps.Good
	if !decided || locked && d.Map.Point(devicemaps.ErrorCode) != nil && !d.table.HasError() {
		v.Quality = devicemaps.Invalid
	} else if locked {
		v.Int = 1
	}
	return v
}
