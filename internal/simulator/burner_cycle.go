package simulator

import (
	"math"
	"slices"
	"time"
)

const (
	burnerStep = 200 * time.Millisecond

	phaseHoming    = 10
	phaseStandby   = 12
	phaseOperation = 60
	phaseAfterburn = 70

	lowFire       = 20.0 // percent
	usualSetpoint = 80.0 // °C
	startBelow    = 3.0  // K under the setpoint
	stopAbove     = 4.0  // K over it
	heatCapacity  = 750  // seconds at 1 % of output that warm the boiler by 1 K
)

// stage is a phase and its usual length in seconds.
type stage struct {
	phase   uint16
	seconds float64
}

// process is the state of the boiler and the flame.
type process struct {
	phase        uint16
	phaseLeft    float64 // seconds
	controllerOn bool
	outputLimit  float64

	output, flame, oxygen, fanSpeed float64 // percent
	fuelAngle, airAngle             float64
	boiler, flue                    float64 // °C

	seconds, loadPeriod, loadShift, loadDrift float64
}

func (b *burner) startProcess() {
	b.outputLimit, b.loadPeriod, b.loadShift = 100, 1200+600*b.noise.Float64(), 2*b.noise.Float64()
	if b.Still {
		b.boiler, b.controllerOn = 78, true
		b.enter(phaseOperation)
		return
	}
	b.boiler, b.flue, b.oxygen = usualSetpoint-startBelow-0.5, 60, 20.9
	b.enter(phaseStandby)
	b.phaseLeft += 6 * b.noise.Float64()
}

func (b *burner) within(first, last uint16) bool { return b.phase >= first && b.phase <= last }

func (b *burner) fanOn() bool         { return b.within(22, 78) }
func (b *burner) airProven() bool     { return b.within(24, 78) }
func (b *burner) igniting() bool      { return b.within(38, 40) }
func (b *burner) fuelOpen() bool      { return b.within(40, 62) }
func (b *burner) pilotOpen() bool     { return b.within(40, 50) }
func (b *burner) mainValveOpen() bool { return b.within(50, 62) }

// stage is 1 to 3 while fuel flows, and otherwise 0.
func (b *burner) stage() int { return int(math.Ceil(b.output * 3 / 100.1)) }

func (b *burner) outputWord() uint16 {
	if b.staged && b.output > 0 {
		return uint16(1000 + b.stage())
	}
	return tenths(b.output)
}

// heat is the output in percent that really flows, which has only three levels on a multistage burner.
func (b *burner) heat() float64 {
	if b.staged {
		return [4]float64{0, 30, 65, 100}[b.stage()]
	}
	return b.output
}

// flameSignal flickers more as the flame weakens.
func (b *burner) flameSignal() float64 {
	flicker := 0.25 * b.flameWeakness * math.Sin(1.3*b.seconds) * math.Sin(0.31*b.seconds)
	return b.flame * (1 - b.flameWeakness) * (1 + flicker)
}

// throughput is in m³/h of gas or l/h of oil.
func (b *burner) throughput() float64 { return b.heat() * [2]float64{2, 1.9}[b.fuel] }

func (b *burner) stageIndex() int {
	return slices.IndexFunc(b.kind.sequence, func(s stage) bool { return s.phase == b.phase })
}

func (b *burner) enter(phase uint16) {
	if b.phase == phaseStandby && phase > phaseStandby {
		b.starts++
		b.resettableStarts++
		b.fuelStarts[b.fuel]++
	}
	b.phase, b.phaseLeft = phase, 0
	if i := b.stageIndex(); i >= 0 {
		b.phaseLeft = b.kind.sequence[i].seconds
	}
	if b.Still {
		b.move(1e6, 63.4, 0)
	} else {
		b.move(0, b.output, 0)
	}
}

func (b *burner) step() {
	const dt = float64(burnerStep) / float64(time.Second)
	b.seconds += dt
	b.loadDrift += (b.noise.Float64()-0.5)*0.3 - b.loadDrift*dt/120
	load := clamp(40+38*math.Sin(2*math.Pi*b.seconds/b.loadPeriod+b.loadShift)+b.loadDrift, 3, 90)
	b.boiler = clamp(b.boiler+(b.heat()-load)*dt/heatCapacity, 20, 105)

	shortfall := b.setpoint() - b.boiler
	b.controllerOn = shortfall > startBelow || b.controllerOn && shortfall > -stopAbove
	target, wanted := load+8*shortfall, b.controllerOn
	if percent, commanded := b.commandedOutput(); commanded {
		target, wanted = percent, percent > 0
		b.controllerOn = true
	}
	target, wanted = b.steerStory(target, wanted)
	b.runSequence(dt, wanted && !b.faulted)
	b.move(dt, clamp(target, lowFire, max(lowFire, b.outputLimit)), b.noise.Float64()-0.5)
	b.addUp(dt / 3600)
}

func (b *burner) runSequence(dt float64, wanted bool) {
	if b.lockingOrLocked() {
		return
	}
	b.phaseLeft -= dt
	stop := b.stored[regProgramStop]
	held := b.phase == phaseStandby && !wanted || b.phase == phaseOperation && wanted ||
		stop > 0 && b.phase == b.kind.programStops[stop-1]
	if b.phaseLeft <= 0 && !held {
		b.enter(b.kind.sequence[(b.stageIndex()+1)%len(b.kind.sequence)].phase)
	}
}

// move lets the actuators and the measurements follow the phase for dt seconds.
func (b *burner) move(dt, target, jitter float64) {
	slew := func(value *float64, goal, perSecond float64) {
		*value += clamp(goal-*value, -perSecond*dt, perSecond*dt)
	}
	settle := func(value *float64, goal, seconds float64) { *value += (goal - *value) * min(1, dt/seconds) }

	switch {
	case !b.fuelOpen():
		b.output, b.flame = 0, 0
	case b.phase == phaseOperation:
		b.output = max(b.output, lowFire)
		slew(&b.output, target, 1.5)
	default:
		b.output = max(b.output, lowFire)
		slew(&b.output, lowFire, 12)
	}

	fuel, air, fan, oxygen, flue := 0.0, 0.0, 0.0, 20.9, b.boiler-20
	switch heat := b.heat(); {
	case b.fuelOpen():
		fuel = 5 + 0.7*heat
		air = 8 + 0.8*heat
		fan = 40 + 0.55*heat
		oxygen = 5.6 - 0.028*heat + jitter + b.excessAir
		flue = b.boiler + 35 + 0.8*heat
		b.flame = max(b.flame, 60)
		settle(&b.flame, 81.2+0.1*heat+8*jitter, 1)
	case b.within(24, 34) || b.within(72, 78):
		air, fan = 90, 100
	case b.within(35, 39):
		fuel, air, fan = 19, 24, 51
	case b.fanOn():
		air, fan = b.airAngle, 51
	}
	slew(&b.fuelAngle, fuel, 12)
	slew(&b.airAngle, air, 12)
	slew(&b.fanSpeed, fan, 20)
	settle(&b.oxygen, oxygen, 4)
	settle(&b.flue, flue, 30)
}

func (b *burner) addUp(hours float64) {
	b.poweredHours += hours
	if !b.fuelOpen() {
		return
	}
	b.hours += hours
	b.resettableHours += hours
	b.fuelHours[b.fuel] += hours
	b.volume[b.fuel] += b.throughput() * hours
	for stage := 2; b.staged && stage <= b.stage(); stage++ {
		b.upperStageHours[stage-2] += hours
	}
}
