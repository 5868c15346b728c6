package simulator

import (
	"math"
	"time"
)

// SensorState is the health of a TR440's sensor.
type SensorState uint16

// The sensor states. The first three are the values of the sensor's error register.
const (
	SensorOK SensorState = iota
	SensorShortCircuit
	SensorInterrupted
	SensorNotConnected
)

// AlarmState is the value of a TR440's alarm register.
type AlarmState uint16

// The alarm states.
const (
	AlarmOff AlarmState = iota
	AlarmDelayOn
	AlarmOn
	AlarmDelayOff
	AlarmLocked
)

const (
	tr440Program, tr440Unit, tr440Wiring     = 0x00, 0x01, 0x02
	tr440Minima, tr440Maxima, tr440Measured  = 0x1E, 0x23, 0x28
	tr440Errors, tr440Alarms, tr440Relays    = 0x2C, 0x31, 0x35
	tr440Version                             = 0x3B
	tr440Hysteresis, tr440DelayOn            = 1, 2 // offsets in an alarm's settings
	tr440DelayOff, tr440Mode, tr440CoreLimit = 3, 4, 5
)

var (
	tr440AlarmSettings = [4]uint16{0x06, 0x0B, 0x11, 0x17}
	tr440Limits        = []uint16{0x06, 0x0B, 0x10, 0x11, 0x16, 0x17}
	tr440Sentinels     = map[SensorState]uint16{
		SensorShortCircuit: 32767, SensorInterrupted: 32766, SensorNotConnected: 32748,
	}
)

var tr440Profile = profile{
	functions: []uint8{readHolding, writeRegisters}, maxRead: 125, maxWrite: 123,
	refusal: RefuseWithException, replyTime: fixedTime(20 * time.Millisecond), undefined: always(isRefused),
}

func tr440Layout() layout {
	l := layout{}
	l.readOnly(Holding, 0, tr440Version)
	l.settings(by16, between(1, 4), tr440Program)
	l.settings(by16, between(0, 1), tr440Unit)
	l.settings(by16, between(-2, 999), 2, 3, 4, 5)
	l.settings(by16, between(-199, 999), tr440Limits...)
	for _, first := range tr440AlarmSettings {
		l.settings(by16, between(0, 99), first+tr440Hysteresis)
		l.settings(by16, between(0, 999), first+tr440DelayOn, first+tr440DelayOff)
		l.settings(by16, between(-4, -1), first+tr440Mode)
	}
	l.settings(by16, between(0, 999), 0x1C, 0x1D)
	for address := uint16(tr440Minima); address <= tr440Measured; address++ {
		l.settings(by16, between(1, 1), address)
	}
	return l
}

type tr440Sensor struct {
	celsius float64
	held    bool
	fault   SensorState
}

type tr440Alarm struct {
	state AlarmState
	since time.Duration
	held  bool
}

// tr440 watches a transformer whose load rises and falls.
type tr440 struct {
	*environment
	settings       [tr440Minima]uint16
	sensors        [4]tr440Sensor
	minima, maxima [5]float64 // the last is over all sensors
	alarms         [4]tr440Alarm
	tick           ticker
	seconds, shift float64
}

func newTR440(env *environment) *tr440 {
	t := &tr440{environment: env, tick: env.ticker(time.Second), shift: 2 * math.Pi * env.random(1).Float64()}
	for i, value := range []float64{
		1, 0, -1, -1, -1, -1, 110, 20, 0, 0, -2, 130, 5, 0, 0, -2, 140, 150, 5, 0, 0, -2, 160, 170, 5, 0, 0, -1, 0, 0,
	} {
		t.settings[i] = whole(value)
	}
	t.setUnit(bit(0, env.USUnits))
	for i, celsius := range []float64{50, 60, 70, 80} {
		t.sensors[i].celsius = celsius
	}
	if !env.Still {
		t.warm()
	}
	t.restart()
	return t
}

func (t *tr440) advance(to time.Duration) {
	for t.tick.limitBacklog(to); t.tick.next <= to; t.tick.next += t.tick.period {
		t.now = t.tick.next
		t.seconds++
		t.warm()
		t.evaluate()
	}
	t.now = to
	t.evaluate()
}

func (t *tr440) warm() {
	load := 14*math.Sin(2*math.Pi*t.seconds/5400+t.shift) + 4*math.Sin(2*math.Pi*t.seconds/420)
	for i := range t.sensors {
		if !t.sensors[i].held {
			t.sensors[i].celsius = [4]float64{74, 79, 72, 61}[i] + load*[4]float64{1, 1.1, 0.95, 0.6}[i]
		}
	}
}

func (t *tr440) state(sensor uint16) SensorState {
	if signed(t.settings[tr440Wiring+sensor]) == -2 {
		return SensorNotConnected
	}
	return t.sensors[sensor].fault
}

func (t *tr440) degrees(celsius float64) uint16 {
	switch {
	case math.IsInf(celsius, 0):
		return tr440Sentinels[SensorNotConnected]
	case t.settings[tr440Unit] == 1:
		return whole(fahrenheit(celsius))
	}
	return whole(celsius)
}

func (t *tr440) evaluate() {
	for i := range uint16(4) {
		if t.state(i) == SensorOK {
			celsius := t.sensors[i].celsius
			t.minima[i], t.minima[4] = min(t.minima[i], celsius), min(t.minima[4], celsius)
			t.maxima[i], t.maxima[4] = max(t.maxima[i], celsius), max(t.maxima[4], celsius)
		}
	}
	for i := range t.alarms {
		if !t.alarms[i].held {
			t.evaluateAlarm(i)
		}
	}
}

// limit gives the register that an alarm compares a sensor with. In programs 3 and 4, sensor 4 is the core's.
func (t *tr440) limit(alarm int, sensor uint16) (address uint16, watched bool) {
	program, first := t.settings[tr440Program], tr440AlarmSettings[alarm]
	core, forCore := sensor == 3 && program >= 3, alarm == 0 && program == 4 || alarm == 3
	if core && program == 4 && !forCore {
		return first + tr440CoreLimit, true
	}
	return first, core == forCore
}

func (t *tr440) exceeded(alarm, hysteresis int) bool {
	for sensor := range uint16(4) {
		state := t.state(sensor)
		if alarm == 3 && t.settings[tr440Program] != 3 {
			if state == SensorShortCircuit || state == SensorInterrupted {
				return true
			}
		} else if limit, watched := t.limit(alarm, sensor); watched && state == SensorOK &&
			signed(t.degrees(t.sensors[sensor].celsius)) >= signed(t.settings[limit])-hysteresis {
			return true
		}
	}
	return false
}

func (t *tr440) evaluateAlarm(index int) {
	alarm, settings := &t.alarms[index], t.settings[tr440AlarmSettings[index]:]
	enter := func(state AlarmState) { alarm.state, alarm.since = state, t.now }
	waited := func(delay int) bool { return (t.now-alarm.since).Seconds()*t.Speed >= float64(settings[delay]) }

	hysteresis := 0
	if alarm.state == AlarmOn {
		hysteresis = int(settings[tr440Hysteresis])
	}
	switch over := t.exceeded(index, hysteresis); {
	case over && alarm.state == AlarmOff:
		enter(AlarmDelayOn)
	case over && alarm.state >= AlarmDelayOff:
		enter(AlarmOn)
	case !over && alarm.state == AlarmDelayOn:
		enter(AlarmOff)
	case !over && alarm.state == AlarmOn:
		enter(AlarmDelayOff)
	}
	switch latching := signed(settings[tr440Mode]) <= -3; {
	case alarm.state == AlarmDelayOn && waited(tr440DelayOn):
		enter(AlarmOn)
	case alarm.state == AlarmDelayOff && waited(tr440DelayOff) && latching:
		enter(AlarmLocked)
	case alarm.state == AlarmDelayOff && waited(tr440DelayOff):
		enter(AlarmOff)
	}
}

func (t *tr440) temperatureWord(sensor uint16, celsius float64) uint16 {
	if sensor < 4 && t.state(sensor) != SensorOK {
		return tr440Sentinels[t.state(sensor)]
	}
	return t.degrees(celsius)
}

func (t *tr440) word(_ Table, address uint16) uint16 {
	switch {
	case address < tr440Minima:
		return t.settings[address]
	case address < tr440Maxima:
		return t.temperatureWord(address-tr440Minima, t.minima[address-tr440Minima])
	case address < tr440Measured:
		return t.temperatureWord(address-tr440Maxima, t.maxima[address-tr440Maxima])
	case address < tr440Errors:
		return t.temperatureWord(address-tr440Measured, t.sensors[address-tr440Measured].celsius)
	case address < tr440Errors+4 && t.state(address-tr440Errors) != SensorNotConnected:
		return uint16(t.state(address - tr440Errors))
	case address >= tr440Alarms && address < tr440Relays:
		return uint16(t.alarms[address-tr440Alarms].state)
	case address >= tr440Relays && address < tr440Relays+4:
		quiescent := signed(t.settings[tr440AlarmSettings[address-tr440Relays]+tr440Mode])%2 != 0
		return bit(0, t.alarms[address-tr440Relays].state >= AlarmOn != quiescent)
	case address == tr440Version:
		return 4
	}
	return 0
}

// setUnit converts the limits, so that they mean what they meant.
func (t *tr440) setUnit(unit uint16) {
	if unit == t.settings[tr440Unit] {
		return
	}
	convert := [2]func(float64) float64{celsius, fahrenheit}[unit]
	for _, address := range tr440Limits {
		t.settings[address] = whole(clamp(convert(float64(signed(t.settings[address]))), -199, 999))
	}
	t.settings[tr440Unit] = unit
}

func (t *tr440) write(_ Table, address uint16, words []uint16) {
	switch {
	case address == tr440Unit:
		t.setUnit(words[0])
	case address < tr440Minima:
		t.settings[address] = words[0]
	case address < tr440Maxima:
		t.minima[address-tr440Minima] = math.Inf(1)
	case address < tr440Measured:
		t.maxima[address-tr440Maxima] = math.Inf(-1)
	default:
		for i := range t.alarms {
			if t.alarms[i].state == AlarmLocked {
				t.alarms[i].state = AlarmOff
			}
		}
	}
	t.evaluate()
}

func (t *tr440) restart() {
	for i := range t.minima {
		t.minima[i], t.maxima[i] = math.Inf(1), math.Inf(-1)
	}
	t.alarms = [4]tr440Alarm{}
	t.evaluate()
}
