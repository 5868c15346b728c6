package control

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// mostWaiting is how many commands may wait for one device. A stop is always let in.
const mostWaiting = 16

var cancelledByStop = refuseAs(Outdated, "a later off or return to local has cancelled it")

// Queue holds the states that are wanted of one device, from MQTT, the command line and Modbus clients alike.
//   - Stops go first. Other commands keep their order.
//   - A command replaces its sender's waiting ones that write nothing but its own points.
//   - A stop cancels the remote control commands that came before it.
//
// A sender is a client's host; MQTT and the command line count as one. The queue needs nothing from the device, so a
// command can be added while the controller is busy with another.
type Queue struct {
	m        *devicemaps.Map
	settings Settings
	options  map[string]string
	// decoder has read no units. It is made for the first command, since most devices never get one.
	decoder *decode.Decoder

	waiting []*Command // the oldest first
	added   int
	// asked holds the first and the last request for remote control since TakeAsked.
	asked []Asked
}

// Asked is a request for remote control, for Controller.Heard.
type Asked struct {
	At            time.Time
	OnThisMachine bool
}

// NewQueue returns an empty queue for a device with this map and these options.
func NewQueue(settings Settings, m *devicemaps.Map, options map[string]string) *Queue {
	return &Queue{m: m, settings: settings, options: options}
}

// Add takes a command. A typed one must have passed Screen. It returns the commands that are refused as a result,
// which may include this one.
func (q *Queue) Add(c *Command) (refused []*Command) {
	q.classify(c)
	if c.asksForRemote(q.m) {
		q.asked = append(q.asked[:min(len(q.asked), 1)], Asked{c.Given, c.OnThisMachine})
	}
	if c.stop {
		q.keepOffThroughEntry(c)
		refused = q.cancelBefore(c, func(older *Command) bool { return sameSender(c, older) })
	}
	refused = append(refused, q.replaceWith(c)...)
	if len(q.waiting) >= mostWaiting && !c.stop {
		c.refuse(q.decoder, refuseAs(Outdated, "too many commands are waiting for this device"))
		return append(refused, c)
	}
	q.waiting = append(q.waiting, c)
	return refused
}

// Next returns the command whose turn is next, or nil.
func (q *Queue) Next() *Command {
	if len(q.waiting) == 0 {
		return nil
	}
	return q.waiting[max(0, slices.IndexFunc(q.waiting, (*Command).IsStop))]
}

// Take removes and returns the command whose turn is next, or nil.
func (q *Queue) Take() *Command {
	next := q.Next()
	q.waiting = slices.DeleteFunc(q.waiting, func(c *Command) bool { return c == next })
	return next
}

// Overtaken reports whether a running command should write no more values, since its sender has sent a stop. A client's
// switch to remote mode is finished first, or its off would find the burner local.
func (q *Queue) Overtaken(running *Command) bool {
	if running.stop || !running.isRemoteControl(q.m) || running.Client != "" && running.asksForRemote(q.m) {
		return false
	}
	return slices.ContainsFunc(q.waiting, func(c *Command) bool { return c.stop && sameSender(c, running) })
}

// Finish takes a command that has run, and returns those that are refused as a result. Only a stop that has worked
// cancels the commands of other senders: anyone can send one that is refused.
func (q *Queue) Finish(c *Command) (refused []*Command) {
	return q.cancelBefore(c, func(*Command) bool { return c.stopped })
}

// RefuseAll empties the queue.
func (q *Queue) RefuseAll(reason string) (refused []*Command) {
	return q.remove(refuseAs(Offline, "%s", reason), func(*Command) bool { return true })
}

// TakeAsked returns the requests for remote control since the last call, whatever became of them.
func (q *Queue) TakeAsked() []Asked {
	asked := q.asked
	q.asked = nil
	return asked
}

func (q *Queue) classify(c *Command) {
	if q.decoder == nil {
		q.decoder = decode.New(q.m.Points, q.options)
	}
	q.added++
	c.number = q.added
	c.valid = true
	check := func(p *devicemaps.Point, r *Request) {
		if len(p.Follows) > 0 {
			return // its unit is read at its turn
		}
		words, err := q.settings.checkValue(q.decoder, p, r)
		c.valid = c.valid && err == nil
		if err == nil && isStop(q.m.Remote, p, words) && (!c.stop || p == q.m.Remote.Mode) {
			c.stop = true
			c.stopRequest = r
		}
	}
	if c.Client == "" {
		check(q.m.Point(c.Point), &c.Request)
	}
	for _, r := range c.Registers {
		if p := r.meant(q.decoder); p == nil {
			c.valid = false
		} else if !isField(p) {
			check(p, c.requestFor(p, r.Words))
		}
	}
}

func sameSender(a, b *Command) bool { return a.Client == b.Client && a.Force == b.Force }

// onlyEnters reports whether a client's command asks for remote mode, and does not say what the burner is to do then.
func (q *Queue) onlyEnters(c *Command) bool {
	return c.Client != "" && c.asksForRemote(q.m) && !slices.Contains(c.points(q.m), q.m.Remote.Operation)
}

// keepOffThroughEntry adds a client's off to its waiting switch to remote mode. If that switch were cancelled, the
// burner would stay local, where an off has no effect. If it came after the off, an LMV2/3 would forget the off.
func (q *Queue) keepOffThroughEntry(stop *Command) {
	i := slices.IndexFunc(stop.Registers, func(r Register) bool { return isStop(q.m.Remote, r.point(), r.Words) })
	if i < 0 || stop.Registers[i].point() != q.m.Remote.Operation {
		return
	}
	for _, older := range q.waiting {
		if sameSender(stop, older) && older.valid && q.onlyEnters(older) {
			older.Registers = append(older.Registers, stop.Registers[i])
			older.stop = true
		}
	}
}

func (q *Queue) cancelBefore(stop *Command, applies func(*Command) bool) []*Command {
	return q.remove(cancelledByStop, func(older *Command) bool {
		return older.number < stop.number && !older.stop && older.isRemoteControl(q.m) && applies(older)
	})
}

func (q *Queue) replaceWith(newer *Command) []*Command {
	// An action, such as a reset or a save, is no state. It must find the values that were sent before it.
	lastAction := 0
	for _, c := range q.waiting {
		if slices.ContainsFunc(c.points(q.m), func(p *devicemaps.Point) bool { return p != nil && p.Command != nil }) {
			lastAction = c.number
		}
	}
	points := newer.points(q.m)
	return q.remove(refuseAs(Outdated, "a newer value has replaced it"), func(older *Command) bool {
		switch {
		case !sameSender(newer, older) || q.onlyEnters(older): // what follows an entry depends on coming after it
			return false
		case older.stop && !newer.stop:
			return false
		case !older.stop && (older.number <= lastAction || older.valid && !newer.valid):
			return false
		}
		return !slices.ContainsFunc(older.points(q.m), func(p *devicemaps.Point) bool { return !slices.Contains(points, p) })
	})
}

func (q *Queue) remove(outcome Outcome, matches func(*Command) bool) (removed []*Command) {
	q.waiting = slices.DeleteFunc(q.waiting, func(c *Command) bool {
		if !matches(c) {
			return false
		}
		c.refuse(q.decoder, outcome)
		removed = append(removed, c)
		return true
	})
	return removed
}
