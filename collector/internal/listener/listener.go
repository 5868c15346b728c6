// Package listener runs a line on which another master makes all requests. It has the port, the clock and the log, and
// no way to send. Package listen decides what the bytes mean.
package listener

import (
	"context"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/frame"
)

const (
	// tick is the longest that a listener waits for bytes before it lets time pass.
	tick = 100 * time.Millisecond
	// reviewEvery is how often it looks for what has gone stale.
	reviewEvery = 500 * time.Millisecond
	// longSilence is how long a line may give no exchange before that is a problem, and a gateway is dialled anew.
	longSilence = 30 * time.Second
)

// Device takes what is heard of one address.
type Device interface {
	// Hear gets each exchange with the device, and each write to all devices.
	Hear(*listen.Exchange)
	// Review is called about twice a second.
	Review(now time.Time)
	// Lose is called when the port has failed.
	Lose(now time.Time, why error)
	Online() bool
}

// Health takes how the line is doing.
type Health interface {
	CountOverheard(*listen.Exchange)
	// AddLoad counts a time in which the line was taken.
	AddLoad(now time.Time, busy time.Duration)
	// SetProblem gets two empty texts once the line works again.
	SetProblem(problem, check string)
}

// OpenTap opens a port for reading only.
type OpenTap func(wire.Settings) (*wire.Tap, error)

// Listener hears one line. It belongs to one goroutine.
type Listener struct {
	settings wire.Settings
	openTap  OpenTap
	health   Health
	log      *slog.Logger
	devices  []addressed

	tap    *wire.Tap // nil while the port is closed
	line   listen.Line
	buffer [4 * frame.Longest]byte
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

type addressed struct {
	Device
	address int
}

// New returns a listener with no devices, whose port is not yet open.
func New(settings wire.Settings, openTap OpenTap, health Health, log *slog.Logger) *Listener {
	return &Listener{settings: settings, openTap: openTap, health: health, log: log, lastReply: time.Now()}
}

// Add has a device told of the exchanges with an address.
func (l *Listener) Add(address int, d Device) { l.devices = append(l.devices, addressed{d, address}) }

// Run listens until the context ends. After a panic it can be called again.
func (l *Listener) Run(ctx context.Context) {
	defer func() {
		l.Close()
		l.line = listen.Line{Counts: l.line.Counts}
		l.problem = "an internal error" // the only reason to run again
	}()
	for ctx.Err() == nil {
		l.Step()
	}
}

// WhyNoReply says what is wrong with the line and what to check, if no device has been heard at all.
func (l *Listener) WhyNoReply() (why presence.Explained, noReply bool) {
	why.Text, why.Check = l.line.Counts.Diagnose()
	return why, l.countsAtReply.Replies == 0
}

// Step waits briefly for bytes, passes on the exchanges in them, and lets the devices see the time.
func (l *Listener) Step() {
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
			d.Review(now)
		}
		l.reviewLine(now)
	}
}

// Open opens the port. Step does that by itself, but does not return the error.
func (l *Listener) Open() (err error) {
	l.tap, err = l.openTap(l.settings)
	l.lastByte = time.Now()
	return err
}

// Close closes the port.
func (l *Listener) Close() {
	if l.tap != nil {
		_ = l.tap.Close()
		l.tap = nil
	}
}

func (l *Listener) read() ([]byte, error) {
	if l.tap == nil && time.Now().Before(l.reopenAt) {
		time.Sleep(tick)
		return nil, nil
	} else if l.tap == nil {
		if err := l.Open(); err != nil {
			return nil, err
		}
	}
	n, err := l.tap.ReadWithin(l.buffer[:], tick)
	if err != nil {
		return nil, err
	}
	l.failures = 0
	if now := time.Now(); n > 0 {
		l.lastByte = now
		l.health.AddLoad(now, l.settings.Transmit(n))
	} else if !l.settings.IsSerial() && now.Sub(l.lastByte) > longSilence {
		l.Close() // a connection on which we never send can be half-open for good
	}
	return l.buffer[:n], nil
}

func (l *Listener) failed(err error, now time.Time) {
	l.Close()
	l.line.Interrupted(now)
	l.failures++
	l.reopenAt = now.Add(wire.ReopenDelay(l.failures))
	if l.failures >= 2 {
		l.setProblem(err.Error(), "the adapter and its cable, or the gateway's power, address and port")
	}
	if l.failures >= 3 {
		for _, d := range l.devices {
			d.Lose(now, wire.LinkError{Err: err})
		}
	}
}

func (l *Listener) deliver(x *listen.Exchange) {
	l.log.Debug("overheard", "unit", x.Unit, "function", x.Function, "address", x.Address, "count", x.Count,
		"outcome", x.Outcome, "words", x.Words)
	if x.ShowsDevice() {
		l.lastReply, l.countsAtReply = x.Time, l.line.Counts
	}
	l.health.CountOverheard(x)
	for _, d := range l.devices {
		if x.Unit == d.address || x.Unit == listen.Broadcast {
			d.Hear(x)
		}
	}
}

// reviewLine says why a port that works gives no exchanges. A master that is merely slow keeps its devices online.
func (l *Listener) reviewLine(now time.Time) {
	healthy := now.Sub(l.lastReply) < longSilence
	for _, d := range l.devices {
		healthy = healthy || d.Online()
	}
	if l.failures > 0 {
		return
	} else if healthy {
		l.setProblem("", "")
		return
	}
	l.setProblem(l.line.Counts.Since(l.countsAtReply).Diagnose())
}

func (l *Listener) setProblem(problem, check string) {
	switch problem {
	case l.problem:
		return
	case "":
		l.log.Info("the bus is back")
	default:
		l.log.Error("the bus gives nothing; still listening", "error", problem, "check", check)
	}
	l.problem = problem
	l.health.SetProblem(problem, check)
}
