package collector

import (
	"context"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/relay"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
)

// Relay takes a message to the collector that has a bus's line, and returns what its AnswerRelay returns.
type Relay func(ctx context.Context, message []byte) ([]byte, error)

// longestRelayedWait bounds how long a relayed read keeps polling waiting, unless the bus's own timeout is longer.
const longestRelayedWait = 2500 * time.Millisecond

// AnswerRelay makes the read in a message from a Bus with a Relay, between the polls of the bus that has that line.
// What it reads goes to the caller alone: it changes no value, request count or event here.
func (c *Collector) AnswerRelay(ctx context.Context, message []byte) ([]byte, error) {
	return relay.Answer(message, func(url string, r *wire.Request) (relay.Outcome, error) {
		for ctx.Err() == nil {
			b := c.busOn(url, r.Unit)
			if b == nil {
				return relay.Outcome{}, fmt.Errorf("the running collector no longer has %s", url)
			} else if b.ListenOnly {
				return relay.Outcome{}, fmt.Errorf("the running collector has this line, and %w", wire.ErrListenOnly)
			}
			var outcome relay.Outcome
			if b.guests.do(ctx, func() { outcome = makeRelayed(b, r) }) {
				return outcome, nil
			}
		}
		return relay.Outcome{}, ctx.Err()
	})
}

// busOn waits for a reload to end. Of several buses on one Modbus TCP server, it takes the one with that address.
func (c *Collector) busOn(url string, address int) (found *bus) {
	c.applying.Lock()
	defer c.applying.Unlock()
	for _, b := range c.buses {
		if b.URL == url && (found == nil || slices.ContainsFunc(b.Devices, func(d *Device) bool {
			return d.Address == address
		})) {
			found = b
		}
	}
	return found
}

func makeRelayed(b *bus, r *wire.Request) relay.Outcome {
	// The caller may have another map for the device, or none, so the device's own rules are added.
	limit := func(r *wire.Request) {
		r.Timeout = min(r.Timeout, max(b.Timeout, longestRelayedWait))
		r.Silence, r.Expect = min(r.Silence, longestRelayedWait), min(r.Expect, r.Timeout)
		if i := slices.IndexFunc(b.Devices, func(d *Device) bool { return d.Address == r.Unit }); i >= 0 {
			r.Timeout, r.Silence = max(r.Timeout, b.Timeout), max(r.Silence, b.Devices[i].Map.Timing.Silence)
		}
	}
	limit(r)
	for parts := range r.Alternatives {
		for i := range parts {
			limit(&parts[i])
		}
	}
	line := b.link.line
	words, err := b.link.sendRelayed(r)
	return relay.Outcome{
		Words: slices.Clone(words), Err: err, Age: time.Since(values.Earliest(r.Arrived, time.Now())),
		GatewayWait: line.GatewayWait(), SecondMaster: line.SecondMaster(), Overheard: line.Overheard(),
	}
}
