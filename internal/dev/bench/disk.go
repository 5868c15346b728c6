package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"modbus-collector/internal/simulator"
)

// influxState is how the stand-in for InfluxDB behaves.
type influxState struct {
	down     bool
	ackAfter time.Duration
	// settlesAfter is how long the collector takes to adapt to it.
	settlesAfter time.Duration
}

var healthyInflux = influxState{}

// The most that may be written in a day.
const answeringTarget, outageTarget = 25 << 20, 150 << 20

func (b *bench) diskWear(ctx context.Context) ([]row, error) {
	return b.diskWrites(ctx, "InfluxDB healthy", healthyInflux, answeringTarget)
}

func (b *bench) diskWearWithSlowAcks(ctx context.Context) ([]row, error) {
	return b.diskWrites(ctx, "InfluxDB answers after 0.8 s", influxState{
		ackAfter: 800 * time.Millisecond, settlesAfter: 10 * time.Second,
	}, answeringTarget)
}

func (b *bench) diskWearWithSlowestAcks(ctx context.Context) ([]row, error) {
	return b.diskWrites(ctx, "InfluxDB answers after 1.49 s", influxState{
		ackAfter: 1490 * time.Millisecond, settlesAfter: 10 * time.Second,
	}, answeringTarget)
}

func (b *bench) diskWearInOutage(ctx context.Context) ([]row, error) {
	return b.diskWrites(ctx, "InfluxDB down", influxState{down: true, settlesAfter: 65 * time.Second}, outageTarget)
}

func (b *bench) diskWrites(ctx context.Context, name string, influx influxState, target float64) ([]row, error) {
	_, t, err := b.collectLine(ctx, b.diskWindow, influx, simulator.EvenParity, fiveFamilies...)
	if err != nil {
		return nil, err
	}
	if influx.down && t.written == 0 {
		return nil, errors.New("no writes were counted: set TMPDIR to a folder on a real disk")
	}
	perDay := t.written * float64(24*time.Hour) / float64(b.diskWindow)
	work := fmt.Sprintf("Five families, %s: written to disk per day, scaled from %s", name, b.diskWindow)
	return []row{{
		work: work, collector: mebibytes(perDay) + t.remark, target: "at most " + mebibytes(target),
		result: verdict(perDay <= target),
	}}, nil
}
