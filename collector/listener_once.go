package collector

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// longestListen is how long Read waits for the other master to come round twice.
const longestListen = 30 * time.Second

var errNoHistoryByListening = fmt.Errorf("%w, and a history has to be asked for. "+
	"The records that the other master reads are in the live page's event log", wire.ErrListenOnly)

// listenOnce is Read on a bus that is only listened to.
func (c *Collector) listenOnce(ctx context.Context, settings Bus) []Snapshot {
	b := c.newBus(ctx, settings, plan.Cache{}, nil)
	defer b.cancel()
	b.oneShot = true
	l, started := newListener(b), time.Now()
	defer l.close()
	err := l.open()
	if errors.Is(err, wire.ErrPortBusy) {
		err = fmt.Errorf("%w. If that is the running collector, its live page has the values", err)
	} else if err == nil {
		b.log.Info("the bus is `listen_only`, so nothing is asked; listening to the other master", "at_most", longestListen)
	}
	unheard := func(d *overheardDevice) bool { return !d.heard.HeardTwice(time.Now()) }
	for err == nil && time.Since(started) < longestListen && slices.ContainsFunc(l.devices, unheard) {
		l.step()
		err = ctx.Err()
	}
	snapshots := make([]Snapshot, len(l.devices))
	for i, d := range l.devices {
		snapshots[i] = (Snapshot{Device: settings.Devices[i], Err: err})
		if err == nil {
			snapshots[i].Values, snapshots[i].Err = l.snapshotOf(d)
		}
	}
	return snapshots
}

func (l *listener) snapshotOf(o *overheardDevice) ([]Value, error) {
	d, now := o.device, time.Now()
	if d.contact.Status != StatusOnline {
		why := silence(d.health.Requests > 0, !d.contact.Since.IsZero())
		if l.countsAtReply.Replies == 0 {
			why.Text, why.Check = l.line.Counts.Diagnose()
		}
		return nil, fmt.Errorf("%w in %s of listening. Check %s", why, longestListen, why.Check)
	}
	if d.guard.Starting() {
		return nil, blank.ErrBlank
	}
	o.takeValues(now)
	var values []Value
	for _, p := range d.Points() {
		v := Value(d.table.Value(p))
		if v.Quality == devicemaps.Unknown && p.Derived {
			v = derivedOnce(d, p)
		}
		if v.Quality == devicemaps.Unknown {
			v.Sample = decode.Missing(p, devicemaps.Stale)
		}
		if !v.Good() {
			v.Time = now
		}
		values = append(values, v)
	}
	return values, nil
}
