package collector

import (
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/frame"
)

const (
	// listenTick is the longest that a listener waits for bytes before it lets time pass.
	listenTick = 100 * time.Millisecond
	// reviewEvery is how often it looks for what has gone stale.
	reviewEvery = 500 * time.Millisecond
	// longSilence is how long a line may give no exchange before that is a problem, and a gateway is dialled anew.
	longSilence = 30 * time.Second
)

// listener runs a bus on which another master makes all requests. It has no way to send.
type listener struct {
	bus     *bus
	tap     *wire.Tap // nil while the port is closed
	line    listen.Line
	devices []*overheardDevice
	buffer  [4 * frame.Longest]byte

	// failures counts those of the port in a row. It is left alone until reopenAt.
	failures int
	reopenAt time.Time
	// lastByte is when the port was opened or last gave a byte, and lastReply when a device was last heard.
	lastByte, lastReply time.Time
	// countsAtReply are the line's at lastReply.
	countsAtReply listen.Counts
	reviewedAt    time.Time
	problem       string
}

func newListener(b *bus) *listener {
	l := &listener{bus: b, lastReply: time.Now()}
	for _, d := range b.devices {
		l.devices = append(l.devices, newOverheardDevice(d, l.lastReply))
	}
	return l
}

func (l *listener) run() {
	b := l.bus
	defer close(b.stopped)
	for b.ctx.Err() == nil {
		b.contain(l.work)
		l.line, l.problem = listen.Line{Counts: l.line.Counts}, "an internal error" // if the bus goes on, it is after a panic
	}
	for _, d := range l.devices {
		d.raiseWrites(time.Now(), true)
	}
}

// work listens until the bus is stopped.
func (l *listener) work() {
	defer l.close()
	for l.bus.ctx.Err() == nil {
		l.step()
	}
}

// step hears what the port has, and passes on what follows from it and from the time.
func (l *listener) step() {
	bytes, err := l.read()
	now := time.Now()
	if err != nil {
		l.failed(err, now)
	}
	exchanges := l.line.Hear(bytes, now)
	for i := range exchanges {
		l.deliver(&exchanges[i])
	}
	if now.Sub(l.reviewedAt) >= reviewEvery {
		l.reviewedAt = now
		for _, d := range l.devices {
			d.review(now)
		}
		l.reviewLine(now)
	}
}

func (l *listener) open() (err error) {
	l.tap, err = l.bus.collector.openTap(l.bus.wiring)
	l.lastByte = time.Now()
	return err
}

func (l *listener) close() {
	if l.tap != nil {
		_ = l.tap.Close()
		l.tap = nil
	}
}

func (l *listener) read() ([]byte, error) {
	if l.tap == nil && time.Now().Before(l.reopenAt) {
		time.Sleep(listenTick)
		return nil, nil
	} else if l.tap == nil {
		if err := l.open(); err != nil {
			return nil, err
		}
	}
	n, err := l.tap.ReadWithin(l.buffer[:], listenTick)
	if err != nil {
		return nil, err
	}
	l.failures = 0
	if now := time.Now(); n > 0 {
		l.lastByte = now
		l.bus.mu.Lock()
		l.bus.link.meter.add(now, l.bus.line().Transmit(n))
		l.bus.mu.Unlock()
	} else if !l.bus.isSerial() && now.Sub(l.lastByte) > longSilence {
		l.close() // a connection on which we never send can be half-open for good
	}
	return l.buffer[:n], nil
}

func (l *listener) failed(err error, now time.Time) {
	l.close()
	l.line.Interrupted(now)
	l.failures++
	l.reopenAt = now.Add(reopenDelay(l.failures))
	if l.failures >= 2 {
		l.setProblem(err.Error(), "the adapter and its cable, or the gateway's power, address and port")
	}
	if l.failures >= 3 {
		for _, d := range l.devices {
			d.lose(now, wire.LinkError{Err: err})
		}
	}
}

func (l *listener) deliver(x *listen.Exchange) {
	b := l.bus
	b.log.Debug("overheard", "unit", x.Unit, "function", x.Function, "address", x.Address, "count", x.Count,
		"outcome", x.Outcome, "words", x.Words)
	if x.ShowsDevice() {
		l.lastReply, l.countsAtReply = x.Time, l.line.Counts
	}
	b.mu.Lock()
	b.health.Requests++
	switch {
	case x.Unit == listen.Broadcast:
	case x.Outcome == listen.Unanswered:
		b.health.Timeouts++
	case x.Outcome == listen.Damaged:
		b.health.Garbled++
	case x.Outcome == listen.Refused:
		b.health.Exceptions++
	case x.Outcome == listen.Discarded:
		b.health.Discarded++
	}
	b.mu.Unlock()
	for _, d := range l.devices {
		if x.Unit == d.device.Address || x.Unit == listen.Broadcast {
			d.hear(x)
		}
	}
}

// reviewLine says why a port that works gives no exchanges. A master that is merely slow keeps its devices online.
func (l *listener) reviewLine(now time.Time) {
	healthy := now.Sub(l.lastReply) < longSilence
	for _, d := range l.devices {
		healthy = healthy || d.device.contact.Status == StatusOnline
	}
	if l.failures > 0 {
		return
	} else if healthy {
		l.setProblem("", "")
		return
	}
	l.setProblem(l.line.Counts.Since(l.countsAtReply).Diagnose())
}

func (l *listener) setProblem(problem, check string) {
	switch problem {
	case l.problem:
		return
	case "":
		l.bus.log.Info("the bus is back")
	default:
		l.bus.log.Error("the bus gives nothing; still listening", "error", problem, "check", check)
	}
	l.problem = problem
	l.bus.link.setProblem(problem)
	l.bus.link.setCheck(check)
}
