package collector

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/serve"
	sim "modbus-collector/internal/simulator"
)

// These tests play a building controller behind `serve`. The LMV5's registers are 41 mode, 43 operation (1 on, 2 off),
// 44 temperature and 45 output in 0.1 %.

// boilerWithBounds serves an LMV5 whose output is writable from 20 to 80 %. Its lease is 20 s.
func (r *rig) boilerWithBounds() client {
	r.bus.Serve = testServe()
	r.wire(sim.MustDevice(sim.LMV5, 1, still))
	r.bus.Devices[0].Writable = map[string]Bounds{
		"remote_mode": {}, "remote_operation": {}, "remote_temperature": {}, "remote_output": {new(20.0), new(80.0)},
	}
	r.start()
	pass(40)
	return client{r, controllerAt}
}

// startAt starts the burner as controllers do: the block 43 to 45, then remote mode.
func (c client) startAt(output uint16) {
	c.Helper()
	c.write(serve.None, 43, 1, 70, output)
	c.write(serve.None, 41, 1)
	c.wantRemote(true)
	c.wantWord(45, output)
}

func (r *rig) wantWrittenSince(count int, want ...string) {
	r.Helper()
	if diff := cmp.Diff(want, append([]string(nil), r.written()[count:]...)); diff != "" {
		r.Errorf("the writes on the wire differ (-want +got):\n%s", diff)
	}
}

func (c client) wantReplies(want ...serve.Exception) {
	c.Helper()
	var got []serve.Exception
	for range want {
		got = append(got, c.receive().Exception)
	}
	if !slices.Equal(got, want) {
		c.Errorf("the replies have the exceptions %v, want %v", got, want)
	}
}

func TestABlockWithAnOffStopsTheBurnerWhateverElseItHolds(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		address int
		words   []uint16
		reply   serve.Exception
		written string
	}{
		"an output below the bounds":    {43, []uint16{2, 70, 0}, serve.None, "6:43=2"},
		"no valid setpoints":            {43, []uint16{2, 0xFFFF, 0x7FFF}, serve.None, "6:43=2"},
		"a register that is not listed": {43, []uint16{2, 70, 0, 1}, serve.IllegalAddress, "6:43=2"},
		"local":                         {41, []uint16{0, 600, 1, 70, 0}, serve.IllegalAddress, "6:41=0"},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				controller := r.boilerWithBounds()
				controller.startAt(500)
				before := len(r.written())
				for range 30 { // two leases and more
					controller.write(c.reply, c.address, c.words...)
					pass(1)
				}
				if got := r.written()[before:]; len(got) == 0 || got[0] != c.written {
					r.Errorf("the wire had %q, want %q first", got, c.written)
				}
				r.wantRemote(c.address != 41) // the lease of an off lives on, since local mode could start the burner
				r.wantWord(45, 500)
			})
		})
	}
}

func TestRefusedCommandsRenewNoLease(t *testing.T) {
	t.Parallel()
	for name, request := range map[string]func(client){
		"outside the bounds": func(c client) { c.write(serve.IllegalValue, 43, 1, 70, 0) },
		"not listed":         func(c client) { c.write(serve.IllegalAddress, 38, 1) },
		"an illegal read":    func(c client) { c.read(200, 1) },
		"with reads between": func(c client) {
			c.write(serve.IllegalValue, 45, 0)
			c.read(0, 1)
		},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				c := r.boilerWithBounds()
				c.startAt(500)
				for start := time.Now(); time.Since(start) < 25*time.Second; pass(1) {
					request(c)
				}
				r.wantRemote(false)
			})
		})
	}
}

func TestReadsKeepTheLeaseAfterOneRefusalAndDuringAnOff(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(500)
		c.write(serve.IllegalValue, 45, 900)
		c.talk(45)
		r.wantRemote(true)
		c.write(serve.None, 43, 2)
		for range 45 {
			c.write(serve.IllegalValue, 45, 0)
			c.talk(1)
		}
		r.wantRemote(true)
		r.wantWord(43, 2)
	})
}

func TestAnOffAfterPipelinedSetpointsLandsAtOnceAndLast(t *testing.T) {
	t.Parallel()
	for _, pause := range []float64{1, 0.1, 0} {
		t.Run(fmt.Sprint(pause, " s apart"), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				c := r.boilerWithBounds()
				c.startAt(500)
				for i := range uint16(30) {
					c.send(45, 300+i)
					pass(pause)
				}
				before := len(r.written())
				c.send(43, 2)
				c.hangUp()
				pass(2)
				r.wantWord(43, 2)
				pass(10)
				// Only a setpoint that had begun may still land, and before the off.
				if got := r.written()[before:]; len(got) == 0 || len(got) > 2 || got[len(got)-1] != "6:43=2" {
					r.Errorf("after the off was sent, the wire had %q", got)
				}
			})
		})
	}
}

func TestTheRequestAfterASlowBlockDoesNotGrowOldWhilePollingCatchesUp(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		r.line.SetFault(func(sim.Request) sim.WireFault {
			return sim.WireFault{Kind: sim.Late, Delay: 600 * time.Millisecond}
		})
		pass(30)
		c.startAt(500)
	})
}

// goneClient is a connection whose client has sent its requests and closed. They are still in the socket.
type goneClient struct {
	net.Conn
	unread *bytes.Buffer
	closed atomic.Bool
}

func (c *goneClient) Read(p []byte) (int, error) {
	if c.closed.Load() {
		return 0, net.ErrClosed
	}
	return c.unread.Read(p[:min(len(p), 12)]) // one request at a time
}

func (c *goneClient) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func (c *goneClient) Close() error {
	c.closed.Store(true)
	return nil
}

func TestAnOffBehindMoreRequestsThanMayWaitIsCarriedOut(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(500)
		pass(5)
		write := func(address, value byte) []byte { return []byte{0, 1, 0, 0, 0, 6, 1, 6, 0, address, 0, value} }
		illegal := write(200, 0) // it is answered at once, which shows that the client has gone
		requests := slices.Concat(illegal, write(44, 75), bytes.Repeat(write(45, 250), 300), write(43, 2))
		r.line.SetFault(func(sim.Request) sim.WireFault {
			return sim.WireFault{Kind: sim.Late, Delay: 150 * time.Millisecond}
		})
		unused, _ := net.Pipe()
		r.listener.Load().dialled <- pipeFrom{&goneClient{Conn: unused, unread: bytes.NewBuffer(requests)}, c.from}
		pass(10)
		r.wantWord(43, 2)
	})
}

func TestNoSetpointIsSentAfterAnOffHasArrived(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(500)
		pass(5)
		before := len(r.written())
		var once sync.Once
		r.line.Observe(func(x sim.Exchange) {
			if x.Address == 43 && x.Count == 1 { // the last check before the setpoint
				once.Do(func() { c.send(43, 2) })
			}
		})
		c.send(45, 800)
		c.wantReplies(serve.Busy, serve.None)
		r.wantWrittenSince(before, "6:43=2")
	})
}

// The controller sends its stop once, just when the burner gives no data, and then only reads.
func TestAStopThatFailsIsTriedAgainUnlessItIsTakenBack(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		commands [][]uint16 // the address, then the words
		written  []string
	}{
		"off":            {[][]uint16{{43, 2}}, []string{"6:43=2"}},
		"off in a block": {[][]uint16{{43, 2, 70, 0}}, []string{"6:43=2"}},
		"local":          {[][]uint16{{41, 0}}, []string{"6:41=0"}},
		"off, setpoint":  {[][]uint16{{43, 2}, {45, 600}}, []string{"6:43=2"}},
		"off, on":        {[][]uint16{{43, 2}, {43, 1}}, nil},
		"a setpoint":     {[][]uint16{{45, 600}}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				controller := r.boilerWithBounds()
				controller.startAt(500)
				before := len(r.written())
				r.line.Device(1).Blank(0, 10*time.Second)
				pass(2)
				for _, command := range c.commands {
					controller.write(serve.NoReply, int(command[0]), command[1:]...)
				}
				pass(8)
				controller.talk(30)
				r.wantWrittenSince(before, c.written...)
			})
		})
	}
}

func TestAnOffCutsShortABlockThatHasBegun(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(500)
		pass(5)
		before := len(r.written())
		c.send(43, 1, 75, 800)
		pass(0.5)
		c.send(43, 2)
		c.wantReplies(serve.Busy, serve.None)
		r.wantWrittenSince(before, "6:43=2")
	})
}

func TestPipelinedRequestsAreAnsweredInOrderAndTheNewestValueStands(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(500)
		before := len(r.written())
		for _, output := range []uint16{300, 400, 600, 900} { // polling is still owed time, so all four wait
			c.send(45, output)
		}
		c.sendTo(1, r.bus.Devices[0].Map.Point("remote_output").Table, 45, 1)
		c.wantReplies(serve.Busy, serve.Busy, serve.None, serve.IllegalValue)
		if got := c.receive(); !slices.Equal(got.Words, []uint16{600}) {
			r.Errorf("a read behind the writes gave %+v, want 600", got)
		}
		r.wantWrittenSince(before, "6:45=600")
	})
}

func TestWhatWasAcknowledgedLastStandsAfterAReconnection(t *testing.T) {
	t.Parallel()
	for _, pause := range []float64{0, 0.3, 0.6, 0.9, 1.2, 1.5} {
		t.Run(fmt.Sprint("after ", pause, " s"), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				c := r.boilerWithBounds()
				c.startAt(300)
				c.send(45, 800)
				pass(pause)
				c.hangUp()
				client{r, "192.0.2.7:1001"}.write(serve.None, 45, 300)
				before := len(r.written())
				r.wantWord(45, 300)
				pass(10)
				r.wantWrittenSince(before)
			})
		})
	}
}

func TestACommandOfAClosedConnectionStartsAtOnceOrNever(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		c := r.boilerWithBounds()
		c.startAt(300)
		pass(5)
		c.send(45, 400)
		c.hangUp()
		pass(3)
		r.wantWord(45, 400)
		c.send(43, 0, 75, 450) // takes more than a second
		c.send(45, 800)
		c.hangUp()
		pass(10)
		r.wantWord(45, 450)
	})
}

func TestAControllerStartsAndSendsASetpointEveryTwoSeconds(t *testing.T) {
	t.Parallel()
	alone := func(c client, output uint16) { c.write(serve.None, 45, output) }
	inBlock := func(c client, output uint16) { c.write(serve.None, 43, 1, 70, output) }
	for name, test := range map[string]struct {
		write func(c client, output uint16)
		baud  int
	}{"alone": {alone, 19200}, "in a block": {inBlock, 19200}, "at 9600 baud": {alone, 9600}} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.bus.Baud = test.baud
				c := r.boilerWithBounds()
				start := time.Now()
				c.startAt(500)
				r.Logf("the start took %s", time.Since(start))
				var slowest time.Duration
				for i := range uint16(100) {
					given := time.Now()
					test.write(c, 300+i)
					r.wantWord(45, 300+i)
					if i > 0 { // after the switch to remote, all values of the first block are written again
						slowest = max(slowest, time.Since(given))
					}
					time.Sleep(2*time.Second - time.Since(given))
				}
				mean, longest := r.gaps("d1", "phase", start)
				r.Logf("a setpoint took up to %s; the phase came every %s, at worst after %s", slowest, mean, longest)
				if longest > time.Second || slowest > 2*time.Second {
					r.Error("want a setpoint within 2 s, and the phase every second")
				}
				r.wantNoRuleBroken()
			})
		})
	}
}

func TestAnOffBehindAWaitingSwitchToRemoteHoldsTheBurnerOff(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.served(sim.LMV3, still, "remote_mode", "remote_operation", "remote_output")
		c := client{r, controllerAt}
		c.write(serve.None, 45, 500)
		c.send(41, 1)
		c.send(43, 1)
		c.send(43, 2)
		c.wantReplies(serve.None, serve.Busy, serve.None)
		r.wantRemote(true)
		r.wantWord(43, 2)
	})
}

func TestTypedCommandsShareTheQueue(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still, "remote_output", "remote_operation", "weekday")
		pass(40)
		r.set("remote_output", "50", WriteDone, "")
		before := len(r.written())
		for _, c := range [][4]string{
			{"weekday", "1", WriteRefused, "replaced"},
			{"remote_output", "60", WriteRefused, "replaced"},
			{"remote_output", "70", WriteRefused, "cancelled"},
			{"weekday", "2", WriteDone, ""},
			{"remote_operation", "off", WriteDone, ""},
		} {
			queued := make(chan struct{}, 1)
			go r.ask(WriteRequest{Device: "d1", Point: c[0], Value: c[1], Queued: queued}, c[2], c[3])
			<-queued
		}
		pass(5)
		r.wantWrittenSince(before, "6:43=2", "6:49=2")
		gone, cancel := context.WithCancel(r.Context())
		cancel()
		if e := r.Write(gone, WriteRequest{Device: "d1", Point: "remote_operation", Value: "off"}); e.Result != WriteDone {
			r.Errorf("an off whose sender has gone gave %+v", e)
		}
	})
}

func TestASwitchToRemoteThatLandsAfterTheCleanUpIsTakenBack(t *testing.T) {
	t.Parallel()
	for name, meanwhile := range map[string]func(*rig){
		"while running": func(*rig) {},
		"after a restart": func(r *rig) {
			r.stop()
			r.start()
		},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.lone(sim.LMV3, still, "remote_output")
				r.spoilWrites(sim.Drop, 41)
				r.set("remote_output", "50", WriteFailed, "")
				r.line.SetFault(nil)
				meanwhile(r)
				pass(20)
				r.operate(41, 1) // the gateway delivers it
				pass(4)
				r.wantRemote(false)
				r.wantLogged("reached the device late", 1)
				pass(60)
				r.operate(41, 1) // this is someone else
				pass(60)
				r.wantRemote(true)
			})
		})
	}
}
