package collector

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector/internal/serve"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

func TestPolledWordsAreServedWithoutTheWire(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d, c := r.served(sim.LMV5, still), client{r, controllerAt}
		for range 100 {
			start := time.Now()
			for _, read := range [][2]uint16{{0, 20}, {22, 1}, {25, 4}, {35, 1}, {98, 4}} {
				got := c.ask(devicemaps.Input, int(read[0]), int(read[1]))
				if want := d.Get(sim.Holding, read[0], read[1]); !slices.Equal(got.Words, want) || time.Since(start) > 0 {
					r.Fatalf("%v gave %+v after %s, want %v", read, got, time.Since(start), want)
				}
			}
			pass(0.7)
		}
		d.SetPhase(12)
		pass(1.2)
		if got, health := c.read(0, 1), r.Health()[0].Serve; got.Words[0] != 12 || health.FromMemory != 501 ||
			health.PassedOn != 0 {
			r.Errorf("the phase is %v, and the health %+v", got, health)
		}
	})
}

func TestAReadThatTheMapForbidsNeverReachesTheWire(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV5, sim.Options{Still: true, History: 3})
		c := client{r, controllerAt}
		for read, want := range map[[2]int]serve.Exception{
			// too long; 33 and 34 are undefined
			{0, 21}: serve.IllegalValue, {30, 6}: serve.IllegalAddress, {200, 1}: serve.IllegalAddress,
			{400, 8}: serve.IllegalAddress, {401, 16}: serve.IllegalAddress, {544, 20}: serve.IllegalAddress,
			{704, 16}: serve.IllegalAddress,
			{416, 16}: serve.None, {552, 8}: serve.None, {544, 16}: serve.None,
		} {
			if got := c.read(read[0], read[1]); got.Exception != want || want == serve.None &&
				!slices.Equal(got.Words, r.line.Device(1).Get(sim.Holding, uint16(read[0]), uint16(read[1]))) {
				r.Errorf("%v gave %+v, want exception %d", read, got, want)
			}
		}
		if got := c.ask(devicemaps.Coil, 0, 1); got.Exception != serve.IllegalFunction {
			r.Errorf("a coil gave %+v", got)
		}
		c.sendTo(9, devicemaps.Holding, 0, 1)
		if got := c.receive(); got.Exception != serve.NoSuchUnit {
			r.Errorf("another unit gave %+v", got)
		}
		r.wantNoRuleBroken()
	})
}

func TestADeviceThatIsGoneGivesException11AndNeverOldWords(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d, c := r.served(sim.LMV3, still), client{r, controllerAt}
		d.SetDead(true)
		pass(1.3)
		if got := c.read(0, 1); got.Exception != serve.NoReply {
			r.Errorf("at first the phase gave %+v", got)
		}
		pass(15)
		if got := c.read(98, 8); got.Exception != serve.NoReply {
			r.Errorf("the type gave %+v", got)
		}
		d.Set(sim.Holding, 115, 'N'<<8)
		d.SetDead(false)
		for c.read(0, 1).Exception != serve.None {
			pass(0.1)
		}
		if got := c.read(115, 1); got.Words[0] != 'N'<<8 {
			r.Errorf("after its return it gave %+v", got)
		}
	})
}

func TestWordsThatBelongTogetherAreOfOneRead(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Serve = testServe()
		d := r.generic(
			`points: [{name: n, address: 0, type: u32}, {name: v, address: 2, tier: slow, cases: [{when: {sf: 0..9999}, scale: 1}]}, {name: sf, address: 3, tier: fast}]`, 0)
		var serial uint16
		r.line.Observe(func(sim.Exchange) {
			serial++
			d.Set(sim.Holding, 0, serial, serial, serial, serial)
		})
		c, random := client{r, controllerAt}, rand.New(rand.NewPCG(1, 0))
		for range 200 {
			c.read(random.IntN(4), 1)
			if got := c.read(0, 4).Words; got[0] != got[1] || got[2] != got[3] {
				r.Fatalf("the words are %v", got)
			}
			pass(random.Float64() * 3)
		}
	})
}

func TestHoweverHardClientsAskThePhaseSlowsLittle(t *testing.T) {
	t.Parallel()
	for name, ask := range map[string]func(c client, i int){
		"histories": func(c client, i int) { c.read(400+16*(i%9), 16) },
		"setpoints": func(c client, i int) { c.ask(devicemaps.Holding, 45, 1, uint16(300+i%500)) },
		"one that waits": func(c client, i int) {
			if c.from == controllerAt {
				c.ask(devicemaps.Holding, 41, 1, 1)
				c.ask(devicemaps.Holding, 43, 1, uint16(1+i%2))
			}
		},
		"off and local": func(c client, i int) { c.ask(devicemaps.Holding, 41+2*(i%2), 1, uint16(2*(i%2))) },
		"on and off": func(c client, i int) {
			c.ask(devicemaps.Holding, 41, 1, 1)
			c.ask(devicemaps.Holding, 43, 1, uint16(1+i%2))
		},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.served(sim.LMV5, still, "remote_mode", "remote_operation", "remote_output")
				start := time.Now()
				pass(100)
				before, _ := r.gaps("d1", "phase", start)
				start = time.Now()
				var clients sync.WaitGroup
				for n := range 20 {
					clients.Go(func() {
						for i := n; time.Since(start) < 200*time.Second; i++ {
							ask(client{r, fmt.Sprint("192.0.2.7:", 1000+n)}, i)
							pass(0.2)
						}
					})
				}
				clients.Wait()
				during, longest := r.gaps("d1", "phase", start)
				r.Logf("the phase came every %s, and now every %s, at worst after %s", before, during, longest)
				limit := before * 115 / 100
				if name != "histories" { // writes may take more of the bus than reads
					limit = time.Second
				}
				health := r.Health()[0].Serve
				if during > limit || longest > 3*time.Second || health.PassedOn == 0 || health.PassedOn+health.FromMemory < 5 {
					r.Errorf("want every %s, and requests that are served; %+v", limit, health)
				}
				r.wantNoRuleBroken()
			})
		})
	}
}

func TestReadsThatAreAlikeBecomeOne(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV5, sim.Options{Still: true, History: 3})
		pass(60)
		var clients sync.WaitGroup
		for n := range 20 {
			clients.Go(func() { client{r, fmt.Sprint("192.0.2.7:", 1000+n)}.read(400, 16) })
		}
		clients.Wait()
		if r.Health()[0].Serve != (ServeHealth{Listen: "127.0.0.1:5020", FromMemory: 19, PassedOn: 1}) {
			r.Errorf("the health is %+v", r.Health()[0].Serve)
		}
	})
}

func TestAClientsWritePassesTheSameGuards(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Serve = testServe()
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, USUnits: true})
		r.wire(d)
		r.bus.Devices[0].EEPROMBudget = 1
		r.bus.Devices[0].Writable = map[string]Bounds{
			"w1_temperature": {Max: new(95.0)}, "w1_pressure": {}, "program_stop": {}, "gas_hours": {}, "weekday": {},
		}
		r.start()
		c := client{r, controllerAt}
		for _, w := range []struct {
			address int
			words   []uint16
			want    serve.Exception
		}{
			{47, []uint16{195}, serve.None},          // °F, which is 90.6 °C
			{47, []uint16{204}, serve.IllegalValue},  // above 95 °C
			{47, []uint16{190}, serve.IllegalValue},  // the EEPROM budget
			{38, []uint16{9}, serve.IllegalValue},    // no such choice
			{42, []uint16{60}, serve.IllegalAddress}, // not listed
			{47, []uint16{195, 150}, serve.IllegalAddress},
			{56, []uint16{5}, serve.IllegalAddress}, // half a value
			{56, []uint16{4464, 1}, serve.None},
		} {
			c.write(w.want, w.address, w.words...)
			pass(10)
		}
		r.wantWritten("6:47=195", "16:56=4464 1")
		if e := r.eventsOf(EventWrite)[0]; e.Source != "modbus 192.0.2.7" || e.Point != "w1_temperature" ||
			e.Value != "90.56 °C" || c.read(47, 1).Words[0] != 195 {
			r.Errorf("the event is %+v", e)
		}
		d.SetWriteMode(sim.ApplySilently) // only the read-back tells
		c.write(serve.None, 49, 3)
		pass(30)
		d.SetWriteMode(sim.AcknowledgeOnly)
		c.write(serve.DeviceFailure, 49, 4)
	})
}

func TestAClientChangesOnlyListedBits(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.NVAVM2, still, "sleep_mode")
		r.operate(4096, 0x101)
		c := client{r, controllerAt}
		c.write(serve.IllegalValue, 4096, 0x020)
		c.write(serve.None, 4096, 0x121)
		r.wantWritten("6:4096=289")
	})
}

func TestAClientsLeaseLivesAsLongAsItTalks(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV3, still, "remote_mode", "remote_operation", "remote_output")
		c, neighbour := client{r, controllerAt}, client{r, "192.0.2.7:2000"}
		neighbour.talk(1)
		c.write(serve.None, 45, 400)
		r.wantRemote(false) // a setpoint starts nothing
		c.write(serve.None, 41, 1)
		c.write(serve.None, 43, 1)
		c.write(serve.None, 45, 500)
		c.talk(100)
		neighbour.talk(1)
		client{r, "192.0.2.7:1001"}.talk(40) // it has lost its connection once
		client{r, "192.0.2.7:2999"}.write(serve.None, 41, 1)
		for port := range 30 { // now it connects anew for each request
			once := client{r, fmt.Sprint("192.0.2.7:", 3000+port)}
			once.talk(1)
			once.hangUp()
			neighbour.talk(1)
		}
		r.set("remote_output", "90", WriteRefused, "192.0.2.7 has the burner")
		r.crash()
		r.start()
		neighbour = client{r, "192.0.2.8:2000"}
		c.talk(60)
		r.wantRemote(true)
		r.wantWritten("6:45=400", "6:41=1", "6:43=1", "6:45=500")
		neighbour.talk(23) // others go on asking, and so do we
		r.wantRemote(false)
	})
}

func TestAnotherProgramOnTheCommandersHostKeepsNoLease(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV3, still, "remote_mode")
		c, earlier, later := client{r, controllerAt}, client{r, "192.0.2.7:2000"}, client{r, "192.0.2.7:2001"}
		earlier.talk(1)
		c.write(serve.None, 41, 1)
		later.talk(1)
		c.talk(5)
		for port := range 8 {
			for _, other := range []client{earlier, later, {r, fmt.Sprint("192.0.2.7:", 3000+port)}} {
				other.talk(1)
			}
		}
		r.wantRemote(false)
	})
}

func TestAWriteOfSeveralValuesStartsNoBurnerOnOldOnes(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.served(sim.LMV5, still, "remote_mode", "remote_timeout", "remote_operation", "remote_temperature",
			"remote_output")
		r.restartAs(func(d *Device) { d.Writable["remote_output"] = Bounds{Max: new(80.0)} })
		r.operate(43, 1)
		r.operate(45, 800)
		c := client{r, controllerAt}
		c.write(serve.IllegalValue, 41, 1, 600, 1, 70, 900)
		r.wantWritten()
		c.write(serve.None, 41, 1, 600, 2)
		r.wantWritten("6:43=2", "6:41=1", "6:43=2")
		c.write(serve.None, 41, 0)
		pass(60)
		r.line.SetFault(func(q sim.Request) sim.WireFault {
			return map[bool]sim.WireFault{true: {Kind: sim.Drop}}[q.IsWrite() && q.Address == 42]
		})
		c.write(serve.DeviceFailure, 41, 1, 300, 1)
		if d.Word(sim.Holding, 41) != 0 {
			r.Error("a request that failed part-way has left the burner remote")
		}
	})
}

func TestAnOffNeverWaitsAndNoOlderCommandLandsAfterIt(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV5, still, "remote_mode", "remote_operation", "remote_output")
		c := client{r, controllerAt}
		for word := range uint16(8) { // so that polling is owed time
			c.ask(devicemaps.Holding, 45, 1, 300+word)
		}
		start := time.Now()
		c.write(serve.None, 43, 2)
		if time.Since(start) > 2*time.Second {
			r.Errorf("the off took %s", time.Since(start))
		}
		go c.write(serve.Busy, 41, 1)
		pass(0.01)
		client{r, "192.0.2.7:1001"}.write(serve.None, 41, 0)
		pass(15)
		r.wantRemote(false)
	})
}

func TestASetpointThatIsWrittenAgainAfterALockoutReachesTheBurner(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d, c := r.served(sim.LMV5, still, "remote_output"), client{r, controllerAt}
		c.write(serve.None, 45, 500)
		d.Lockout(0x21, 0)
		pass(5)
		d.Reset()
		pass(5)
		c.write(serve.None, 45, 500)
		r.wantWritten("6:45=500", "6:45=500")
	})
}

func TestAControllerThatWritesTheSameOverAndOverCostsLittleAndYieldsToTheOperator(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV5, still, "remote_mode", "remote_operation", "remote_output")
		c := client{r, controllerAt}
		for range 30 {
			c.write(serve.None, 41, 1)
			c.write(serve.None, 43, 1)
			c.write(serve.None, 45, 500)
			pass(1)
		}
		r.wantWritten("6:41=1", "6:43=1", "6:45=500")
		r.operate(41, 0)
		pass(1.2)
		for range 30 {
			if got := c.ask(devicemaps.Holding, 41, 1, 1); got.Exception == serve.None {
				r.Fatal("the controller has taken the burner back")
			}
			pass(5)
		}
		if refusals := slices.DeleteFunc(r.eventsOf(EventWrite), func(e Event) bool {
			return e.Result != WriteRefused
		}); len(refusals) > 4 {
			r.Errorf("%d refusals are recorded", len(refusals))
		}
		r.wantRemote(false)
		pass(10)
		c.write(serve.None, 41, 0)
		c.write(serve.None, 41, 1)
		r.wantRemote(true)
	})
}

func TestAPortThatIsTakenIsSaidOnceAndPollingGoesOn(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Serve = &Serve{Listen: "taken:502"}
		r.lone(sim.LMV3, still)
		pass(30)
		r.wantLogged("cannot listen", 1)
		r.wantSeen("d1", "output", "63.4 %")
		if !strings.Contains(r.Health()[0].Serve.Problem, "in use") {
			r.Errorf("the health is %+v", r.Health())
		}
		r.bus.Serve = testServe()
		r.Apply([]Bus{r.bus})
		pass(1)
		r.wantLogged("serving Modbus TCP", 1)
	})
}
