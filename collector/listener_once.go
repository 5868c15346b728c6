package collector

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/listener"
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
	b := c.oneShotBus(ctx, settings)
	defer b.cancel()
	l, devices := b.newListener()
	defer l.Close()
	started := time.Now()
	err := l.Open()
	if errors.Is(err, wire.ErrPortBusy) {
		err = fmt.Errorf("%w. If that is the running collector, its live page has the values", err)
	} else if err == nil {
		b.log.Info("the bus is `listen_only`, so nothing is asked; listening to the other master", "at_most", longestListen)
	}
	if err != nil {
		err = portError{err}
	}
	unheard := func(d *overheardDevice) bool { return !d.heard.HeardTwice(time.Now()) }
	for err == nil && time.Since(started) < longestListen && slices.ContainsFunc(devices, unheard) {
		l.Step()
		err = ctx.Err()
	}
	snapshots := make([]Snapshot, len(devices))
	for i, d := range devices {
		snapshots[i] = Snapshot{Device: settings.Devices[i], Err: err}
		if err == nil {
			snapshots[i].Values, snapshots[i].Err = d.snapshot(l)
		}
	}
	return snapshots
}

func (o *overheardDevice) snapshot(l *listener.Listener) ([]Value, error) {
	d, now := o.device, time.Now()
	if d.contact.Status != StatusOnline {
		why, noReply := l.WhyNoReply()
		if !noReply {
			why = listener.WhySilent(o.asked, !d.contact.Since.IsZero())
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
		if v.Quality == devicemaps.Unknown && p.Derived && !isComputed(p) {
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
