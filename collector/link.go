package collector

import (
	"errors"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
)

// link is the one way onto a bus's wire. It keeps the counts, and the state of the port.
type link struct {
	bus  *bus
	line line
	// failures counts those of the port in a row; it is left alone until reopenAt.
	failures int
	reopenAt time.Time
	// arrived is when the last reply came.
	arrived time.Time
	noise   noiseWatch

	// The bus's mu guards these.
	meter       loadMeter
	askingSince time.Time
}

func (l *link) resting(now time.Time) bool { return now.Before(l.reopenAt) }

// down reports whether the port has failed more than once. One failure is often a gateway that closed an idle
// connection.
func (l *link) down() bool { return l.failures >= 2 }

// try makes a request where the watchdog and the load meter see it. It also returns when the request ended.
func (l *link) try(r *wire.Request) ([]uint16, time.Time, error) {
	b, started := l.bus, time.Now()
	b.mu.Lock()
	l.askingSince = started
	b.mu.Unlock()
	words, err := l.line.Try(r)
	now := time.Now()
	b.mu.Lock()
	defer b.mu.Unlock()
	l.askingSince, b.health.SecondMaster = time.Time{}, l.line.SecondMaster()
	if !notAsked(err) {
		l.meter.add(now, now.Sub(started))
	}
	return words, now, err
}

// send makes a request to one of the bus's devices.
func (l *link) send(d *device, r *wire.Request) ([]uint16, error) {
	words, now, err := l.try(r)
	l.arrived = values.Earliest(r.Arrived, now)
	if notAsked(err) {
		if isLinkError(err) {
			l.failed(err, now)
		}
		return nil, err
	}
	code, isException := wire.Code(err)
	answered := err == nil || isException && code.Permanent()
	l.count(d, err, answered, now)
	l.works(now)
	if answered {
		d.answered(now)
	}
	return words, err
}

func (l *link) count(d *device, err error, answered bool, now time.Time) {
	b := l.bus
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Requests++
	switch _, isException := wire.Code(err); {
	case err == nil:
	case isSilence(err):
		b.health.Timeouts++
	case isException:
		b.health.Exceptions++
	default:
		b.health.Garbled++
	}
	d.health.count(err != nil, answered, now)
}

// sendRelayed makes a command's read, which changes no count and no device's state.
func (l *link) sendRelayed(r *wire.Request) ([]uint16, error) {
	words, now, err := l.try(r)
	// Polling must learn of an unplugged port, since another adapter may come back under its name.
	if isLinkError(err) && l.bus.isSerial() && l.failures == 0 {
		l.failed(err, now)
	}
	return words, err
}

// reopenDelay is how long a port is left alone after so many failures in a row.
func reopenDelay(failures int) time.Duration {
	return min(time.Duration(failures-1)*time.Second, 5*time.Second)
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

func (l *link) failed(err error, now time.Time) {
	l.failures++
	l.reopenAt = now.Add(reopenDelay(l.failures))
	if l.failures == 2 {
		l.bus.log.Error("the bus is down; trying again until it is back", "error", err, "check", l.advice())
	}
	if l.down() {
		l.setProblem(err.Error())
		l.setCheck(l.advice())
	}
	if l.failures >= 3 {
		for _, d := range l.bus.devices {
			d.goOffline(now, err)
		}
	}
}

func (l *link) works(now time.Time) {
	if l.down() {
		l.bus.log.Info("the bus is back")
		l.setProblem("")
	}
	// Adapters can swap names while they are unplugged.
	if l.down() || l.failures > 0 && l.bus.isSerial() {
		for _, d := range l.bus.devices {
			d.contact.ProbeAt = now
			d.readConstantsAgain(now)
		}
	}
	l.failures = 0
}

func (l *link) setProblem(problem string) {
	l.bus.mu.Lock()
	defer l.bus.mu.Unlock()
	l.bus.health.Problem = problem
	if problem == "" {
		l.bus.health.Check = ""
	}
}

func (l *link) setCheck(check string) {
	l.bus.mu.Lock()
	defer l.bus.mu.Unlock()
	l.bus.health.Check = check
}

// advice says what to check when the port or connection fails.
func (l *link) advice() string {
	if l.bus.isSerial() {
		return "the adapter and its cable"
	}
	return "the gateway's power, address and port"
}
