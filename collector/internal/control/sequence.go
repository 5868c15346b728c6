package control

import (
	"errors"
	"fmt"
	"iter"
	"time"

	"modbus-collector/devicemaps"
)

// Action is what a step asks of the shell.
type Action uint8

// The actions.
const (
	// Identify makes sure that the device fits its map, and is still the same unit.
	Identify Action = iota
	// Read reads Point, and puts its sample in the table of values.
	Read
	// Write sends Words to Point, once.
	Write
	// Wait lets the bus poll until Until.
	Wait
	// Store puts the controller's state on disk, and waits for that.
	Store
	// CheckQueue sets Overtaken to what Queue.Overtaken says of the running command.
	CheckQueue
)

// Step is one thing for the shell to do. The shell fills in Result before it takes the next.
type Step struct {
	Action Action
	Point  *devicemaps.Point
	Words  []uint16
	Until  time.Time
	Result Result
}

// Result is how a step went.
type Result struct {
	// Now is when the step ended.
	Now time.Time
	// Words are what a Read gave.
	Words []uint16
	Err   error
	// NotDone says that a failed Write has certainly changed nothing. After any other failure it may have.
	NotDone bool
	// Overtaken answers a CheckQueue.
	Overtaken bool
}

// Steps are the steps of one write or release. Each is chosen from the results of those before it.
type Steps = iter.Seq[*Step]

// The results of a write. The collector package documents them.
const (
	Done        = "done"
	Unchanged   = "unchanged"
	Refused     = "refused"
	Failed      = "failed"
	Unconfirmed = "unconfirmed"
)

// Outcome is how a write ended, and why.
type Outcome struct {
	Result, Reason string
	Effect         Effect
}

// Effect is what a write did to its register, whatever its acknowledgement said.
type Effect uint8

const (
	notApplied Effect = iota
	mayBeApplied
	applied
	// NotListed, Outdated and Offline say that nothing was written, for a reason that has its own Modbus exception.
	// A command is outdated if it was replaced, cancelled or withdrawn, or if it could not get its turn in time.
	NotListed
	Outdated
	Offline
)

// Refuse returns the outcome of a write that a guard stopped.
func Refuse(format string, args ...any) Outcome {
	return Outcome{Result: Refused, Reason: fmt.Sprintf(format, args...)}
}

func refuseAs(why Effect, format string, args ...any) Outcome {
	return Outcome{Result: Refused, Reason: fmt.Sprintf(format, args...), Effect: why}
}

// Applied reports whether the register is known to hold the value, whatever the acknowledgement said.
func (o Outcome) Applied() bool { return o.Effect == applied }

func (o Outcome) at(p *devicemaps.Point) Outcome {
	if o.Effect != applied {
		o.Reason = p.Name + ": " + o.Reason
	}
	return o
}

var errAbandoned = errors.New("the write was given up")

// sequence is a controller while it gives out steps.
type sequence struct {
	*Controller
	now   time.Time
	yield func(*Step) bool
	// identified and confirmedLocal say what was checked for this command. Once is enough for all values of a block.
	identified, confirmedLocal bool
	// unanswered says that the last read or identification gave no usable reply.
	unanswered bool
}

func (c *Controller) steps(now time.Time, run func(*sequence)) Steps {
	return func(yield func(*Step) bool) { run(&sequence{Controller: c, now: now, yield: yield}) }
}

// do gives out a step and returns its result. Once the shell has stopped taking steps, all fail.
func (s *sequence) do(step Step) Result {
	if s.yield == nil || !s.yield(&step) {
		s.yield = nil
		return Result{Now: s.now, Err: errAbandoned}
	}
	s.now = step.Result.Now
	if step.Action == Read || step.Action == Identify {
		s.unanswered = step.Result.Err != nil
	}
	return step.Result
}

func (s *sequence) read(p *devicemaps.Point) ([]uint16, error) {
	result := s.do(Step{Action: Read, Point: p})
	return result.Words, result.Err
}

func (s *sequence) store() error { return s.do(Step{Action: Store}).Err }

func (s *sequence) identify() error { return s.do(Step{Action: Identify}).Err }
