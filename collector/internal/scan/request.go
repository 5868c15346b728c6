package scan

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/retry"
)

const (
	// adapterMargin is added to the slowest map's reply time, and on a gateway networkMargin too.
	adapterMargin = 135 * time.Millisecond
	networkMargin = 200 * time.Millisecond
	// slowLink is what a patient request allows for a link such as a mobile network.
	slowLink = 1200 * time.Millisecond
	// A gateway with one slot refuses a new connection until it has noticed the end of the last.
	connectTries, connectPause = 4, 400 * time.Millisecond
)

func oneWord(table devicemaps.Table, address int) plan.Extent {
	return plan.Extent{Table: table, Address: address, Count: 1}
}

// probesFor returns the one-word read that the most maps allow, and the same in the other table of registers.
// Any answer to one, even a refusal, shows a device. Their replies differ in shape, so the second can be
// sent while the reply to the first may still come.
func probesFor(maps []*devicemaps.Map) [2]plan.Extent {
	best, most := oneWord(devicemaps.Input, 0), 0
	for _, m := range maps {
		for _, p := range m.Points[:min(len(m.Points), 2)] {
			r, allowed := oneWord(p.Table, p.Address), 0
			for _, other := range maps {
				if r.AllowedBy(other) {
					allowed++
				}
			}
			// Of equals, take an input register: a device without any says so, which is no unknown address.
			if allowed > most || allowed == most && r.Table == devicemaps.Input && best.Table != r.Table {
				best, most = r, allowed
			}
		}
	}
	second := oneWord(devicemaps.Holding, best.Address)
	if second == best {
		second.Table = devicemaps.Input
	}
	return [2]plan.Extent{best, second}
}

// request is for a device that could be of any map, so it keeps the rules of all.
func (s *scanner) request(address int, r plan.Extent) *wire.Request {
	request := &wire.Request{Unit: address, Function: r.Table.ReadFunction(), Address: r.Address, Count: r.Count}
	sent, received := request.Characters()
	for _, m := range s.Maps {
		request.Expect = max(request.Expect, s.settings.Transmit(sent+received)+m.Timing.ReplyTime(r.Count))
		request.Silence = max(request.Silence, m.Timing.Silence)
	}
	margin := adapterMargin
	if !s.settings.IsSerial() {
		margin += networkMargin
	}
	request.Timeout = cmp.Or(s.Timeout, request.Expect+margin)
	return request
}

// patientRequest is for an address where something is known to be, so that waiting costs little.
func (s *scanner) patientRequest(address int, r plan.Extent) *wire.Request {
	request, extra := s.request(address, r), slowLink
	for _, m := range s.Maps {
		extra = max(extra, m.Timing.Exception)
	}
	request.Timeout += extra
	return request
}

// answer is how a request ended.
type answer struct {
	words []uint16
	err   error
}

// exception returns the code of a device's refusal, or 0. A gateway's exceptions 10 and 11 show no device.
func (a answer) exception() wire.Exception {
	if code, isException := wire.Code(a.err); isException && !errors.Is(a.err, wire.ErrSilent) {
		return code
	}
	return 0
}

// isRefusal reports whether asking again would get the same exception.
func (a answer) isRefusal() bool {
	return a.exception().Permanent() && !errors.Is(a.err, wire.ErrDoubtful)
}

func (a answer) showsDevice() bool { return a.err == nil || a.exception() != 0 }

func (a answer) miss() wire.NoReply {
	miss, _ := errors.AsType[wire.NoReply](a.err)
	return miss
}

func (a answer) lostLink() bool {
	_, lost := errors.AsType[wire.LinkError](a.err)
	return lost
}

// ask makes a request as soon as it can be sent. Its error ends the scan.
func (s *scanner) ask(request *wire.Request) (answer, error) {
	for tries := connectTries; s.ctx.Err() == nil; tries-- {
		words, err := s.line.Try(request)
		a, pause := answer{slices.Clone(words), err}, connectPause
		switch blocked, isBlocked := errors.AsType[wire.Blocked](err); {
		case isBlocked && tries > 1:
			pause = time.Until(blocked.Until)
		case !a.lostLink() || wire.WasSent(err):
			return a, nil
		case tries == 1 || s.settings.IsSerial():
			return a, err
		}
		retry.Sleep(s.ctx, pause)
	}
	return answer{}, s.ctx.Err()
}
