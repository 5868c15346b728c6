// Package simulator imitates the supported devices and the line that they share, and counts the rules a master breaks.
//
// It is the independent check on the device maps: it follows the manuals and imports nothing else of the project.
// Make devices with NewDevice, put them on a Line, and serve the line with ServeRTU or a Listen method.
package simulator

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"
)

// Options shape a device. The zero value is a healthy metric device that runs in real time and never fails.
// Times are on the device's clock, Now, and Speed does not shorten them.
type Options struct {
	Seed  uint64           // mixed with the address, so that neighbours differ
	Now   func() time.Time // default time.Now; it may leap forward, and the device catches up
	Speed float64          // how much faster than life the cycle runs; default 1
	Still bool             // no cycle: a burner stays in phase 60 at 63.4 %, and registers change only when told

	USUnits        bool // LMV5 and TR440
	PressureSensor bool // LMV5: a steam boiler
	Multistage     bool // LMV5 (then on oil) and LMV2/3
	SecondFuel     bool // LMV5 on oil; LMV26 and LMV36 on fuel 1

	OldFirmware Refusal       // how an old LMV5 or NVAV-M2 treats the newer registers; default: it has them
	ClockOffset time.Duration // the error of the LMV5's clock

	FirstLockout            time.Duration // when the first lockout comes by itself; 0 leaves it to the mean time
	MeanTimeBetweenLockouts time.Duration // 0 is never
	MeanTimeBetweenFaults   time.Duration // 0 is never
	LockoutDuration         time.Duration // until a lockout that came by itself is reset; default 45 s
	SafetyPhase             time.Duration // spent in the safety phase before each lockout; 0 locks out at once
	History                 int           // lockouts, each after a fault, that the burner has behind it

	SlowDataLag time.Duration // LMV5: how far counters trail the truth; the manual says 25 s
	HistoryLag  time.Duration // how long a record takes to show in a history
}

// Refusal is how a device treats a request for registers that it lacks.
type Refusal int

// The ways of refusing.
const (
	NoRefusal Refusal = iota
	RefuseWithException
	RefuseWithSilence
)

func (o Options) withDefaults() Options {
	if o.Now == nil {
		o.Now = time.Now
	}
	o.Speed = cmp.Or(o.Speed, 1)
	o.LockoutDuration = cmp.Or(o.LockoutDuration, 45*time.Second)
	return o
}

// rebootTime is the silence after Reboot.
const rebootTime = 3 * time.Second

// never is a timer that does not run.
const never = time.Duration(math.MaxInt64)

// environment is what a model knows of its device. Models tell time as the duration since born.
type environment struct {
	Options
	unit uint8
	born time.Time
	now  time.Duration
}

func (e *environment) random(stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(e.Seed, stream<<8|uint64(e.unit)))
}

// ticker steps a model at fixed times, so that its course does not depend on when it is asked.
type ticker struct{ next, period time.Duration }

func (e *environment) ticker(step time.Duration) ticker {
	if e.Still {
		return ticker{next: never}
	}
	period := max(time.Duration(float64(step)/e.Speed), time.Microsecond)
	return ticker{next: period, period: period}
}

// limitBacklog skips the start of a leap of the clock that would take seconds to work through.
func (t *ticker) limitBacklog(to time.Duration) {
	const mostSteps = 4_000_000
	if t.next != never && (to-t.next)/t.period > mostSteps {
		t.next = to - mostSteps*t.period
	}
}
