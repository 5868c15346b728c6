package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/importer/misread"
)

// checkRead prints what to change in a map whose values look wrong. It returns an error if no point was read.
func checkRead(
	ctx context.Context, out io.Writer, log *slog.Logger, bus collector.Bus, snapshot collector.Snapshot,
) error {
	printWarnings(out, unconfirmedIn(snapshot.Device.Map, snapshot.Device.Points()))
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

// unconfirmedIn says what a user's map only assumes of the points, each assumption once. A built-in map has that on its
// device page.
func unconfirmedIn(m *devicemaps.Map, points []*devicemaps.Point) (warnings []string) {
	if slices.Contains(devicemaps.Names(), m.Name) {
		return nil
	}
	var texts []string
	names := map[string][]string{}
	for _, p := range points {
		if text := p.Unconfirmed; text != "" {
			names[text] = append(names[text], p.Name)
			if len(names[text]) == 1 {
				texts = append(texts, text)
			}
		}
	}
	for _, text := range texts {
		warnings = append(warnings, fmt.Sprintf("%s: unconfirmed for %s: %s", m.Name, strings.Join(names[text], ", "), text))
	}
	return warnings
}
