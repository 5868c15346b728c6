package serve

import (
	"context"
	"errors"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/retry"
)

const (
	// readWait is how long a client's read may wait for its share of the bus.
	readWait = 10 * time.Second
	// lookAgain is how often a waiting read looks whether a poll, or a read like it, has brought its words.
	lookAgain = 50 * time.Millisecond
)

func (d *Device) startRead(ctx context.Context, r request) (await func() answer) {
	read, exception := readFor(d.planner, r.Extent)
	if exception != None {
		return refusal(exception)
	}
	given := time.Now()
	d.server.locked(func() { d.talk.note(r.client, given) })
	return func() answer {
		for {
			a, answered := d.fromMemory(r.Extent, read)
			if !answered && (ctx.Err() != nil || time.Since(given) > readWait) {
				return answer{exception: Busy}
			}
			if !answered {
				a, answered = d.fromWire(ctx, r.Extent, read)
			}
			if answered {
				return a
			}
			retry.Sleep(ctx, lookAgain)
		}
	}
}

func (d *Device) fromMemory(e plan.Extent, read *plan.Read) (_ answer, answered bool) {
	d.server.mu.Lock()
	defer d.server.mu.Unlock()
	if d.offline {
		return answer{exception: NoReply}, true
	}
	words := d.words.fresh(e, read, time.Now())
	return answer{words: words}, words != nil
}

// fromWire passes a read on, unless another one is at the bus or the clients' share is used up.
func (d *Device) fromWire(ctx context.Context, e plan.Extent, read *plan.Read) (_ answer, answered bool) {
	s := d.server
	if !s.wire.TryLock() {
		return answer{}, false
	}
	defer s.wire.Unlock()
	if !s.budget.allows(time.Now()) {
		return answer{}, false
	}
	words, took, err := d.backend.Read(ctx, read)
	s.budget.spend(took, time.Now())
	if _, blocked := errors.AsType[wire.Blocked](err); blocked {
		return answer{}, false
	}
	a := answer{passedOn: true}
	if code, refused := errors.AsType[wire.Exception](err); refused {
		a.exception = Exception(code)
	} else if err != nil {
		a.exception = NoReply
	} else {
		a.words = words[e.Address-read.Address:][:e.Count]
	}
	return a, true
}
