package simulator

import (
	"math/rand/v2"
	"time"
)

// Registers that mean the same on all LMVs.
const (
	regSetpointW1    = 47
	regProgramStop   = 38
	regRemote        = 41
	regRemoteTimeout = 42
	regRemoteMode    = 43
	regSetpointW3    = 44
	regRemoteOutput  = 45
	regMaxOutput     = 124

	invalidOutput = 32767
)

// burnerKind is what differs in the cycle and the errors of the LMV families.
type burnerKind struct {
	sequence                  []stage
	programStops              []uint16 // the phases that register 38 counts from 1
	lockoutPhase, safetyPhase uint16
	noError                   uint16
	likelyErrors              func(b *burner) []uint16
	storyErrors               map[Story]errorCode
	// forgetsTarget is set where a change of mode or a lockout makes the remote output invalid.
	forgetsTarget bool
}

// totals are the counters. The arrays are by fuel.
type totals struct {
	starts, resettableStarts             float64
	hours, resettableHours, poweredHours float64
	fuelStarts, fuelHours, volume        [2]float64 // volume in m³ of gas and l of oil
	upperStageHours                      [2]float64 // stages 2 and 3
}

// burner is the plant behind all LMV families, which differ in how their registers show it.
type burner struct {
	*environment
	kind   *burnerKind
	stored [138]uint16 // constants and settings, by address
	fuel   uint16
	staged bool
	process
	errorLog
	stories
	totals
	slow totals // what SlowDataLag lets a master see

	setpoint           func() float64 // in °C
	fallback           uint16         // the output that a lapsed remote mode leaves behind
	tick               ticker
	nextSlow           time.Duration
	remoteUntil        time.Duration
	noise, errorRandom *rand.Rand
}

func newBurner(env *environment, kind *burnerKind, fuel uint16, staged bool) *burner {
	b := &burner{
		environment: env, kind: kind, fuel: fuel, staged: staged,
		setpoint: func() float64 { return usualSetpoint },
		fallback: invalidOutput, tick: env.ticker(burnerStep), nextSlow: never, remoteUntil: never,
		noise: env.random(1), errorRandom: env.random(2),
	}
	// The counters are past 16 bits where that is believable, so that a wrong word order shows.
	age := 1.0
	if !env.Still {
		age += b.noise.Float64() / 2
	}
	b.totals = totals{
		fuelStarts: [2]float64{float64(int(80000 * age)), 1234},
		fuelHours:  [2]float64{23000 * age, 456},
		volume:     [2]float64{1234567.85 * age, 76543.25},
	}
	b.starts, b.hours = b.fuelStarts[0]+b.fuelStarts[1], b.fuelHours[0]+b.fuelHours[1]
	b.resettableStarts, b.resettableHours, b.poweredHours = b.starts, b.hours, 70000*age
	b.slow = b.totals
	if env.SlowDataLag > 0 {
		b.nextSlow = env.SlowDataLag
	}
	b.stored[regRemoteTimeout], b.stored[regMaxOutput] = 600, 1000
	b.leaveRemote()
	b.startProcess()
	b.startErrorLog()
	return b
}

func (b *burner) core() *burner { return b }

func (b *burner) advance(to time.Duration) {
	b.tick.limitBacklog(to)
	for {
		next := min(b.tick.next, b.nextSlow, b.remoteUntil, b.lockAt, b.resetAt, b.clearAt, b.nextLockout, b.nextFault,
			b.nextStoryError())
		if next > to {
			b.now = to
			return
		}
		b.now = next
		switch next {
		case b.tick.next:
			b.tick.next += b.tick.period
			b.step()
		case b.nextSlow:
			b.slow, b.nextSlow = b.totals, next+b.SlowDataLag
		case b.remoteUntil:
			b.lapseRemote()
		case b.lockAt:
			b.completeLockout()
		case b.resetAt:
			b.reset()
		case b.clearAt:
			b.clearFault()
		case b.nextLockout:
			b.lockOutByItself()
		case b.nextFault:
			b.faultByItself()
		case b.nextStoryError():
			b.endStory()
		}
	}
}

// commonWord reads the registers that all LMVs share. Any other address gives what is stored there.
func (b *burner) commonWord(address uint16, shown *totals) uint16 {
	switch address {
	case 0:
		return b.phase
	case 1:
		return tenths(b.fuelAngle)
	case 4:
		return tenths(b.airAngle)
	case 8:
		return tenths(b.fanSpeed)
	case 9:
		return b.fuel
	case 10:
		return b.outputWord()
	case 13:
		return tenths(b.flameSignal())
	case 15:
		return tenths(b.oxygen)
	case 21, 22, 76, 77:
		return half(shown.starts, bit(0, address == 22 || address == 77))
	case 23, 24:
		return half(shown.hours, address-23)
	case 25, 26, 27, 28:
		return b.current[address-25]
	case 68, 69:
		return half(shown.poweredHours, address-68)
	}
	return b.stored[address]
}

// inputs are the bits of register 35 that all LMVs share.
func (b *burner) inputs() uint16 {
	return bit(0, b.controllerOn) | bit(7, b.fuelOpen()) | bit(8, !b.loopOpen) | bit(10, b.now >= b.gasLowUntil) | bit(11,
		true) | bit(13, b.airProven())
}

// outputs are the bits of register 37 that all LMVs share.
func (b *burner) outputs() uint16 {
	return bit(0, b.locked) | bit(4, b.igniting()) | bit(6, b.fanOn()) |
		bit(13, b.fuelOpen()) | bit(14, b.mainValveOpen()) | bit(15, b.pilotOpen())
}

func (b *burner) remote() bool { return b.stored[regRemote] == 1 }

// heard restarts the timer that ends remote mode. Any valid request does.
func (b *burner) heard() {
	b.remoteUntil = never
	if seconds := b.stored[regRemoteTimeout]; b.remote() && seconds > 0 {
		b.remoteUntil = b.now + time.Duration(seconds)*time.Second
	}
}

func (b *burner) writeSetting(address, word uint16) {
	if address == regRemote && word == 1 && !b.remote() && b.kind.forgetsTarget {
		b.leaveRemote() // Whatever was preselected before does not count.
	}
	if address == regRemote {
		b.fallback = invalidOutput
	}
	b.stored[address] = word
	b.heard()
}

func (b *burner) lapseRemote() {
	b.stored[regRemote], b.remoteUntil = 0, never
	if b.kind.forgetsTarget {
		b.leaveRemote()
		b.fallback = b.stored[lmv3FallbackOutput+b.fuel]
	}
}

func (b *burner) leaveRemote() {
	b.stored[regRemote], b.stored[regRemoteMode], b.stored[regSetpointW3], b.stored[regRemoteOutput] = 0, 0, 0, 0
	if b.kind.forgetsTarget {
		b.stored[regRemoteOutput] = invalidOutput
	}
	b.remoteUntil, b.fallback = never, invalidOutput
}

// commandedOutput is the output in percent that the bus asks for, if it asks for one. 0 is off.
func (b *burner) commandedOutput() (percent float64, commanded bool) {
	const remoteOn, remoteOff = 1, 2
	target := b.fallback
	switch mode := b.stored[regRemoteMode]; {
	case b.remote() && mode == remoteOff:
		return 0, true
	case b.remote() && mode == remoteOn:
		target = b.stored[regRemoteOutput]
	}
	switch {
	case target == invalidOutput:
		return 0, false
	case target > 1000:
		return float64(target-1000) * 100 / 3, true
	case target < 10*lowFire && b.kind.forgetsTarget:
		return 0, true
	}
	return max(float64(target)/10, lowFire), true
}

func (b *burner) restart() {
	b.leaveRemote()
	b.completeLockout()
	if !b.locked && !b.Still {
		b.enter(phaseHoming)
	}
}
