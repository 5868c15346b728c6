package simulator

import (
	"fmt"
	"slices"
)

type hasBurner interface{ core() *burner }

// IsBurner reports whether the device is an LMV. The burner controls panic on any other.
func (d *Device) IsBurner() bool {
	_, ok := d.model.(hasBurner)
	return ok
}

// lockModel locks the device and returns its model, which must be of the kind that a control is for.
func lockModel[M any](d *Device) M {
	m, ok := d.model.(M)
	if !ok {
		panic(fmt.Sprintf("simulator: a %s has no such control", d.family))
	}
	d.lock()
	return m
}

// Lockout locks a burner out until Reset, by way of Options.SafetyPhase. It reports false if it is locked out already.
func (d *Device) Lockout(code, diagnostic uint16) bool {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	return b.lockOut(code, diagnostic)
}

// Reset presses a burner's reset button. A Still burner then stays in standby.
func (d *Device) Reset() {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	b.reset()
}

// Fault gives a burner an error of class 3, which is no lockout, until ClearFault. Unless it is Still,
// it shuts down and waits. It reports false if the burner is locked out.
func (d *Device) Fault(code, diagnostic uint16) bool {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	return b.fault(code, diagnostic)
}

// ClearFault ends a burner's fault.
func (d *Device) ClearFault() {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	b.clearFault()
}

// SetPhase puts a burner that is not locked out into a phase, with all that goes with it. Leaving standby (12) counts
// as a start.
func (d *Device) SetPhase(phase uint16) {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	if !b.lockingOrLocked() {
		b.enter(phase)
	}
}

// Lockouts returns every lockout so far, oldest first. It is empty for a device that is no burner.
func (d *Device) Lockouts() []Lockout {
	if !d.IsBurner() {
		return nil
	}
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	return slices.Clone(b.lockouts)
}

// SetTemperature holds a TR440's sensor, 1 to 4, at a temperature in °C. With the factory settings,
// alarm 1 (fan) comes at 110, alarm 2 at 130 and alarm 3 (trip) at 150.
func (d *Device) SetTemperature(sensor int, celsius float64) {
	t := lockModel[*tr440](d)
	defer d.mu.Unlock()
	t.sensors[sensor-1].celsius, t.sensors[sensor-1].held = celsius, true
	t.evaluate()
}

// SetSensor breaks, removes or mends a TR440's sensor, 1 to 4.
func (d *Device) SetSensor(sensor int, state SensorState) {
	t := lockModel[*tr440](d)
	defer d.mu.Unlock()
	t.sensors[sensor-1].fault = state
	t.evaluate()
}

// SetAlarm holds a TR440's alarm, 1 to 4, in a state. AlarmOff gives it back to the temperatures,
// and AlarmLocked lasts until a master resets it.
func (d *Device) SetAlarm(alarm int, state AlarmState) {
	t := lockModel[*tr440](d)
	defer d.mu.Unlock()
	t.alarms[alarm-1] = tr440Alarm{state: state, since: t.now, held: state != AlarmOff && state != AlarmLocked}
	t.evaluate()
}
