// Package control decides what is written to a device: the guards on every write, and remote control
// as a lease. Commands wait in a Queue, and a Controller turns each into Steps that the shell carries out.
// It does no I/O and reads no clock.
package control

import (
	"fmt"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// Settings are the config's rules for one device.
type Settings struct {
	// Writable names the only points that may be written.
	Writable map[string]Bounds
	// EEPROMBudget is the most writes to one EEPROM register in 24 hours.
	EEPROMBudget int
	// Lease is how long remote control lasts after the last command.
	Lease time.Duration
}

// Controller guards the writes to one device.
type Controller struct {
	// Lease and EEPROM are the state that a Store step puts on disk.
	Lease  Lease
	EEPROM EEPROMWrites

	settings Settings
	values   *values.Table
	remote   *devicemaps.Remote
	report   event.Report

	// listeningSince is when we could first hear a commander on the network. A pause before that proves nothing.
	listeningSince time.Time
	// localSince and remoteSince are when the present run of readings of that mode began.
	localSince, remoteSince time.Time
	remoteWithoutLease      bool

	// setpointDoubted says that the setpoint in force has read as outside the bounds.
	setpointDoubted bool

	// written holds clients' last writes, by the first point of their register.
	written map[*devicemaps.Point]writtenValue
	// refusedSince is when the present run of refused commands from the client with the lease began.
	refusedSince time.Time
	// owed is nil unless a stop of this lease has yet to reach the burner.
	owed *owedStop

	// endReason is why the lease is ending, and retryAt when to try again.
	endReason     string
	retryAt       time.Time
	releaseFailed bool
}

// New returns a controller that holds no lease.
func New(settings Settings, table *values.Table, eeprom EEPROMWrites, now time.Time) *Controller {
	return &Controller{
		Lease: Lease{State: Free}, EEPROM: eeprom, settings: settings, values: table, remote: table.Map.Remote,
		listeningSince: now,
	}
}

// Resume takes over a stored lease. A wrong clock cannot make it last longer than a new one.
func (c *Controller) Resume(l Lease, now time.Time) {
	l.Until, l.LastRequest = values.Earliest(l.Until, now.Add(c.settings.Lease)), values.Earliest(l.LastRequest, now)
	if limit := now.Add(lateWriteLimit); l.SwitchMayLand.After(limit) {
		l.SwitchMayLand = limit
	}
	// The setpoint in force may be outside bounds that have changed since.
	if l.MayBeRemote() && l.Bounds != "" && l.Bounds != c.boundsText() {
		l.on(changeStarts)
	}
	c.Lease, c.endReason = l, ""
}

// Inherit takes over a lease that was taken on this unit under another device's name. Its commander is not ours, so it
// ends.
func (c *Controller) Inherit(l Lease, now time.Time) {
	l.on(leaseEnds)
	c.Lease = Lease{State: l.State, Until: now, LastRequest: now, Foreign: true}
	c.endReason = "the burner was in remote mode under another device's name"
}

// UnitReplaced forgets the unit that was here. A commander that has been sending all along must not drive the new one.
// The EEPROM writes still count, since the old unit may come back.
func (c *Controller) UnitReplaced(now time.Time) {
	c.written = nil
	if c.remote != nil {
		c.Lease.on(unitReplaced)
		c.Lease = Lease{State: c.Lease.State, LastRequest: now}
	}
}

// TakeReport returns what has to be told since the last call.
func (c *Controller) TakeReport() event.Report {
	report := c.report
	c.report = event.Report{}
	return report
}

// RemoteWithoutLease reports whether the burner is in remote mode, and not by our doing.
func (c *Controller) RemoteWithoutLease() bool { return c.remoteWithoutLease && !c.Lease.MayBeRemote() }

// Observe takes a reading of the mode.
func (c *Controller) Observe(mode int64, now time.Time) {
	c.watchLateSwitch(mode == c.remote.Local, now)
	if mode == c.remote.Local {
		c.localSince, c.remoteSince, c.remoteWithoutLease = values.Earliest(c.localSince, now), time.Time{}, false
		c.Lease.on(readsLocal)
		return
	}
	c.localSince, c.remoteSince = time.Time{}, values.Earliest(c.remoteSince, now)
	c.Lease.on(readsRemote)
	// It takes two readings, since one may be false.
	if !c.Lease.MayBeRemote() && !c.remoteWithoutLease && now.Sub(c.remoteSince) >= time.Second {
		c.remoteWithoutLease = true
		c.report.Log(slog.LevelWarn,
			"the burner is in remote mode without a lease of this collector, and polling keeps its own timeout from ending that",
			"check", fmt.Sprintf("who commands it; `collector write --force DEVICE %s local` returns it to local",
				c.remote.Mode.Name))
	}
}

// ObserveSetpoints looks at the setpoint in force. It can leave its bounds without a write, as when its unit is changed
// at the burner.
func (c *Controller) ObserveSetpoints() {
	if c.Lease.State != Held {
		return
	}
	operation := c.values.Sample(c.remote.Operation)
	for p, follows := range c.remote.Targets {
		standing := c.values.Sample(p)
		if (c.remote.Operation == nil || operation.Good() && operation.Int == follows) && standing.Good() &&
			c.settings.Writable[p.Name].breach(standing.In(c.Lease.Units)) != "" {
			c.setpointDoubted = true
		}
	}
}

// Heard notes that the commander has asked for remote control, whatever becomes of the request.
// One on this machine is heard even while no collector runs.
func (c *Controller) Heard(at time.Time, onThisMachine bool) {
	if onThisMachine && at.Sub(c.Lease.LastRequest) >= c.settings.Lease || !at.Before(c.pauseEnd()) {
		c.commanderPaused()
	}
	if at.After(c.Lease.LastRequest) {
		c.Lease.LastRequest = at
	}
}

// pauseEnd is when the commander will have been silent for a whole lease.
func (c *Controller) pauseEnd() time.Time {
	if c.Lease.LastRequest.Before(c.listeningSince) {
		return c.listeningSince.Add(c.settings.Lease)
	}
	return c.Lease.LastRequest.Add(c.settings.Lease)
}

func (c *Controller) commanderPaused() {
	c.Lease.on(commanderPause)
	if c.Lease.State == Free || c.Lease.State == Releasing {
		c.Lease.Off = nil
	}
}

// boundsText states the bounds of all setpoints.
func (c *Controller) boundsText() (text string) {
	for _, p := range c.values.Map.Points {
		if _, isTarget := c.remote.Targets[p]; isTarget {
			text += p.Name + " " + c.settings.Writable[p.Name].String() + ";"
		}
	}
	return text
}
