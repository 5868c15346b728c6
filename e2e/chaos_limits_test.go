package e2e

import (
	"slices"
	"testing"
	"time"

	"modbus-collector/internal/simulator"
)

const (
	// lateWindow is how long the collector promises to expect a missing reply: see docs/reference/polling.md.
	lateWindow = 5500 * time.Millisecond
	// inTransit is how long a frame may take from the simulator to the collector, on a loaded machine.
	inTransit = time.Second
)

// wireLog is all that happened between one collector and one device. It says which false values no master can avoid.
//
// A reply names only its unit, function and length. So the frame of another such request, a stand-in, passes for the
// reply if it comes in its place and the collector had no way to expect it. That is so in exactly these cases:
//   - It is a copy, and the real reply had not come first. Nothing announces a copy.
//   - Its own request had seemed answered, by a stray frame.
//   - Its own request was made before the collector started, or more than lateWindow ago.
type wireLog struct {
	exchanges []*simulator.Exchange
	starts    []time.Time
	// relabels says that a gateway passes on only the first frame after each request.
	relabels bool
}

// copyTime is zero if the reply was not doubled.
func copyTime(e *simulator.Exchange) time.Time {
	if e.Fault.Kind != simulator.Doubled || e.Replied.IsZero() {
		return time.Time{}
	}
	return e.Replied.Add(e.Fault.Delay)
}

// duringWait reports whether a frame that was sent at a time can have arrived between a request and an end.
func duringWait(sent time.Time, request *simulator.Exchange, end time.Time) bool {
	return sent.After(request.Time.Add(-inTransit)) && !sent.After(end)
}

// standIns returns the exchanges whose frames can pass for the reply to a request, if that was taken at a time.
func (w wireLog) standIns(request *simulator.Exchange, taken time.Time) (found []*simulator.Exchange) {
	for _, e := range w.exchanges {
		if e == request || e.Words == nil || e.Function != request.Function || e.Count != request.Count {
			continue
		}
		copied := duringWait(copyTime(e), request, taken) && (w.relabels || !answeredBefore(request, copyTime(e)))
		if copied || duringWait(e.Replied, request, taken) && w.unexpected(e, request) {
			found = append(found, e)
		}
	}
	return found
}

func answeredBefore(request *simulator.Exchange, at time.Time) bool {
	spoiled := []simulator.FaultKind{simulator.CutShort, simulator.Damaged, simulator.OtherUnit}
	return request.Words != nil && !request.Replied.IsZero() && request.Replied.Before(at) &&
		!slices.Contains(spoiled, request.Fault.Kind)
}

// unexpected reports whether the collector could not know, at a later request, that e's reply was still to come.
func (w wireLog) unexpected(e, request *simulator.Exchange) bool {
	restarted := slices.ContainsFunc(w.starts, func(start time.Time) bool {
		return start.After(e.Time.Add(-inTransit)) && start.Before(request.Time)
	})
	seemedAnswered := slices.ContainsFunc(w.exchanges, func(stray *simulator.Exchange) bool {
		late := stray != e && stray.Fault.Kind == simulator.Late && duringWait(stray.Replied, e, e.Replied)
		return stray != e && duringWait(copyTime(stray), e, e.Replied) || late && w.relabels
	})
	return restarted || seemedAnswered || request.Time.Sub(e.Time) > lateWindow
}

func TestTheChaosTestExcusesOnlyWhatCannotBeKnown(t *testing.T) {
	at := func(ms int) time.Time { return time.Unix(1e9, 0).Add(time.Duration(ms) * time.Millisecond) }
	exchange := func(asked, replied int, count uint16, fault simulator.WireFault) *simulator.Exchange {
		request := simulator.Request{Time: at(asked), Function: 3, Count: count}
		return &simulator.Exchange{Request: request, Replied: at(replied), Words: make([]uint16, count), Fault: fault}
	}
	none, late := simulator.WireFault{}, simulator.WireFault{Kind: simulator.Late}
	doubled := simulator.WireFault{Kind: simulator.Doubled, Delay: 3 * time.Second}
	lost := &simulator.Exchange{Request: simulator.Request{Time: at(3000), Function: 3, Count: 4}}
	answered := exchange(3000, 3020, 4, none)
	type exchanges = []*simulator.Exchange
	for name, c := range map[string]struct {
		log     wireLog
		request *simulator.Exchange
		want    int
	}{
		"a copy in place of a lost reply": {wireLog{exchanges: exchanges{exchange(0, 50, 4, doubled)}}, lost, 1},
		"a copy after the real reply":     {wireLog{exchanges: exchanges{exchange(0, 50, 4, doubled)}}, answered, 0},
		"a copy of another length":        {wireLog{exchanges: exchanges{exchange(0, 50, 5, doubled)}}, lost, 0},
		"a copy at another time":          {wireLog{exchanges: exchanges{exchange(900, 950, 4, doubled)}}, lost, 0},
		"the reply before":                {wireLog{exchanges: exchanges{exchange(2900, 2950, 4, none)}}, lost, 0},
		"a late reply":                    {wireLog{exchanges: exchanges{exchange(0, 3050, 4, late)}}, lost, 0},
		"a reply that is too late":        {wireLog{exchanges: exchanges{exchange(-3000, 3050, 4, late)}}, lost, 1},
		"a late reply after a restart": {
			wireLog{exchanges: exchanges{exchange(0, 3050, 4, late)}, starts: []time.Time{at(2000)}}, lost, 1,
		},
		"a reply that a copy has put behind": {
			wireLog{exchanges: exchanges{exchange(-3000, -2950, 4, doubled), exchange(0, 3050, 4, late)}}, lost, 1,
		},
	} {
		if got := len(c.log.standIns(c.request, at(3100))); got != c.want {
			t.Errorf("%s: %d stand-ins, want %d", name, got, c.want)
		}
	}
}
