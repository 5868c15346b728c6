package collector

import (
	"context"
	"sync"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/internal/base/wake"
)

// commandQueue lets senders and the bus's goroutine share a device's control.Queue, and tells each sender its outcome.
type commandQueue struct {
	wakeBus wake.Signal

	mu      sync.Mutex
	queue   *control.Queue
	senders map[*control.Command]sender
	closed  bool
}

type sender struct {
	ctx  context.Context
	done func()
}

// submit never blocks. done is called once the command has its outcome, perhaps before submit returns.
func (q *commandQueue) submit(ctx context.Context, command *control.Command, done func()) {
	q.change(func() []*control.Command {
		q.senders[command] = sender{ctx, done}
		return q.queue.Add(command)
	})
	q.wakeBus.Raise()
}

// change calls a function under the lock, and then tells the senders of the finished commands that it returns.
func (q *commandQueue) change(apply func() (finished []*control.Command)) {
	q.mu.Lock()
	finished := apply()
	if q.closed {
		finished = append(finished, q.queue.RefuseAll("the collector is stopping")...)
	}
	senders := make([]sender, len(finished))
	for i, command := range finished {
		senders[i] = q.senders[command]
		delete(q.senders, command)
	}
	q.mu.Unlock()
	for _, s := range senders {
		s.done()
	}
}

// turn is what decides which of a bus's devices is written first. Its zero value stands for no command.
type turn struct {
	given time.Time
	stop  bool
}

func (t turn) before(other turn) bool {
	if t.given.IsZero() || other.given.IsZero() {
		return !t.given.IsZero()
	}
	if t.stop != other.stop {
		return t.stop
	}
	return t.given.Before(other.given)
}

func (q *commandQueue) nextTurn() turn {
	q.mu.Lock()
	defer q.mu.Unlock()
	if next := q.queue.Next(); next != nil {
		return turn{next.Given, next.IsStop()}
	}
	return turn{}
}

// take returns the next command, or nil. The caller must finish it.
func (q *commandQueue) take() (command *control.Command, withdrawn bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	command = q.queue.Take()
	return command, command != nil && q.senders[command].ctx.Err() != nil
}

func (q *commandQueue) overtaken(running *control.Command) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.queue.Overtaken(running)
}

func (q *commandQueue) finish(command *control.Command) {
	q.change(func() []*control.Command { return append(q.queue.Finish(command), command) })
}

func (q *commandQueue) takeAsked() []control.Asked {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.queue.TakeAsked()
}

// close refuses the commands that wait, and all later ones.
func (q *commandQueue) close() {
	q.change(func() []*control.Command {
		q.closed = true
		return nil
	})
}
