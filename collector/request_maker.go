package collector

import (
	"iter"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const (
	// timeoutMargin covers adapters, gateways and a busy computer.
	timeoutMargin = 200 * time.Millisecond
	// patientTimeout is for networks, and for devices whose map gives no reply times.
	patientTimeout = time.Second
)

// requestMaker turns one device's reads and writes into requests, with the timing that its map asks for.
type requestMaker struct {
	address int
	// timeout is the one in the config, or 0.
	timeout   time.Duration
	modbusTCP bool
	planner   *plan.Planner
	registers *presence.Registers
	// reading is the read under way, and alternatives its other forms. One function serves all reads, so that polling
	// allocates none.
	reading      *plan.Read
	mayBeRefused bool
	alternatives iter.Seq[[]wire.Request]
}

func newRequestMaker(settings Bus, address int, planner *plan.Planner, registers *presence.Registers) requestMaker {
	return requestMaker{
		address: address, timeout: settings.Timeout, modbusTCP: settings.isModbusTCP(), planner: planner,
		registers: registers,
	}
}

// read returns the request for a read. Its alternatives are valid until the next call.
func (q *requestMaker) read(r *plan.Read, mayBeRefused bool) wire.Request {
	if q.alternatives == nil {
		q.alternatives = q.yieldAlternatives
	}
	request := q.request(r.Extent, mayBeRefused)
	request.Alternatives = q.alternatives
	q.reading = r
	q.mayBeRefused = mayBeRefused
	return request
}

func (q *requestMaker) write(p *devicemaps.Point, words []uint16) wire.Request {
	_, address := p.WrittenAt()
	return q.timed(wire.Request{Function: p.WriteFunction, Address: address, Count: p.Words, Values: words}, true)
}

func (q *requestMaker) timed(r wire.Request, mayBeRefused bool) wire.Request {
	timing := &q.planner.Map.Timing
	r.Unit = q.address
	r.Silence = timing.Silence
	r.SpareBytes = q.planner.Map.Limits.SpareBytes
	r.Expect = q.planner.AnswerTime(&r)
	r.Timeout = q.timeout
	if r.Timeout > 0 {
		return r
	}
	r.Timeout = r.Expect*3/2 + timeoutMargin
	if !timing.Modelled || q.modbusTCP {
		r.Timeout = max(r.Timeout, patientTimeout)
	}
	if r.Values != nil {
		r.Timeout += r.Expect // writing takes about twice as long as reading
	}
	if mayBeRefused && timing.Exception > 0 {
		r.Timeout = max(r.Timeout, r.Expect+timing.Exception+timeoutMargin)
	}
	return r
}

func (q *requestMaker) request(e plan.Extent, mayBeRefused bool) wire.Request {
	return q.timed(wire.Request{Function: e.Table.ReadFunction(), Address: e.Address, Count: e.Count}, mayBeRefused)
}

func (q *requestMaker) yieldAlternatives(yield func([]wire.Request) bool) {
	for extents := range q.planner.Reshapes(q.reading, q.registers.Known) {
		parts := make([]wire.Request, len(extents))
		for i, e := range extents {
			parts[i] = q.request(e, q.mayBeRefused)
		}
		if !yield(parts) {
			return
		}
	}
}
