package collector

import (
	"errors"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
)

// line is a bus's own wire.Line, or a relay.Line to another collector's.
type line interface {
	Open() error
	Close()
	Try(*wire.Request) ([]uint16, error)
	Timeout(*wire.Request) time.Duration
	SecondMaster() bool
	GatewayWait() time.Duration
	Overheard() []int
}

// link is the one way onto a bus's wire. It counts the requests, and keeps the state of the port.
type link struct {
	line   line
	serial bool
	// baud is 0 on Modbus TCP with no serial line behind it.
	baud   int
	parity string
	health *healthBoard
	log    *slog.Logger

	// failures counts those of the port in a row; it is left alone until reopenAt.
	failures int
	reopenAt time.Time
	// arrived is when the last reply came.
	arrived time.Time
	noise   noiseWatch
}

// exchange is how one request ended.
type exchange struct {
	words []uint16
	err   error
	ended time.Time
	// answered says that the reply shows that the device is there.
	answered bool
	// portLost says that no device can be reached, and portBack that the port works again and may lead to other devices.
	portLost, portBack bool
}

func (l *link) resting(now time.Time) bool { return now.Before(l.reopenAt) }

// down reports whether the port has failed more than once. One failure is often a gateway that closed an idle
// connection.
func (l *link) down() bool { return l.failures >= 2 }

// try makes a request where the watchdog and the load meter see it.
func (l *link) try(r *wire.Request) exchange {
	l.health.beginRequest(time.Now())
	words, err := l.line.Try(r)
	now := time.Now()
	l.health.endRequest(now, !notAsked(err), l.line.SecondMaster())
	return exchange{words: words, err: err, ended: now}
}

// send makes a request to the device with this index on the bus.
func (l *link) send(device int, r *wire.Request) exchange {
	x := l.try(r)
	l.arrived = values.Earliest(r.Arrived, x.ended)
	if notAsked(x.err) {
		x.words = nil
		if isLinkError(x.err) {
			l.failed(x.err, x.ended)
			x.portLost = l.failures >= 3
		}
		return x
	}
	code, isException := wire.Code(x.err)
	x.answered = x.err == nil || isException && code.Permanent()
	x.portBack = l.down() || l.failures > 0 && l.serial // adapters can swap names while they are unplugged
	l.health.countOwn(device, x)
	l.works()
	return x
}

// sendRelayed makes a command's read, which changes no count and no device's state.
func (l *link) sendRelayed(r *wire.Request) ([]uint16, error) {
	x := l.try(r)
	// Polling must learn of an unplugged port, since another adapter may come back under its name.
	if isLinkError(x.err) && l.serial && l.failures == 0 {
		l.failed(x.err, x.ended)
	}
	return x.words, x.err
}

func (l *link) failed(err error, now time.Time) {
	l.failures++
	l.reopenAt = now.Add(wire.ReopenDelay(l.failures))
	if l.failures == 2 {
		l.log.Error("the bus is down; trying again until it is back", "error", err, "check", l.advice())
	}
	if l.down() {
		l.health.SetProblem(err.Error(), l.advice())
	}
}

func (l *link) works() {
	if l.down() {
		l.log.Info("the bus is back")
		l.health.SetProblem("", "")
	}
	l.failures = 0
}

// advice says what to check when the port or connection fails.
func (l *link) advice() string {
	if l.serial {
		return "the adapter and its cable"
	}
	return "the gateway's power, address and port"
}

func isSilence(err error) bool { return errors.Is(err, wire.ErrSilent) }

func isLinkError(err error) bool {
	_, failed := errors.AsType[wire.LinkError](err)
	return failed
}

// notAsked reports whether a request ended for a reason that says nothing of the device.
func notAsked(err error) bool {
	_, blocked := errors.AsType[wire.Blocked](err)
	return blocked || isLinkError(err)
}

// noiseWatch says once when many replies are damaged or missing, and once when that is over.
type noiseWatch struct {
	replies, damaged int
	warned           bool
}

func (n *noiseWatch) note(log *slog.Logger, damaged bool) {
	const window, tolerated = 200, 5
	n.replies++
	if damaged {
		n.damaged++
	}
	if n.damaged > tolerated && !n.warned {
		n.warned = true
		log.Warn("many replies are damaged or missing, and each holds up its read for some seconds",
			"check", "termination, shield and ground; two devices with one address; a second master; "+
				"replies slower than `timeout`")
	}
	if n.replies == window {
		if n.warned && n.damaged == 0 {
			n.warned = false
			log.Info("replies are clean again")
		}
		n.replies, n.damaged = 0, 0
	}
}
