package collector

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// read returns the words of a read, which are valid until the next request. They are never those of a blank reply.
func (d *device) read(r *plan.Read, mayBeRefused bool) ([]uint16, error) {
	return d.readChecked(r, mayBeRefused, blank.Options{})
}

// readChecked is read with options for the check of a reply that may be blank.
func (d *device) readChecked(r *plan.Read, mayBeRefused bool, options blank.Options) ([]uint16, error) {
	if d.listenOnly {
		return nil, wire.ErrListenOnly
	}
	words, err := d.sendRead(r, mayBeRefused)
	if err != nil {
		return nil, err
	}
	reply := blank.Reply{Extent: r.Extent, Words: words, Time: d.link.arrived, Options: options}
	d.checking = r.Extent
	words, err = d.guard.Check(reply, (*checkReader)(d))
	d.followBlankSpell(time.Now())
	if err == nil {
		d.served.Heard(r.Extent, words, d.link.arrived)
	}
	return words, err
}

// readExpectingZeros is readChecked for words that have probably become 0, as a phase does at a lockout. It reads their
// neighbours with them, which shows in one request that the reply is not blank.
func (d *device) readExpectingZeros(r *plan.Read, mayBeRefused bool, options blank.Options) ([]uint16, error) {
	if wider := d.guard.Widen(r.Extent, (*checkReader)(d)); wider != r.Extent {
		words, err := d.readChecked(&plan.Read{Extent: wider}, false, options)
		if err == nil {
			return words[r.Address-wider.Address:][:r.Count], nil
		}
		if isLinkError(err) {
			return nil, err
		}
	}
	return d.readChecked(r, mayBeRefused, options) // a failure must be that of the planned read
}

// sendRead is a read whose reply is not checked.
func (d *device) sendRead(r *plan.Read, mayBeRefused bool) ([]uint16, error) {
	request := d.requests.read(r, mayBeRefused)
	return d.send(&request)
}

// send makes one request, and acts on what it shows about the port and the device.
func (d *device) send(r *wire.Request) ([]uint16, error) {
	x := d.link.send(d.index, r)
	d.neighbours.followPort(x)
	if x.answered {
		d.answered(x.ended)
	}
	return x.words, x.err
}

// checkReader makes the reads that tell a blank reply from a true one.
type checkReader device

// Read returns ErrUnconfirmed for any failure of the device, so that the first read's registers are not blamed for it.
func (c *checkReader) Read(e plan.Extent) ([]uint16, error) {
	if c.registers.Lacks(e) && e != c.checking {
		return nil, blank.ErrUnconfirmed
	}
	words, err := (*device)(c).sendRead(&plan.Read{Extent: e}, false)
	if err != nil && !notAsked(err) {
		return nil, blank.ErrUnconfirmed
	}
	return words, err
}

func (c *checkReader) Allows(e plan.Extent) bool {
	overlaps := func(h *devicemaps.History) bool { // a history must be read in whole records
		return e.Overlaps(plan.Extent{Table: h.Table, Address: h.Address, Count: h.Records * h.Words})
	}
	return c.queue.Planner.Legal(e) && !c.registers.Lacks(e) && !slices.ContainsFunc(c.Map.Histories, overlaps)
}

// readSurely tries a read a few times, for a write or a command that cannot go on without it.
// While the read is blocked, it calls wait.
func (d *device) readSurely(r *plan.Read, wait func(until time.Time)) (words []uint16, err error) {
	for tries, waits := 3, 10; tries > 0 && waits > 0; {
		words, err = d.readChecked(r, false, blank.Options{MustBeProven: true})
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
func (d *device) write(p *devicemaps.Point, words []uint16) error {
	d.served.Forget(extentOf(p))
	request := d.requests.write(p, words)
	_, err := d.send(&request)
	return err
}

// probeCost is the bus time that one unanswered read takes.
func (d *device) probeCost() time.Duration {
	request := d.requests.request(plan.Extent{Count: 16}, false)
	return d.link.line.Timeout(&request)
}
