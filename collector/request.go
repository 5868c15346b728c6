package collector

import (
	"errors"
	"iter"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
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

// requester turns one device's reads and writes into requests, with the timing that its map asks for.
type requester struct {
	device  *device
	planner *plan.Planner
	// reading is the read under way, and alternatives its other forms. One function serves all reads, so that polling
	// allocates none.
	reading      *plan.Read
	mayBeRefused bool
	alternatives iter.Seq[[]wire.Request]
	// checking is the read whose reply the guard is looking at.
	checking plan.Extent
}

func (q *requester) timed(r wire.Request, mayBeRefused bool) wire.Request {
	d, timing := q.device, &q.device.Map.Timing
	r.Unit, r.Silence, r.Expect = d.Address, timing.Silence, q.planner.AnswerTime(&r)
	r.Timeout = d.bus.Timeout
	if r.Timeout > 0 {
		return r
	}
	r.Timeout = r.Expect*3/2 + timeoutMargin
	if !timing.Modelled || d.bus.isModbusTCP() {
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

func (q *requester) request(e plan.Extent, mayBeRefused bool) wire.Request {
	return q.timed(wire.Request{Function: e.Table.ReadFunction(), Address: e.Address, Count: e.Count}, mayBeRefused)
}

func (q *requester) yieldAlternatives(yield func([]wire.Request) bool) {
	for extents := range q.planner.Reshapes(q.reading, q.device.registers.Known) {
		parts := make([]wire.Request, len(extents))
		for i, e := range extents {
			parts[i] = q.request(e, q.mayBeRefused)
		}
		if !yield(parts) {
			return
		}
	}
}

// read returns the words of a read, which are valid until the next request. They are never those of a blank reply.
func (q *requester) read(r *plan.Read, mayBeRefused bool) ([]uint16, error) {
	return q.readChecked(r, mayBeRefused, blank.Options{})
}

// readChecked is read, with a say in how a reply that may be blank is checked.
func (q *requester) readChecked(r *plan.Read, mayBeRefused bool, options blank.Options) ([]uint16, error) {
	d := q.device
	if d.bus.ListenOnly {
		return nil, wire.ErrListenOnly
	}
	words, err := q.send(r, mayBeRefused)
	if err != nil {
		return nil, err
	}
	reply := blank.Reply{Extent: r.Extent, Words: words, Time: d.bus.link.arrived, Options: options}
	q.checking = r.Extent
	words, err = d.guard.Check(reply, (*checkReader)(q))
	d.followBlankSpell(time.Now())
	if err == nil {
		d.served.Heard(r.Extent, words, d.bus.link.arrived)
	}
	return words, err
}

func (q *requester) send(r *plan.Read, mayBeRefused bool) ([]uint16, error) {
	if q.alternatives == nil {
		q.alternatives = q.yieldAlternatives
	}
	request := q.request(r.Extent, mayBeRefused)
	request.Alternatives = q.alternatives
	q.reading = r
	q.mayBeRefused = mayBeRefused
	return q.device.bus.link.send(q.device, &request)
}

// checkReader makes the reads that tell a blank reply from a true one.
type checkReader requester

// Read hides why a request failed, unless that was the line: it says nothing of the first read's registers.
func (c *checkReader) Read(e plan.Extent) ([]uint16, error) {
	if c.device.registers.Lacks(e) && e != c.checking {
		return nil, blank.ErrUnconfirmed
	}
	words, err := (*requester)(c).send(&plan.Read{Extent: e}, false)
	if err != nil && !notAsked(err) {
		return nil, blank.ErrUnconfirmed
	}
	return words, err
}

func (c *checkReader) Allows(e plan.Extent) bool {
	overlaps := func(h *devicemaps.History) bool { // a history must be read in whole records
		return e.Overlaps(plan.Extent{Table: h.Table, Address: h.Address, Count: h.Records * h.Words})
	}
	return c.planner.Legal(e) && !c.device.registers.Lacks(e) && !slices.ContainsFunc(c.planner.Map.Histories, overlaps)
}

// readSurely tries a read a few times, for a write or a command that cannot go on without it.
// While the read is blocked, it calls wait.
func (q *requester) readSurely(r *plan.Read, wait func(until time.Time)) (words []uint16, err error) {
	for tries, waits := 3, 10; tries > 0 && waits > 0; {
		words, err = q.readChecked(r, false, blank.Options{MustBeProven: true})
		if outcome := presence.Classify(err); outcome == presence.Answered || outcome == presence.Refused {
			break
		} else if blocked, isBlocked := errors.AsType[wire.Blocked](err); isBlocked {
			waits--
			wait(blocked.Until)
		} else {
			tries--
		}
	}
	return slices.Clone(words), err
}

// write sends words to a point, once.
func (q *requester) write(p *devicemaps.Point, words []uint16) error {
	_, address := p.WrittenAt()
	q.device.served.Forget(extentOf(p))
	request := q.timed(wire.Request{Function: p.WriteFunction, Address: address, Count: p.Words, Values: words}, true)
	_, err := q.device.bus.link.send(q.device, &request)
	return err
}

// probeCost is the bus time that one unanswered read takes.
func (q *requester) probeCost() time.Duration {
	request := q.request(plan.Extent{Count: 16}, false)
	return q.device.bus.link.line.Timeout(&request)
}
