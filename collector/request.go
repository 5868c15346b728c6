package collector

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const (
	// timeoutMargin covers adapters, gateways and a busy computer.
	timeoutMargin = 200 * time.Millisecond
	// patientTimeout is for networks, and for devices whose map gives no reply times.
	patientTimeout = time.Second
	mostPadding    = 8
)

func (d *device) request(e extent) wire.Request {
	return d.timed(wire.Request{Function: e.table.ReadFunction(), Address: e.address, Count: e.count})
}

func (d *device) timed(r wire.Request) wire.Request {
	r.Unit, r.Silence = d.Address, d.Map.Timing.Silence
	r.Expect = d.planner.answerTime(&r)
	if r.Timeout = d.bus.Timeout; r.Timeout == 0 {
		r.Timeout = r.Expect*3/2 + timeoutMargin
		if !d.Map.Timing.Modelled || d.bus.isModbusTCP() {
			r.Timeout = max(r.Timeout, patientTimeout)
		}
	}
	return r
}

// allowForRefusal lengthens the timeout of a request that the device may be slow to refuse.
func (d *device) allowForRefusal(r *wire.Request) {
	if slow := d.Map.Timing.Exception; slow > 0 && d.bus.Timeout == 0 {
		r.Timeout = max(r.Timeout, r.Expect+slow+timeoutMargin)
	}
}

func (d *device) blockedUntil(e extent) time.Time {
	return d.bus.wire.BlockedUntil(&wire.Request{Unit: d.Address, Function: e.table.ReadFunction(), Count: e.count})
}

// reshape finds requests that fetch a blocked read with replies of another form: the same by
// another function, a longer one, or two shorter ones. It returns nil if the device allows none.
func (d *device) reshape(r *read) []extent {
	p, limits := d.planner, &d.Map.Limits
	if twin := (extent{devicemaps.Input, r.address, r.count}); r.table == devicemaps.Holding && limits.SameTables &&
		limits.Supports(twin.table.ReadFunction()) && d.blockedUntil(twin).IsZero() {
		return []extent{twin}
	}
	for extra := 1; extra <= mostPadding && r.count+extra <= limits.MaxRead(r.table); extra++ {
		for before := range extra + 1 {
			e := extent{r.table, r.address - before, r.count + extra}
			if p.readable(e.table, e.address, e.end()) && !p.splitsValue(e.table, e.address) && !p.splitsValue(e.table, e.end()) &&
				d.blockedUntil(e).IsZero() && d.provenAround(r, e) {
				return []extent{e}
			}
		}
	}
	for i := 1; i < len(r.atoms); i++ {
		parts := []extent{newRead(r.tier, r.atoms[:i]).extent, newRead(r.tier, r.atoms[i:]).extent}
		if d.blockedUntil(parts[0]).IsZero() && d.blockedUntil(parts[1]).IsZero() {
			return parts
		}
	}
	return nil
}

// provenAround reports whether the device has answered for all that a longer read adds.
func (d *device) provenAround(r *read, longer extent) bool {
	return !slices.ContainsFunc(d.planner.atoms, func(a *atom) bool {
		inside := func(e extent) bool { return a.table == e.table && a.address >= e.address && a.end() <= e.end() }
		return inside(longer) && !inside(r.extent) && !d.known[a.index]
	})
}

// errBlocked says that a read cannot be sent yet, in any shape.
type errBlocked struct{ until time.Time }

func (errBlocked) Error() string { return "an earlier reply is still owed" }

// fetch returns the words of a read, which are valid until the next request.
func (d *device) fetch(r *read, mayBeRefused bool) ([]uint16, error) {
	ask := func(e extent) ([]uint16, error) {
		request := d.request(e)
		if mayBeRefused {
			d.allowForRefusal(&request)
		}
		return d.bus.send(d, &request)
	}
	until := d.blockedUntil(r.extent)
	if until.IsZero() {
		return ask(r.extent)
	}
	parts := d.reshape(r)
	if parts == nil {
		return nil, errBlocked{until}
	}
	words := make([]uint16, r.count)
	for _, part := range parts {
		got, err := ask(part)
		if err != nil {
			return nil, err
		}
		from := max(part.address, r.address)
		copy(words[from-r.address:], got[from-part.address:])
	}
	return words, nil
}

// fetchSurely tries a read a few times, for a write or a command that cannot go on without it.
// While the read is blocked, it calls wait.
func (d *device) fetchSurely(r *read, wait func(until time.Time)) (words []uint16, err error) {
	for tries := 3; tries > 0; {
		words, err = d.fetch(r, false)
		blocked, isBlocked := errors.AsType[errBlocked](err)
		if refusal, ok := errors.AsType[wire.Exception](err); err == nil || ok && refusal.Permanent() {
			break
		} else if isBlocked {
			wait(blocked.until)
		} else {
			tries--
		}
	}
	return slices.Clone(words), err
}

// readOf returns the least read that holds a point.
func (d *device) readOf(p *devicemaps.Point) *read {
	i := slices.IndexFunc(d.planner.atoms, func(a *atom) bool { return a.table == p.Table && a.address <= p.Address && p.Address < a.end() })
	return newRead(p.Tier, d.planner.atoms[i:i+1])
}

func isMiss(err error) bool { return errors.Is(err, wire.ErrSilent) || errors.Is(err, wire.ErrGarbled) }
