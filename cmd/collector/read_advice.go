package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/misread"
)

// checkRead prints what to change in a map whose values look wrong. It returns an error if no point was read.
func checkRead(ctx context.Context, out io.Writer, log *slog.Logger, bus collector.Bus, snapshot collector.Snapshot) error {
	if bus.ListenOnly {
		return nil // the advice rests on further reads
	}
	advice := misread.Advice(snapshot, func(d *collector.Device) collector.Snapshot {
		bus.Devices = []*collector.Device{d}
		return bus.Read(ctx, log)[0]
	})
	if advice != "" && ctx.Err() == nil {
		printWarnings(out, []string{snapshot.Device.Name + ": " + advice})
	}
	wasRead := func(v collector.Value) bool {
		return v.Point.Polled() && v.Quality != devicemaps.Unsupported && v.Quality != devicemaps.Stale
	}
	if len(snapshot.Values) > 0 && !slices.ContainsFunc(snapshot.Values, wasRead) {
		return fmt.Errorf("no point of %s could be read", snapshot.Device.Name)
	}
	return nil
}
