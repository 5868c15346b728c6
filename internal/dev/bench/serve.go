package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/simonvetter/modbus"

	"modbus-collector/internal/simulator"
)

const servedClients = 20

// servedBurner has clients read an LMV5 through the collector: first words that are polled, then its history as fast as
// they can.
func (b *bench) servedBurner(ctx context.Context) ([]row, error) {
	l, err := newSerialLine(simulator.NoParity, 1, simulator.LMV5)
	if err != nil {
		return nil, err
	}
	defer l.endpoint.Close()
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	p, err := b.startCollector("serve",
		"buses:\n"+strings.Replace(l.entry, "devices:", fmt.Sprintf("serve: %q, devices:", address), 1))
	if err != nil {
		return nil, err
	}
	defer p.stop()
	plan := l.bus.Plan()
	if err := p.await(ctx, "the end of start-up", b.lineStartUp, func() bool { return l.startedUp(plan) }); err != nil {
		return nil, err
	}
	phasePeriod := func(from time.Time) time.Duration {
		t := traffic{from: from, to: time.Now(), exchanges: l.answered(from, time.Now())}
		mean, _ := t.gaps(func(e simulator.Exchange) bool { return e.Covers(0) })
		return mean
	}
	start := time.Now()
	waits, err := askAsClients(ctx, address, b.lineWindow, func(i int) (uint16, uint16) {
		return []uint16{0, 21, 40}[i%3], 6
	})
	if err != nil {
		return nil, err
	}
	calm, start := phasePeriod(start), time.Now()
	if _, err := askAsClients(ctx, address, b.lineWindow, func(i int) (uint16, uint16) {
		return 400 + 16*uint16(i%9), 16
	}); err != nil {
		return nil, err
	}
	slices.Sort(waits)
	slowest := waits[len(waits)*99/100]
	return []row{
		{
			fmt.Sprintf("Served LMV5, %d clients: 99 %% of %d reads of polled words take", servedClients, len(waits)),
			fmt.Sprintf("%.2f ms", slowest.Seconds()*1000), "", "at most 5 ms", verdict(slowest <= 5*time.Millisecond),
		},
		atMost("Served LMV5: mean time between reads of the phase while all clients ask for histories",
			phasePeriod(start), calm*115/100, ""),
	}, nil
}

// askAsClients has each client make a read every 50 ms, and returns how long the answered ones took.
func askAsClients(
	ctx context.Context, address string, window time.Duration, read func(i int) (address, count uint16),
) ([]time.Duration, error) {
	waits, errs := make([][]time.Duration, servedClients), make([]error, servedClients)
	var clients sync.WaitGroup
	for n := range servedClients {
		clients.Go(func() {
			client, err := modbus.NewClient(&modbus.ClientConfiguration{
				URL: "tcp://" + address, Timeout: 20 * time.Second, Logger: log.New(io.Discard, "", 0),
			})
			if err == nil {
				err = client.Open()
			}
			errs[n] = err
			if err != nil {
				return
			}
			defer client.Close()
			for i, end := n, time.Now().Add(window); time.Now().Before(end) && ctx.Err() == nil; i++ {
				first, count := read(i)
				asked := time.Now()
				if _, err := client.ReadRegisters(first, count, modbus.HOLDING_REGISTER); err == nil {
					waits[n] = append(waits[n], time.Since(asked))
				} else if !errors.Is(err, modbus.ErrServerDeviceBusy) {
					errs[n] = err
					return
				}
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
	clients.Wait()
	return slices.Concat(waits...), errors.Join(append(errs, ctx.Err())...)
}
