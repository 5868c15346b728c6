package control

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

const (
	lease    = 20 * time.Second
	exchange = 100 * time.Millisecond
	poll     = 5 * time.Second
)

var burnerMaps = sync.OnceValue(func() map[string]*devicemaps.Map {
	loaded := map[string]*devicemaps.Map{}
	for _, name := range []string{"lmv5", "lmv3"} {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			panic(err)
		}
		loaded[name] = m
	}
	return loaded
})

// world is a controller, the least shell around it, a burner, and the truth that the rules are held against.
type world struct {
	m      *devicemaps.Map
	burner burner
	now    time.Time
	table  *values.Table
	c      *Controller
	stored []byte
	saved  Lease
	controller
	// changedBehindUs is when the operator, a power cut or a gateway last changed a register.
	changedBehindUs time.Time
	// heldBack says that a gateway keeps a switch to remote, and heldSince since when.
	heldBack  bool
	heldSince time.Time

	tight, wireDown, diskDown bool
	// fault strikes the faultAt-th exchange of the present action.
	fault              string
	faultAt, exchanges int
	last               Outcome
	broken             error

	// lastRequest is the commander's, and leaseEnd the latest that its lease can last.
	lastRequest, leaseEnd, wireUpSince     time.Time
	offStands, operatorStands, otherMaster bool
	// mayEnd says that the lease may end before its time. oldBounds says that the setpoint in force is from before the
	// bounds were tightened.
	mayEnd, oldBounds bool
	// unseenHand says that the operator has acted since the mode was last read in this action. Nothing can notice that
	// before a write.
	unseenHand bool
	// takingBack says that the commander is writing the mode itself, which overrules the operator.
	takingBack       bool
	diskLost, forced bool
}

func (w *world) breaks(format string, args ...any) {
	if w.broken == nil {
		w.broken = fmt.Errorf(format, args...)
	}
}

func (w *world) limits() (output, temperature uint16) {
	if w.tight {
		return 400, 70
	}
	return 1000, 2000
}

func (w *world) start() {
	output, temperature := w.limits()
	settings := Settings{Lease: lease, EEPROMBudget: 100, Writable: map[string]Bounds{
		"remote_mode": {}, "remote_timeout": {}, "remote_operation": {}, "remote_output": {Max: new(float64(output) / 10)},
		"remote_temperature": {Max: new(float64(temperature))},
	}}
	if w.table == nil {
		w.table = values.NewTable(w.m, nil)
	}
	w.c = New(settings, w.table, nil, w.now)
	w.controller = controller{
		queue: NewQueue(settings, w.m, nil), unanswered: map[*Command]*sent{}, acknowledged: map[int]int{},
	}
	if w.stored != nil {
		var l Lease
		if err := json.Unmarshal(w.stored, &l); err != nil {
			panic(err)
		}
		w.c.Resume(l, w.now)
	}
	// A forced release that a dead disk has lost leaves the burner to the other master.
	w.saved, w.otherMaster = w.c.Lease, w.otherMaster || w.forced && w.burner.remote() && !w.c.Lease.MayBeRemote()
}

func (w *world) save() error {
	if w.c.Lease == w.saved {
		return nil
	}
	if w.diskDown {
		w.diskLost = true
		return errors.New("disk full")
	}
	w.saved = w.c.Lease
	w.stored, _ = json.Marshal(w.saved)
	return nil
}

// run carries out steps, and reports whether the collector has lived through them.
func (w *world) run(steps Steps) (lived bool) {
	for step := range steps {
		switch step.Action {
		case Store:
			step.Result.Err = w.save()
		case CheckQueue:
			step.Result.Overtaken = w.runningCommand != nil && w.queue.Overtaken(w.runningCommand)
		case Wait:
			w.now = step.Until
			w.pollMode(false)
		default:
			w.exchanges++
			if w.exchanges == w.faultAt && w.fault == "crash" {
				w.start()
				return false
			}
			step.Result = w.exchange(step)
		}
		step.Result.Now = w.now
	}
	_ = w.save()
	w.c.TakeReport()
	return true
}

func (w *world) exchange(step *Step) (result Result) {
	w.now = w.now.Add(exchange)
	fault := ""
	if w.exchanges == w.faultAt {
		fault = w.fault
	}
	switch fault {
	case "outage":
		w.wireDown = true
	case "off-sent":
		w.send([]string{"43", "2"})
	case "operator":
		w.unseenHand = w.operator()
	}
	if fault == "held-back" && !w.wireDown && step.Action == Write && step.Point.Address == regMode && step.Words[0] == 1 {
		w.heldBack, w.heldSince = true, w.now
	}
	if w.wireDown || fault == "lost-request" || fault == "held-back" {
		return Result{Err: errors.New("no reply")}
	}
	w.burner.lastAsked = w.now
	if step.Action == Write {
		w.written(step.Point.Address, step.Words[0])
	}
	if fault == "lost-reply" || fault == "lost-reply-then-outage" {
		w.wireDown = fault != "lost-reply"
		return Result{Err: errors.New("no reply")}
	}
	if step.Action == Read {
		result.Words = []uint16{w.burner.words[step.Point.Address]}
		if step.Point.Address == regMode {
			w.unseenHand = false
			if fault == "false-local" {
				result.Words[0] = 0
			}
		}
		for _, s := range w.table.Decoder.Decode(nil, []*devicemaps.Point{step.Point}, step.Point.Address, result.Words) {
			w.table.Put(&s, w.now)
		}
		if step.Point.Address == regMode {
			w.c.Observe(int64(result.Words[0]), w.now)
		}
	}
	return result
}

// written holds the rules on each write that reaches the burner.
func (w *world) written(address int, word uint16) {
	b := &w.burner
	if address == regMode && w.unseenHand || w.takingBack {
		w.operatorStands = false
	}
	switch {
	case w.otherMaster:
		w.breaks("%d=%d was written to a burner that another master holds", address, word)
	case address == regMode && word == 1 && w.operatorStands:
		w.breaks("the burner was taken back from the operator")
	case address == regOperation && word != off && w.offStands:
		w.breaks("the off was undone by %d=%d", address, word)
	case address == regMode && word == 0 && b.course().operation == off && w.offStands && !w.mayEnd &&
		w.now.Before(w.leaseEnd.Add(-3*time.Second)):
		w.breaks("the off was undone by a return to local before the lease had ended")
	}
	w.clientWrote(address, word)
	b.write(address, word)
	if address == regMode && word == 1 {
		w.leaseEnd, w.mayEnd, w.oldBounds, w.forced = w.now.Add(lease), false, false, false
	}
	w.checkBounds()
}

func (w *world) checkBounds() {
	output, temperature := w.limits()
	c := w.burner.course()
	outside := c.remote &&
		(c.operation == on && c.setpoint != invalidOutput && c.setpoint > output ||
			c.operation == auto && c.setpoint > temperature)
	if outside && !w.otherMaster && !w.oldBounds {
		w.breaks("the burner follows %s, outside the bounds", c)
	}
}

func (w *world) operator() (acted bool) {
	acted = w.burner.remote()
	w.changedBehindUs = w.now
	w.operatorStands = w.operatorStands || acted && !w.otherMaster
	w.burner.words[regMode], w.otherMaster = 0, false
	return acted
}

// deliver lets the switch to remote land that a gateway has held back. The burner follows what it holds, and whatever
// was decided since is undone until we notice.
func (w *world) deliver() {
	if w.heldBack && w.now.Sub(w.heldSince) < lateWriteLimit && !w.burner.remote() && !w.diskLost && !w.c.Lease.Running() {
		w.burner.write(regMode, 1)
		w.changedBehindUs, w.leaseEnd, w.wireUpSince = w.now, w.now, w.now
		w.mayEnd, w.oldBounds = true, true
	}
	w.heldBack = false
}

func (w *world) pollMode(falsely bool) {
	if w.wireDown {
		return
	}
	w.burner.lastAsked = w.now
	if falsely {
		w.c.Observe(0, w.now)
	} else {
		w.c.Observe(int64(w.burner.words[regMode]), w.now)
	}
	_ = w.save()
}

func (w *world) tend() {
	if due := w.c.Due(); !due.IsZero() && !w.now.Before(due) && (!w.wireDown || !w.c.Lease.MayBeRemote()) {
		w.run(w.c.Tend(w.now))
	}
}

func (w *world) wait(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.tend()
		w.now = w.now.Add(min(poll, d))
		if w.now.Sub(w.burner.lastAsked) > burnerTimeout {
			w.burner.words[regMode], w.otherMaster = 0, false
		}
		w.pollMode(false)
		w.tend()
		if w.wireDown || w.fault != "" {
			w.wireUpSince = w.now
		} else if w.now.Sub(w.wireUpSince) >= 2*poll {
			w.oldBounds = false
			if w.burner.remote() && !w.otherMaster && w.now.After(w.leaseEnd.Add(2*poll)) {
				w.breaks("the lease has ended and the wire works, but the burner is remote")
			}
		}
		w.checkBounds()
	}
}

var points = map[string]string{
	"output": "remote_output", "temperature": "remote_temperature", "operation": "remote_operation",
	"mode": "remote_mode", "force": "remote_mode",
}

func (w *world) command(verb, value string) {
	request := Request{
		Point: points[verb], Value: value, Given: w.now, Force: verb == "force", OnThisMachine: verb == "force",
	}
	if w.c.settings.Screen(w.m, &request) != "" {
		return // the LMV3 has no temperature
	}
	if w.now.Sub(w.lastRequest) >= lease || value == "local" {
		w.offStands, w.operatorStands = false, false
	}
	w.offStands = w.offStands && (verb != "operation" || value == "off")
	w.takingBack, w.otherMaster = points[verb] == "remote_mode", w.otherMaster && verb != "force"
	defer func() { w.operatorStands, w.takingBack = w.operatorStands && !w.takingBack, false }()
	if verb == "force" && w.burner.remote() {
		// our bounds never bound the other master
		w.leaseEnd, w.forced, w.oldBounds = w.now.Add(lease), true, w.oldBounds || !w.c.Lease.MayBeRemote()
		// it was refused, or never got that far
		defer func() { w.otherMaster = w.burner.remote() && !w.c.Lease.MayBeRemote() }()
	}
	w.lastRequest = w.now
	w.c.Heard(w.now, request.OnThisMachine)
	before, settled := w.burner.course(), w.c.Lease.State != Changing && w.c.Lease.State != Releasing
	command := &Command{Request: request}
	w.queue.classify(command) // it goes ahead of what the building controller has waiting
	lived := w.run(w.c.Run(command, Facts{Now: w.now}))
	w.last = command.Outcome
	after := w.burner.course()
	if value == "off" && after.operation == off && !w.otherMaster &&
		(before.operation != off || lived && w.last.Result == Done) {
		w.offStands = true
	}
	if lived && w.last.Effect == applied && value != "local" {
		w.leaseEnd = w.now.Add(lease)
	}
	number, _ := strconv.Atoi(value)
	wanted := map[string]course{
		"output": {true, on, uint16(10 * number)}, "temperature": {true, auto, uint16(number)},
	}[verb]
	switch {
	case !lived:
	case w.last.Result == Done && w.offStands && after.remote && after.operation != off:
		w.breaks("%s %s was done, and the burner follows %s in spite of the off", verb, value, after)
	case w.wireDown || !settled || !wanted.remote || w.last.Effect == applied:
	case after != before && after != wanted && after.remote && after.operation != off:
		w.breaks("%s %s failed part-way (%s): from %s to %s", verb, value, w.last.Reason, before, after)
	}
}

// act plays one line: a verb, perhaps a value, and perhaps a fault at one of its exchanges, as in "output 30
// lost-reply@4".
func (w *world) act(line string) {
	words := append(strings.Fields(line), "")
	w.fault, w.faultAt, w.exchanges, w.unseenHand = "", 0, 0, false
	if fault, at, found := strings.Cut(words[len(words)-2], "@"); found {
		w.fault, words[len(words)-2] = fault, ""
		w.faultAt, _ = strconv.Atoi(at)
	}
	if w.fault == "false-local" {
		w.mayEnd = true
	}
	switch verb, value := words[0], words[1]; verb {
	case "burner":
		*w = *newWorld(value)
	case "wait":
		seconds, _ := strconv.Atoi(value)
		w.wait(time.Duration(seconds) * time.Second)
	case "down": // the collector is, and the commander goes on sending
		seconds, _ := strconv.Atoi(value)
		w.now = w.now.Add(time.Duration(seconds) * time.Second)
		w.lastRequest, w.wireUpSince = w.now, w.now
		w.start()
	case "operator":
		w.operator()
	case "deliver":
		w.deliver()
	case "other-master": // while our own switch may still land, another master's cannot be told from it
		if !w.burner.remote() && !w.c.Lease.MayBeRemote() && !w.diskLost && !w.c.AwaitsLateSwitch() {
			w.burner.write(regMode, 1)
			w.otherMaster = true
			for range 2 {
				w.now = w.now.Add(time.Second)
				w.pollMode(false)
			}
			w.otherMaster = w.c.RemoteWithoutLease() || w.wireDown
		}
	case "false-local":
		w.pollMode(true)
	case "power-cut":
		w.changedBehindUs = w.now
		w.burner.words, w.otherMaster = [46]uint16{}, false
	case "outage", "wire-back":
		w.wireDown, w.wireUpSince = verb == "outage", w.now
	case "disk-fails", "disk-back":
		w.diskDown = verb == "disk-fails"
	case "restart", "tighten", "crash", "crash-and-tighten":
		w.mayEnd = w.mayEnd || !strings.HasPrefix(verb, "crash")
		if !strings.HasPrefix(verb, "crash") {
			w.run(w.c.Stop(w.now))
		}
		if strings.HasSuffix(verb, "tighten") {
			w.tight, w.oldBounds, w.wireUpSince = true, w.burner.remote(), w.now
		}
		w.start()
	case "expect":
		if got := w.burner.course().String(); !strings.HasPrefix(line, "expect result ") && line != "expect "+got {
			w.breaks("%s, but the burner is %s", line, got)
		} else if strings.HasPrefix(line, "expect result ") && words[2] != w.last.Result {
			w.breaks("%s, but it is %s (%s)", line, w.last.Result, w.last.Reason)
		}
	case "send":
		w.send(strings.Fields(strings.Join(words[1:], " ")))
	case "write":
		w.send(strings.Fields(strings.Join(words[1:], " ")))
		w.drain()
	case "turn":
		w.turn()
	case "reconnect":
		w.reconnect()
	case "client-talks":
		seconds, _ := strconv.Atoi(value)
		w.clientTalks(time.Duration(seconds) * time.Second)
	default:
		w.command(verb, value)
	}
	// What a dead disk could not store is gone after a restart: the rules that rest on it cannot hold.
	if w.diskLost && w.c.listeningSince.After(w.lastRequest.Add(-time.Nanosecond)) {
		w.offStands, w.operatorStands = false, false
	}
	w.checkBounds()
}

func newWorld(family string) *world {
	w := &world{
		m: burnerMaps()[family], burner: burner{resetsOnEntry: family == "lmv3"},
		now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	w.burner.lastAsked, w.wireUpSince = w.now, w.now
	w.start()
	return w
}

// play runs a script, and then shows that all ends well: the burner becomes local, and can be commanded again.
func play(script []string) error {
	w := newWorld("lmv5")
	for _, line := range script {
		w.act(line)
	}
	w.fault = ""
	w.drain()
	if len(w.unanswered) > 0 {
		w.breaks("%d writes were never answered", len(w.unanswered))
	}
	for _, line := range []string{"wire-back", "disk-back", "output 30", "wait 45"} {
		w.act(line)
	}
	if w.otherMaster {
		if !w.c.RemoteWithoutLease() {
			w.breaks("the burner is remote without a lease, and that is not said")
		}
		w.act("force local")
		w.act("wait 25")
	}
	for _, line := range []string{"expect local", "output 30", "expect remote on 300"} {
		w.act(line)
	}
	return w.broken
}
