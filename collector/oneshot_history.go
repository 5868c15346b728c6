package collector

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/history"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/devicemaps"
)

// HistoryRecords is one of a device's histories. Each record is a lockout or a
// fault with no Time of ours; the newest is first.
type HistoryRecords struct {
	Name    string
	Records []Event
}

// ReadHistories reads and decodes all histories of one of the bus's devices.
func (b Bus) ReadHistories(ctx context.Context, log *slog.Logger, of *Device) ([]HistoryRecords, error) {
	return readOnlyCollector(log).readHistories(ctx, b, of)
}

func (c *Collector) readHistories(ctx context.Context, b Bus, of *Device) ([]HistoryRecords, error) {
	if b.ListenOnly {
		return nil, errNoHistoryByListening
	}
	b.Devices = []*Device{of}
	running, err := c.openOnce(ctx, b)
	if err != nil {
		return nil, err
	}
	defer running.closeOnce()
	d := running.devices[0]
	var histories []HistoryRecords
	for _, h := range of.Map.Histories {
		records, err := readHistory(ctx, d, h)
		if presence.Classify(err) == presence.Refused {
			return histories, fmt.Errorf("the history %s: %w", h.Name, err)
		} else if err != nil {
			return histories, explain(d, err)
		}
		decoded := HistoryRecords{Name: h.Name}
		for _, r := range records {
			record := history.Event(h, of.Options, r)
			record.Explain(of.Map)
			e := publicEvent(record, c.clock.wall)
			e.Device = of.Name
			decoded.Records = append(decoded.Records, e)
		}
		histories = append(histories, decoded)
	}
	return histories, nil
}

func readHistory(ctx context.Context, d *device, h *devicemaps.History) ([]history.Record, error) {
	for sweep := history.NewSweep(h, nil); ctx.Err() == nil; {
		words, err := d.readSurely(sweep.Next(), sleepUntil)
		if err != nil {
			return nil, err
		}
		if records, done := sweep.Take(words); done {
			return records, nil
		}
	}
	return nil, ctx.Err()
}

func sleepUntil(t time.Time) { time.Sleep(time.Until(t)) }
