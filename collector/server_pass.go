package collector

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
)

// readWait is how long a client's read may wait for its share of the bus.
const readWait = 10 * time.Second

// passer takes clients' requests to the wire, between polls and within their share. It belongs to the bus's goroutine.
type passer struct {
	server  *server
	waiting []*clientRequest
	budget  serve.Budget
	// notBefore holds reads back while a late reply could pass for an answer.
	notBefore time.Time
}

// work answers what needs no wire, passes on at most one request, and returns when to be called again, or the zero
// time.
func (p *passer) work() (next time.Time) {
	for len(p.server.queue) > 0 {
		p.waiting = append(p.waiting, <-p.server.queue)
	}
	now := time.Now()
	p.settleAll(now)
	first := -1
	for i, r := range p.waiting {
		if turn := p.turnOf(r); turn.After(now) {
			next = values.Earliest(next, values.Earliest(turn, now.Add(time.Second)))
		} else if first < 0 || r.Words != nil && p.waiting[first].Words == nil {
			first = i
		}
	}
	if first < 0 {
		return next
	}
	r, answer := p.waiting[first], serve.Answer{Exception: serve.NoReply}
	p.waiting = slices.Delete(p.waiting, first, first+1)
	blocked := false
	defer func() { // even after a panic
		p.budget.Spend(time.Since(now), time.Now())
		if blocked {
			p.waiting = slices.Insert(p.waiting, first, r)
		} else {
			p.server.locked(func() { p.server.health.PassedOn++ })
			r.answer <- answer
		}
	}()
	if r.Words == nil {
		answer, blocked = p.read(r)
	} else {
		answer.Exception = r.to.write(r)
	}
	return now
}

// settleAll answers what it can. A command must not land after a later off or return to local, so that cancels it.
func (p *passer) settleAll(now time.Time) {
	var stopped []*servedDevice
	for i, r := range slices.Backward(p.waiting) {
		answer, settled := p.settle(r, now)
		switch {
		case r.to.stops(r):
			stopped = append(stopped, r.to)
		case !settled && slices.Contains(stopped, r.to) && r.to.isRemoteControl(r):
			answer, settled = serve.Answer{Exception: serve.Busy}, true
		}
		if settled {
			r.answer <- answer
			p.waiting = slices.Delete(p.waiting, i, i+1)
		}
	}
}

func (p *passer) turnOf(r *clientRequest) time.Time {
	if r.Words == nil {
		if at := p.budget.ReadAt(); at.After(p.notBefore) {
			return at
		}
		return p.notBefore
	}
	if r.to.stops(r) {
		return time.Time{}
	}
	return p.budget.WriteAt()
}

// settle answers a request if that needs no wire, or if it has waited for too long.
func (p *passer) settle(r *clientRequest, now time.Time) (answer serve.Answer, settled bool) {
	d := r.to.device
	if r.Words != nil {
		answer.Exception, settled = r.to.settleWrite(r, now)
		return answer, settled
	}
	// A read like it may have been made meanwhile.
	p.server.locked(func() {
		answer.Words = r.to.words.Fresh(r.Extent, r.read, now)
		if answer.Words != nil {
			p.server.health.FromMemory++
		}
	})
	switch {
	case d.contact.Status == StatusOffline || d.bus.link.down():
		answer = serve.Answer{Exception: serve.NoReply}
	case answer.Words != nil:
	case d.registers.Lacks(r.read.Extent):
		answer.Exception = serve.IllegalAddress
	case now.Sub(r.given) > readWait:
		answer.Exception = serve.Busy
	default:
		return answer, false
	}
	return answer, true
}

func (p *passer) read(r *clientRequest) (_ serve.Answer, blocked bool) {
	words, err := r.to.device.requester.read(r.read, !r.to.device.registers.Proven(r.read.Extent))
	if wait, isBlocked := errors.AsType[wire.Blocked](err); isBlocked {
		p.notBefore = wait.Until
		return serve.Answer{}, true
	}
	if refusal, ok := errors.AsType[wire.Exception](err); ok {
		return serve.Answer{Exception: serve.Exception(refusal)}, false
	} else if err != nil {
		return serve.Answer{Exception: serve.NoReply}, false
	}
	return serve.Answer{Words: slices.Clone(words[r.Address-r.read.Address:][:r.Count])}, false
}
