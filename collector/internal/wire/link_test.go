package wire

import (
	"fmt"
	"strings"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

var gateways = []route{transparentGateway, tcpGateway}

// pollFor reads two values in turn, with a pause after each, and returns how many reads gave their value and how many
// failed.
func (r *rig) pollFor(length, pause time.Duration) (good, failed int) {
	r.Helper()
	r.sim.Device(1).Set(sim.Holding, 100, 7, 8)
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(pause) {
		words, err := r.ask(read(1, 100, 1+(good+failed)%2))
		if err != nil {
			failed++
			continue
		}
		good++
		if words[0] != 7 {
			r.Errorf("got %v", words)
		}
	}
	return good, failed
}

func TestGatewaysGiveTheirDataWhateverTheirHabits(t *testing.T) {
	zero, all := uint8(0), uint8(255)
	for name, c := range map[string]struct {
		habits              sim.Habits
		pause               time.Duration
		good, failed, conns int
	}{
		"in pieces":              {sim.Habits{InPieces: 0.5}, 100 * ms, 500, 0, 1},
		"greeting":               {sim.Habits{Greeting: "\x9c\xa5\x25\xaa\xbb\xcc"}, 100 * ms, 500, 0, 1},
		"one slot":               {sim.Habits{OneSlot: true}, 100 * ms, 500, 0, 1},
		"warm-up":                {sim.Habits{WarmUp: 500 * ms}, 100 * ms, 450, 1, 1},
		"long warm-up":           {sim.Habits{WarmUp: 8 * time.Second}, 100 * ms, 200, 9, 6},
		"closes after a reply":   {sim.Habits{CloseAfterReply: true}, 50 * ms, 1000, 0, 1e6},
		"closes late":            {sim.Habits{CloseAfterReply: true, RoundTrip: 50 * ms}, 0, 1000, 0, 1e6},
		"closes when idle":       {sim.Habits{CloseWhenIdle: time.Second}, 2 * time.Second, 25, 0, 31},
		"closes, then warms up":  {sim.Habits{CloseWhenIdle: 1500 * ms, WarmUp: 500 * ms}, 2 * time.Second, 18, 2, 31},
		"all at once":            {sim.Habits{CloseAfterReply: true, WarmUp: 500 * ms, OneSlot: true, InPieces: 0.5}, 0, 80, 2, 1e6},
		"transaction id 0":       {sim.Habits{ZeroTransaction: true}, 100 * ms, 500, 0, 1},
		"unit 0":                 {sim.Habits{ReplyUnit: &zero}, 100 * ms, 500, 0, 1},
		"unit 255 and no number": {sim.Habits{ReplyUnit: &all, ZeroTransaction: true}, 100 * ms, 500, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			onEach(t, gateways, c.habits, func(r *rig) {
				if good, failed := r.pollFor(time.Minute, c.pause); good < c.good || failed > c.failed || r.connections > c.conns {
					r.Errorf("%d good and %d failed reads on %d connections", good, failed, r.connections)
				}
			})
		})
	}
}

func TestAWriteIsNotLostToAConnectionThatWasClosed(t *testing.T) {
	for _, habits := range []sim.Habits{{CloseAfterReply: true}, {CloseWhenIdle: time.Second}} {
		onEach(t, gateways, habits, func(r *rig) {
			for i := range uint16(5) {
				if _, err := r.Do(&Request{Unit: 1, Function: 6, Address: 100, Count: 1, Values: []uint16{i}, Timeout: time.Second}); err != nil {
					r.Error(err)
				}
				time.Sleep(2 * habits.CloseWhenIdle)
			}
			if writes := r.sim.Device(1).Writes(); len(writes) != 5 {
				r.Errorf("the device got %v", writes)
			}
		})
	}
}

func TestATimeoutKeepsTheConnectionButALongSilenceDoesNot(t *testing.T) {
	onEach(t, gateways, sim.Habits{}, func(r *rig) {
		for unit := 3; unit < 30; unit++ {
			_, err := r.Do(read(unit, 0, 1))
			wantMiss(r.T, err, Nothing, "nothing at all")
			if unit%5 == 0 {
				r.want(read(1, 100, 1), 0)
			}
		}
		if r.connections != 1 {
			r.Errorf("absent units cost %d connections", r.connections)
		}
		r.sim.Device(1).SetDead(true)
		r.pollFor(time.Minute, 0)
		if r.connections < 3 || r.connections > 6 {
			r.Errorf("a minute of silence made %d connections", r.connections)
		}
	})
}

func TestSlowLinksWorkUntouched(t *testing.T) {
	for _, c := range []struct {
		habits sim.Habits
		failed int
	}{
		{sim.Habits{RoundTrip: 270 * ms}, 0}, {sim.Habits{RoundTrip: 300 * ms, Jitter: 500 * ms}, 0},
		{sim.Habits{RoundTrip: 600 * ms, Jitter: 400 * ms}, 0}, {sim.Habits{RoundTrip: 2 * time.Second, Jitter: 200 * ms}, 2},
	} {
		for seed := range seeds(t) {
			c.habits.Seed = seed
			t.Run(fmt.Sprint(c.habits.RoundTrip, "/", seed), func(t *testing.T) {
				onEach(t, allTransports[:3], c.habits, func(r *rig) {
					r.settings.LearnRoundTrip = true
					slowest := c.habits.RoundTrip + c.habits.Jitter
					good, failed := r.pollFor(100*slowest, 0)
					if good < 85 || failed > c.failed || r.timing.roundTrip < c.habits.RoundTrip-20*ms || r.timing.roundTrip > slowest {
						r.Errorf("%d good and %d failed reads; the round trip is taken for %s", good, failed, r.timing.roundTrip)
					}
				})
			})
		}
	}
}

func TestTheTimeoutFollowsTheLinkBothWays(t *testing.T) {
	onEach(t, allTransports[:3], sim.Habits{}, func(r *rig) {
		r.settings.LearnRoundTrip = true
		r.pollFor(time.Second, 10*ms)
		r.faultOnce(sim.WireFault{Kind: sim.Late, Delay: 2 * time.Second})
		_, _ = r.Do(read(1, 0, 3))
		for range 300 {
			r.want(read(1, 100, 1), 7)
			time.Sleep(10 * ms)
			if r.Timeout(read(1, 0, 1)) > 510*ms {
				r.Fatalf("one late reply has raised the timeout to %s", r.Timeout(read(1, 0, 1)))
			}
		}
		r.sim.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Late, Delay: 800 * ms} })
		if good, failed := r.pollFor(time.Minute, 0); good < 55 || failed > 2 {
			r.Errorf("on a link that became slow, %d good and %d failed reads", good, failed)
		}
		r.sim.SetFault(nil)
		r.pollFor(40*time.Second, 50*ms)
		if r.Timeout(read(1, 0, 1)) > 510*ms {
			r.Errorf("the timeout stays at %s", r.Timeout(read(1, 0, 1)))
		}
	})
}

func TestATimeoutThatIsGivenIsKeptAndNamed(t *testing.T) {
	onEach(t, allTransports[:3], sim.Habits{RoundTrip: 700 * ms}, func(r *rig) {
		_, _ = r.Do(read(1, 0, 1))
		_, err := r.Do(read(1, 0, 2))
		wantMiss(r.T, err, Late, "`timeout`")
		if units := r.Overheard(); len(units) != 1 || units[0] != 1 {
			r.Errorf("overheard %v", units)
		}
	})
}

func TestAGatewayIsGivenTheTimeThatItWaitsForADevice(t *testing.T) {
	onFakeClock(t, route{url: tcpGateway.url, gatewayTimeout: 2 * time.Second}, sim.Habits{}, func(r *rig) {
		r.settings.LearnRoundTrip = true
		r.want(read(1, 100, 1), 0)
		var err error
		for unit := 3; unit < 9; unit++ {
			_, err = r.Do(read(unit, 0, 1))
		}
		wantMiss(r.T, err, GatewayGaveUp, "exception 11")
		if code, ok := Code(err); code != 11 || !ok {
			r.Errorf("the code is %d", code)
		}
		r.want(read(2, 100, 1), 0)
	})
}

func TestAWrongSchemeNamesTheRightOne(t *testing.T) {
	for i, via := range gateways {
		onFakeClock(t, via, sim.Habits{OneSlot: true}, func(r *rig) {
			r.speaksTCP = !r.speaksTCP
			var err error
			for count := 1; count <= 3; count++ {
				_, err = r.Do(read(1, 0, count))
			}
			if said := fmt.Sprint(err, Advice(err)); !strings.Contains(said, "change the url to "+gateways[1-i].url) {
				r.Errorf("%s: %s", via.name, said)
			}
		})
	}
}

type failingPort struct{ Port }

func (failingPort) ReadWithin([]byte, time.Duration) (int, error) { panic("index out of range") }

func TestADriverThatPanicsIsAFailureOfItsLine(t *testing.T) {
	onFakeClock(t, serialLine, sim.Habits{}, func(r *rig) {
		open := r.link.openPort
		r.link.openPort = func() (Port, error) {
			port, err := open()
			r.link.openPort = open
			return failingPort{port}, err
		}
		if _, err := r.Do(read(1, 100, 1)); !is[LinkError](err) {
			r.Errorf("got %v", err)
		}
		r.want(read(1, 100, 1), 0)
	})
}
