package collector

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector/internal/wire"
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

func looking(log *slog.Logger) *Collector {
	return New(Options{Log: log, Sink: nowhere{}, Store: nowhere{}})
}

func (c *Collector) openOnce(ctx context.Context, settings Bus) (*bus, error) {
	b := c.newBus(ctx, settings, planCache{})
	b.oneShot = true
	if err := b.wire.Open(); err != nil {
		b.closeOnce()
		return nil, err
	}
	return b, nil
}

func (b *bus) closeOnce() {
	b.cancel()
	b.wire.Close()
}

// Read reads every point of the bus's devices once. It never writes, and stores nothing.
func (b Bus) Read(ctx context.Context, log *slog.Logger) []Snapshot {
	return looking(log).readOnce(ctx, b)
}

func (c *Collector) readOnce(ctx context.Context, settings Bus) []Snapshot {
	snapshots := make([]Snapshot, len(settings.Devices))
	b, err := c.openOnce(ctx, settings)
	if err == nil {
		defer b.closeOnce()
		for ctx.Err() == nil && slices.ContainsFunc(b.devices, (*device).hasUnread) {
			if wake := b.step(); !wake.IsZero() {
				b.sleep(wake, nil)
			}
		}
		err = ctx.Err()
	}
	for i, settings := range settings.Devices {
		if snapshots[i] = (Snapshot{Device: settings, Err: err}); err == nil {
			snapshots[i].Values, snapshots[i].Err = b.devices[i].snapshot()
		}
	}
	return snapshots
}

func (d *device) hasUnread() bool {
	return d.status != StatusOffline && slices.ContainsFunc(d.jobs, func(j *job) bool { return !j.wanted.IsZero() && j.failures <= failuresBeforeStale })
}

func (d *device) snapshot() ([]Value, error) {
	if d.status == StatusOffline {
		return nil, d.explain(d.lastErr)
	}
	now := time.Now()
	var values []Value
	for _, p := range d.Points() {
		v := d.values[p.Index]
		if p.Derived {
			v = d.derivedOnce(p)
		}
		if v.Quality == devicemaps.Unknown {
			v = Value{decode.Missing(p, devicemaps.Stale), now}
		}
		values = append(values, v)
	}
	return values, nil
}

// derivedOnce works out a derived point from the device alone, without what a running collector has stored.
func (d *device) derivedOnce(p *devicemaps.Point) Value {
	rule := d.Map.Lockout
	v := Value{decode.Missing(p, devicemaps.NotApplicable), d.values[rule.When.Points()[0].Index].Time}
	if p.Name == devicemaps.LockoutCount {
		if rule.Counter != nil {
			v = d.values[rule.Counter.Index]
			v.Point = p
		}
		return v
	}
	locked, decided := d.holds(rule.When)
	if v.Quality = devicemaps.Good; !decided || locked && d.burner.code != nil && !d.burner.hasError() {
		v.Quality = devicemaps.Invalid
	} else if locked {
		v.Int = 1
	}
	return v
}

// explain adds the likely causes to the error of a device that did not answer.
func (d *device) explain(err error) error {
	if !isMiss(err) {
		return err
	}
	return fmt.Errorf("%w from address %d. Likely causes:\n  - %s", err, d.Address, strings.Join(d.likelyCauses(err), "\n  - "))
}

// HistoryRecords is one of a device's histories. Each record is a lockout or a
// fault with no Time of ours; the newest is first.
type HistoryRecords struct {
	Name    string
	Records []Event
}

// ReadHistories reads and decodes all histories of one of the bus's devices.
func (b Bus) ReadHistories(ctx context.Context, log *slog.Logger, of *Device) ([]HistoryRecords, error) {
	return looking(log).readHistories(ctx, b, of)
}

func (c *Collector) readHistories(ctx context.Context, b Bus, of *Device) ([]HistoryRecords, error) {
	b.Devices = []*Device{of}
	running, err := c.openOnce(ctx, b)
	if err != nil {
		return nil, err
	}
	defer running.closeOnce()
	d := running.devices[0]
	var histories []HistoryRecords
	for _, h := range of.Map.Histories {
		records, err := d.sweepSteadily(h)
		if _, refusal := errors.AsType[wire.Exception](err); refusal {
			return histories, fmt.Errorf("the history %s: %w", h.Name, err)
		} else if err != nil {
			return histories, d.explain(err)
		}
		decoded := HistoryRecords{Name: h.Name}
		for _, r := range records {
			e := eventOf(h, of.Options, r)
			e.Device = of.Name
			decoded.Records = append(decoded.Records, e)
		}
		histories = append(histories, decoded)
	}
	return histories, nil
}

// sweepSteadily reads a history again if a new record has shifted it between two reads.
func (d *device) sweepSteadily(h *devicemaps.History) ([]record, error) {
	for {
		records, err := d.sweepOnce(h)
		if err != nil || len(records) <= h.RecordsPerRead {
			return records, err
		}
		words, err := d.fetchSurely(readAt(h, 0), sleepUntil)
		if err != nil {
			return nil, err
		}
		if unshifted(h, records, words) {
			return records, nil
		}
	}
}

func (d *device) sweepOnce(h *devicemaps.History) (records []record, err error) {
	for more := true; more; {
		if err := d.bus.ctx.Err(); err != nil {
			return nil, err
		}
		words, err := d.fetchSurely(readAt(h, len(records)), sleepUntil)
		if err != nil {
			return nil, err
		}
		records, more = appendRecords(h, records, words)
	}
	return records, nil
}

func sleepUntil(t time.Time) { time.Sleep(time.Until(t)) }

// CheckPort returns an error if another program has the bus's serial port. A port that is missing is no error: it may come.
func (b Bus) CheckPort(log *slog.Logger) error {
	if !b.isSerial() {
		return nil
	}
	line := wire.NewLine(b.line(), log)
	defer line.Close()
	if err := line.Open(); errors.Is(err, wire.ErrPortBusy) {
		return err
	}
	return nil
}
