package wire

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

// lookalikes polls four reads of one shape from each of two units, and has no other shape to turn to:
// the worst case for telling replies apart. A reply holds its read's name and a number that only rises.
type lookalikes struct {
	*rig
	// mu guards served, which another master's requests write too.
	mu sync.Mutex
	// served is when each number of each read was last asked for, and taken the last number that counted.
	served map[[2]uint16]time.Time
	taken  map[uint16]uint16
	// Of the good values, wrong ones were another read's, went back, or were news older than the timeout.
	// held ones were what the read gave before, although the device had moved on.
	good, wrong, held int
}

// newLookalikes raises a read's number before a share of its requests.
func newLookalikes(r *rig, seed uint64, changing float64, fault func(sim.Request) sim.WireFault) *lookalikes {
	l := &lookalikes{rig: r, served: map[[2]uint16]time.Time{}, taken: map[uint16]uint16{}}
	random, numbers := rand.New(rand.NewPCG(seed, 1)), map[uint16]uint16{}
	r.sim.SetFault(func(q sim.Request) sim.WireFault {
		l.mu.Lock()
		defer l.mu.Unlock()
		name := 100*uint16(q.Unit) + q.Address
		if random.Float64() < changing {
			numbers[name]++
		}
		r.sim.Device(int(q.Unit)).Set(sim.Holding, q.Address, name, numbers[name])
		l.served[[2]uint16{name, numbers[name]}] = q.Time
		return fault(q)
	})
	return l
}

// poll makes so many requests, and returns the time that a good value took.
func (l *lookalikes) poll(requests int) time.Duration {
	start, before := time.Now(), l.good
	for i := 0; requests > 0; i++ {
		q := read(1+i/4%2, i%4*10, 2)
		words, err := l.Try(q)
		if blocked, ok := errors.AsType[Blocked](err); ok {
			if other := l.BlockedUntil(read(3-q.Unit, 0, 2)); !other.IsZero() {
				time.Sleep(min(time.Until(blocked.Until), time.Until(other)))
			}
			continue
		}
		requests--
		if err == nil {
			l.judge(q, words)
		}
	}
	return time.Since(start) / time.Duration(max(l.good-before, 1))
}

func (l *lookalikes) judge(q *Request, words []uint16) {
	name := uint16(100*q.Unit + q.Address)
	l.mu.Lock()
	age := q.Arrived.Sub(l.served[[2]uint16(words)])
	l.mu.Unlock()
	last, known := l.taken[name]
	switch l.good++; {
	case words[0] != name, words[1] < last, age > q.Timeout && (!known || words[1] != last):
		l.wrong++
		l.Logf("read %d got %v, last served %s before; it had %d", name, words, age, last)
		return
	case age > q.Timeout:
		l.held++
	}
	l.taken[name] = words[1]
}

func noFault(sim.Request) sim.WireFault { return sim.WireFault{} }

var faultMixes = []struct {
	name string
	new  func(seed uint64) func(sim.Request) sim.WireFault
}{
	{"all faults", func(seed uint64) func(sim.Request) sim.WireFault { return sim.RandomFaults(seed, 0.15, 5*time.Second) }},
	{"doubled and uneven", func(seed uint64) func(sim.Request) sim.WireFault {
		random := rand.New(rand.NewPCG(seed, 0))
		return func(sim.Request) sim.WireFault {
			kind := []sim.FaultKind{sim.NoFault, sim.NoFault, sim.NoFault, sim.Late, sim.Late, sim.Doubled}[random.IntN(6)]
			return sim.WireFault{Kind: kind, Delay: time.Duration(random.IntN(60)) * ms}
		}
	}},
}

// paceOf takes turns between replies that come at once, over a slow link, and from a device that is deaf while it
// works.
func paceOf(seed uint64, via route) (route, sim.Habits) {
	switch seed % 3 {
	case 1:
		return via, sim.Habits{RoundTrip: 30 * ms}
	case 2:
		via.family = sim.TR440
	}
	return via, sim.Habits{}
}

func TestNoFaultBecomesAValue(t *testing.T) {
	const requests = 400
	for _, via := range []route{serialLine, tcpGateway, relabellingGateway} {
		for _, mix := range faultMixes {
			for _, changing := range []float64{1, 0.1} {
				t.Run(fmt.Sprintf("%s/%s/%v changing", via.name, mix.name, changing), func(t *testing.T) {
					t.Parallel()
					var good, held int
					for seed := range seeds(t) {
						via, habits := paceOf(seed, via)
						onFakeClock(t, via, habits, func(r *rig) {
							l := newLookalikes(r, seed, changing, mix.new(seed))
							l.poll(requests)
							if l.wrong > 0 || l.good < requests/2 {
								t.Errorf("seed %d: %d false values of %d", seed, l.wrong, l.good)
							}
							good, held = good+l.good, held+l.held
						})
					}
					t.Logf("%d values, of which %d were held for one read too long", good, held)
					if held > good/1000 {
						t.Error("that is too many")
					}
				})
			}
		}
	}
}

func TestADoublingLineIsAtMostTwiceAsSlow(t *testing.T) {
	for _, via := range []route{serialLine, tcpGateway, relabellingGateway} {
		via.family = sim.TR440
		for _, changing := range []float64{0, 0.1, 1} {
			for _, delay := range []time.Duration{0, 10 * ms, 30 * ms, 200 * ms} {
				t.Run(fmt.Sprint(via.name, "/", changing, "/", delay), func(t *testing.T) {
					onFakeClock(t, via, sim.Habits{}, func(r *rig) {
						random, share := rand.New(rand.NewPCG(1, 0)), 0.0
						l := newLookalikes(r, 1, changing, func(sim.Request) sim.WireFault {
							if random.Float64() < share {
								return sim.WireFault{Kind: sim.Doubled, Delay: delay}
							}
							return sim.WireFault{}
						})
						l.poll(200)
						clean := l.poll(200)
						share = 0.2
						doubling := l.poll(400)
						t.Log(clean, doubling)
						if doubling > 2*clean || l.wrong > 0 {
							t.Errorf("a value takes %s, and %s on a clean line; %d are false", doubling, clean, l.wrong)
						}
					})
				})
			}
		}
	}
}

func TestARealReplyThatACopyHasDisplacedIsNotTakenForTheNextRead(t *testing.T) {
	onFakeClock(t, serialLine, sim.Habits{RoundTrip: 30 * ms}, func(r *rig) {
		r.sim.Device(1).Set(sim.Holding, 100, 1, 2)
		r.faultOnce(sim.WireFault{Kind: sim.Doubled})
		for range 20 {
			r.want(read(1, 100, 1), 1)
			r.want(read(1, 101, 1), 2)
		}
		r.faultOnce(sim.WireFault{Kind: sim.Doubled, Delay: 33 * ms})
		r.want(read(1, 100, 1), 1)
		r.sim.Device(1).Set(sim.Holding, 100, 9)
		r.faultOnce(sim.WireFault{Kind: sim.Late, Delay: 33 * ms})
		r.want(read(1, 100, 1), 1) // the copy, which changes nothing
		r.faultOnce(sim.WireFault{Kind: sim.Drop})
		r.want(read(1, 101, 1), 2)
	})
}

func TestAnotherUnitsLateReplyUnderOurTransactionIdDoesNotEndTheWaitForOurs(t *testing.T) {
	onFakeClock(t, relabellingGateway, sim.Habits{RoundTrip: 30 * ms}, func(r *rig) {
		r.sim.Device(1).Set(sim.Holding, 100, 11)
		r.sim.Device(2).Set(sim.Holding, 100, 21, 22)
		r.want(read(2, 101, 1), 22)
		r.faultOnce(sim.WireFault{Kind: sim.Late, Delay: 1500 * ms})
		_, _ = r.Try(read(1, 100, 1))
		r.faultOnce(sim.WireFault{Kind: sim.Late, Delay: 3 * time.Second})
		_, _ = r.Try(read(2, 100, 1))
		time.Sleep(time.Second) // unit 1's reply comes, with the id of the request to unit 2
		r.want(read(1, 100, 2), 11, 0)

		time.Sleep(1300 * ms)
		r.faultOnce(sim.WireFault{Kind: sim.Drop})
		if words, err := r.Try(read(2, 101, 1)); !is[Blocked](err) {
			t.Errorf("got %v and %v while unit 2's own reply may still come", words, err)
		}
	})
}
