package control

import (
	"slices"
	"strconv"
	"time"

	"modbus-collector/devicemaps"
)

// This is the model's building controller. It writes through our Modbus server, on connections that it opens and
// closes as it likes, with or without waiting for the answers.

const clientHost = "192.0.2.7"

// sent is a write of the controller, and what the model knows of it by the manuals.
type sent struct {
	number, connection int
	words              map[int]uint16
	withdrawn          bool
}

func (s *sent) has(address int, word uint16) bool {
	got, has := s.words[address]
	return has && got == word
}

func (s *sent) stops() bool { return s.has(regMode, 0) || s.has(regOperation, off) }

// controller is the part of the world that follows the building controller.
type controller struct {
	queue      *Queue
	unanswered map[*Command]*sent
	// running is the write whose turn it is.
	running          *sent
	runningCommand   *Command
	sent, connection int
	// acknowledged holds, by register, the number of the last write that was acknowledged, and stoppedAt that of a stop.
	acknowledged map[int]int
	stoppedAt    int
	// wantsStop is the register of the stop that it has sent under its lease and not taken back, or 0.
	wantsStop int
}

// send takes the first address and the words of a write, and does not wait for its answer.
func (w *world) send(fields []string) {
	first, _ := strconv.Atoi(fields[0])
	s := &sent{number: w.sent + 1, connection: w.connection, words: map[int]uint16{}}
	var words []uint16
	for i, field := range fields[1:] {
		word, _ := strconv.Atoi(field)
		words = append(words, uint16(word))
		s.words[first+i] = uint16(word)
	}
	w.sent++
	command := &Command{
		Request:   Request{Client: clientHost, Given: w.now},
		Registers: w.c.settings.Split(w.m, devicemaps.Holding, first, words),
	}
	if w.now.Sub(w.lastRequest) >= lease && (s.has(regMode, 1) || !w.burner.remote()) {
		w.offStands, w.operatorStands = false, false
	}
	if s.has(regMode, 1) {
		w.lastRequest = w.now
	}
	w.unanswered[command] = s
	for _, refused := range w.queue.Add(command) {
		w.answer(refused)
	}
	for _, asked := range w.queue.TakeAsked() {
		w.c.Heard(asked.At, asked.OnThisMachine)
	}
}

func (w *world) reconnect() {
	w.connection++
	for _, s := range w.unanswered {
		s.withdrawn = true
	}
}

func (w *world) drain() {
	for w.queue.Next() != nil {
		w.turn()
	}
}

// turn carries out the next write that waits.
func (w *world) turn() {
	command := w.queue.Take()
	if command == nil {
		return
	}
	s := w.unanswered[command]
	for _, other := range w.unanswered {
		if other.stops() && !command.IsStop() {
			w.breaks("%v went before the stop %v", s.words, other.words)
		}
	}
	if command.IsStop() && !s.stops() { // a switch to remote that has taken a later off along
		s.words[regOperation] = off
	}
	mine := !w.c.Lease.Running() || w.c.Lease.Client == clientHost
	_, hasOperation := s.words[regOperation]
	if mine && (s.has(regMode, 0) || hasOperation && !s.stops()) {
		w.offStands = false
	}
	before, leaseBefore := w.burner.course(), w.c.Lease
	w.noteStop(s)
	w.running, w.runningCommand = s, command
	lived := w.run(w.c.Run(command, Facts{Now: w.now, Withdrawn: s.withdrawn}))
	w.running, w.runningCommand = nil, nil
	w.last = command.Outcome
	after := w.burner.course()
	w.operatorStands = w.operatorStands && (!s.has(regMode, 0) || !mine)
	if s.has(regOperation, off) && after.operation == off && before.operation != off && !w.otherMaster &&
		(before.remote || w.last.Applied()) { // a block that fails on its way into remote mode ends in local
		w.offStands = true
	}
	someLanded := slices.ContainsFunc(command.Attempts, Attempt.Applied) || command.stopped || w.last.Applied()
	if someLanded && after.remote && !s.has(regMode, 0) {
		w.leaseEnd = w.now.Add(lease)
	}
	undisturbed := w.fault == "" && !w.wireDown
	switch {
	case after.remote && !before.remote && !s.has(regMode, 1):
		w.breaks("%v put the burner in remote mode", s.words)
	case !mine && after != before && after.remote:
		w.breaks("a client changed a burner that another commander holds, from %s to %s", before, after)
	case !lived:
		return
	case !someLanded && leaseBefore.Running() && w.c.Lease.Running() && w.c.Lease.Until.After(leaseBefore.Until):
		w.breaks("%v was refused (%s), and renewed the lease", s.words, w.last.Reason)
	case s.stops() && undisturbed && leaseBefore.State == Held && mine && after.remote && after.operation != off:
		w.breaks("after the stop %v (%s) the burner follows %s", s.words, w.last.Reason, after)
	}
	w.answer(command)
	for _, refused := range w.queue.Finish(command) {
		w.answer(refused)
	}
}

func (w *world) noteStop(s *sent) {
	if _, takesBack := s.words[w.wantsStop]; takesBack {
		w.wantsStop = 0
	}
	switch {
	case !w.c.Lease.Running() || w.c.Lease.Client != clientHost:
		w.wantsStop = 0
	case s.has(regMode, 0):
		w.wantsStop = regMode
	case s.has(regOperation, off):
		w.wantsStop = regOperation
	}
}

// answer holds the rules on what the controller is told.
func (w *world) answer(command *Command) {
	s := w.unanswered[command]
	delete(w.unanswered, command)
	if s == nil || command.Outcome.Result == "" {
		w.breaks("a write was answered twice, or with nothing")
		return
	}
	if !command.Outcome.Applied() {
		return
	}
	if s.stops() {
		w.stoppedAt = max(w.stoppedAt, s.number)
	}
	for address, word := range s.words {
		w.acknowledged[address] = max(w.acknowledged[address], s.number)
		leftOut := s.stops() && address > regOperation
		if w.burner.words[address] != word && !leftOut && w.now.Sub(w.changedBehindUs) > readingLasts {
			w.breaks("%v was acknowledged, but %d holds %d", s.words, address, w.burner.words[address])
		}
	}
}

// clientWrote holds the rules on each write of the controller that reaches the burner.
func (w *world) clientWrote(address int, word uint16) {
	switch s := w.running; {
	case s == nil || !s.has(address, word):
	case s.number < w.acknowledged[address]:
		w.breaks("%d=%d landed after a newer value was acknowledged", address, word)
	case s.number < w.stoppedAt && !s.stops():
		w.breaks("%d=%d landed after a later stop", address, word)
	case s.withdrawn && !s.stops():
		w.breaks("%d=%d landed after its connection had gone", address, word)
	}
}

// clientTalks lets time pass while the client only reads.
func (w *world) clientTalks(d time.Duration) {
	held := w.c.Lease.State == Held && w.c.Lease.Client == clientHost && w.burner.remote() && w.fault == ""
	for range d / poll {
		w.c.KeepAlive(clientHost, w.now)
		if w.c.Lease.Running() && w.c.Lease.Client == clientHost {
			w.leaseEnd = w.now.Add(lease)
		}
		w.wait(poll)
	}
	switch c := w.burner.course(); {
	case !held:
	case !c.remote && w.wantsStop != regMode:
		w.breaks("the lease ended while its client kept talking")
	case c.remote && c.operation != off && w.wantsStop != 0 && !w.wireDown:
		w.breaks("the client has sent a stop and only reads since, but the burner follows %s", c)
	}
}
