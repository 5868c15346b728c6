package rules

import (
	"cmp"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
)

// To add a built-in rule, give it a name, its limits, its key and its row, all in this file.
// Its logic is the row's start function: see Device for what that can ask to be told of.

// The names of the built-in rules.
const (
	RepeatedLockouts   = "repeated_lockouts"
	RepeatedFaults     = "repeated_faults"
	ShortCycling       = "short_cycling"
	WeakFlame          = "weak_flame"
	FlameDrift         = "flame_drift"
	StartDrift         = "start_drift"
	RelayTrip          = "relay_trip"
	CriticalEvent      = "critical_event"
	SensorFault        = "sensor_fault"
	DeviceOffline      = problem.RuleDeviceOffline
	DeviceProblem      = "device_problem"
	RemoteWithoutLease = "remote_without_lease"
	// OutputFailing is about no device, and so has no row: see Outputs.
	OutputFailing = problem.RuleOutputFailing
)

// Limits are those of the built-in rules.
type Limits struct {
	RepeatedLockouts, RepeatedFaults, ShortCycling Count
	// WeakFlameBelow is a flame signal in %, and FlameDriftDrop a fall in % of the usual signal.
	WeakFlameBelow, FlameDriftDrop float64
	// StartDriftLonger is how much longer than usual a phase must take, in %.
	StartDriftLonger                                           float64
	WeakFlameFor, OfflineFor, ProblemFor, RemoteFor, OutputFor time.Duration
}

// Keys are those of the built-in rules in the config's `alerts`.
type Keys struct {
	RepeatedLockouts   countKeys      `key:"repeated_lockouts" doc:"Too many lockouts."`
	RepeatedFaults     countKeys      `key:"repeated_faults" doc:"Too many faults that the burner recovers from."`
	ShortCycling       countKeys      `key:"short_cycling" doc:"Too many starts."`
	WeakFlame          weakFlameKeys  `key:"weak_flame" doc:"A low flame signal in operation."`
	FlameDrift         flameDriftKeys `key:"flame_drift" doc:"A flame signal well below the burner's usual one."`
	StartDrift         startDriftKeys `key:"start_drift" doc:"A phase of the start that takes longer than it used to, or more aborted starts."`
	RelayTrip          Switch         `key:"relay_trip" doc:"A temperature relay's trip."`
	CriticalEvent      Switch         `key:"critical_event" doc:"A critical event of any other map."`
	SensorFault        Switch         `key:"sensor_fault" doc:"A broken sensor."`
	DeviceOffline      lastingKeys    `key:"device_offline" doc:"A device that stays silent."`
	DeviceProblem      lastingKeys    `key:"device_problem" doc:"A device that answers, but does not fit its map."`
	RemoteWithoutLease lastingKeys    `key:"remote_without_lease" doc:"A burner in remote mode that this collector does not hold."`
	OutputFailing      outputKeys     `key:"output_failing" doc:"A destination, or the store, that keeps failing."`
}

// limits returns those that the keys give, or else the defaults.
func (k *Keys) limits() Limits {
	return Limits{
		RepeatedLockouts: k.RepeatedLockouts.or(Count{2, 24 * time.Hour}),
		RepeatedFaults:   k.RepeatedFaults.or(Count{4, 24 * time.Hour}),
		ShortCycling:     k.ShortCycling.or(Count{10, time.Hour}),
		WeakFlameBelow:   cmp.Or(k.WeakFlame.Below, 40),
		WeakFlameFor:     or(k.WeakFlame.For, 2*time.Minute),
		FlameDriftDrop:   cmp.Or(k.FlameDrift.Drop, 15),
		StartDriftLonger: cmp.Or(k.StartDrift.Longer, 25),
		OfflineFor:       or(k.DeviceOffline.For, time.Minute),
		ProblemFor:       or(k.DeviceProblem.For, time.Minute),
		RemoteFor:        or(k.RemoteWithoutLease.For, time.Minute),
		OutputFor:        or(k.OutputFailing.For, time.Minute),
	}
}

// builtIn is a rule that watches each device which it applies to.
type builtIn struct {
	name, severity string
	keys           *Switch
	// start sets the rule to work on a device, if it applies there.
	start func(d *Device, rule string)
	// check says what to look at first. For an alert that repeats a map's event, the map says it.
	check string
}

func builtIns(k *Keys) []builtIn {
	const critical, warning = devicemaps.SeverityCritical, devicemaps.SeverityWarning
	return []builtIn{
		{RepeatedLockouts, critical, &k.RepeatedLockouts.Switch, startCounter,
			"Resetting has not cured it. Compare the codes and phases, and have the burner serviced."},
		{RepeatedFaults, warning, &k.RepeatedFaults.Switch, startCounter,
			"It still recovers by itself. Find the cause of the faults before one ends in a lockout."},
		{ShortCycling, warning, &k.ShortCycling.Switch, startCounter,
			"Check the controller's switching differential, the water flow, and whether low fire is above the load."},
		{WeakFlame, warning, &k.WeakFlame.Switch, startWeakFlame,
			"Check the flame detector for dirt, wear and position, and then the combustion setting."},
		{FlameDrift, warning, &k.FlameDrift.Switch, startDrift,
			"Clean the flame detector and check its position, before the burner loses its flame."},
		{StartDrift, warning, &k.StartDrift.Switch, startStartDrift,
			"Check the actuators, dampers and pressure switches that the start waits for. " +
				"If a setting was changed, `collector silence DEVICE --end --relearn` has it learned anew."},
		{RelayTrip, critical, &k.RelayTrip, startMirrors, ""},
		{CriticalEvent, critical, &k.CriticalEvent, startMirrors, ""},
		{SensorFault, warning, &k.SensorFault, startMirrors, ""},
		{DeviceOffline, warning, &k.DeviceOffline.Switch, startOffline,
			"Check its power and the wiring of the bus. The collector's log gives the likely causes."},
		{DeviceProblem, warning, &k.DeviceProblem.Switch, startDeviceProblem,
			"Check the device's `map` and `address` in the config, and whether a control or an adapter was exchanged."},
		{RemoteWithoutLease, warning, &k.RemoteWithoutLease.Switch, startRemote,
			"Find out who controls it. If nobody does, " +
				"`collector write -c FILE --force DEVICE remote_mode local` returns it to local."},
	}
}
