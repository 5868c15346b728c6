package collector

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/wire"
	sim "modbus-collector/internal/simulator"
)

func TestNoValueOrErrorOfANewUnitComesBeforeItIsAnnounced(t *testing.T) {
	t.Parallel()
	const flame, errorCode, number = 13, 25, 111
	for _, family := range []sim.Family{sim.LMV5, sim.LMV3} {
		for _, gap := range []float64{0, 2, 20} {
			for moment := range 5 {
				t.Run(fmt.Sprintf("%s after %v s", family, gap), func(t *testing.T) {
					onFakeClock(t, func(r *rig) {
						d := r.lone(family, still)
						pass(60 + 0.13*float64(moment))
						d.SetDead(gap > 0)
						d.Set(sim.Holding, number, 4711)
						d.Set(sim.Holding, flame, 111)
						d.Set(sim.Holding, errorCode, 7)
						pass(gap)
						d.SetDead(false)
						pass(40)
						r.wantEvents(EventReplaced, 1)
						r.wantLatest("d1", "flame_signal", "11.1 %")
						r.wantEvents(EventFault, 1)
						if r.Failed() {
							return
						}
						replaced := r.eventsOf(EventReplaced)[0].Time
						for point, value := range map[string]string{"flame_signal": "11.1 %", "controller_identification_number": "4711"} {
							for _, v := range r.series("d1", point) {
								if v.String() == value && v.Time.Before(replaced.Add(-time.Millisecond)) {
									r.Errorf("%s is %s, %s before the event", point, value, replaced.Sub(v.Time))
								}
							}
						}
						if fault := r.eventsOf(EventFault)[0]; fault.Time.Before(replaced) {
							r.Errorf("the fault came %s before the event", replaced.Sub(fault.Time))
						}
					})
				})
			}
		}
	}
}

func TestANewNameAndURLAtOnceKeepTheLockoutAndTheBudget(t *testing.T) {
	t.Parallel()
	for _, family := range []sim.Family{sim.LMV5, sim.LMV3} {
		t.Run(string(family), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(family, still, "program_stop")
				r.restartAs(func(d *Device) { d.EEPROMBudget = 1 })
				r.set("program_stop", "1", WriteDone, "")
				pass(45)
				d.Lockout(7, 0)
				pass(45)
				r.unplug(true)
				pass(20)
				r.bus.URL = "rtu:///other"
				r.restartAs(func(d *Device) { d.Name = "x" })
				r.unplug(false)
				pass(100)
				r.ask(WriteRequest{Device: "x", Point: "program_stop", Value: "2"}, WriteRefused, "budget")
				r.wantLatest("x", "lockout", "true")
				r.wantCounts("x", "[1]")
				r.restartAs(func(*Device) {})
				d.Reset()
				pass(100)
				r.wantLog(EventLockout, EventLockoutCleared, EventHistory, EventReplaced)("d1/d1 lockout", "x/d1 lockout_cleared")
				if online := r.eventsOf(EventOnline); online[len(online)-1].DeviceID != "d1" {
					r.Errorf("d1 is still offline: %+v", online)
				}
			})
		})
	}
}

// wantLog compares the events of some kinds, written as "name/id kind".
func (r *rig) wantLog(kinds ...string) func(want ...string) {
	return func(want ...string) {
		r.Helper()
		var got []string
		for _, e := range r.eventsOf(kinds...) {
			got = append(got, fmt.Sprintf("%s/%s %s", e.Device, e.DeviceID, e.Kind))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			r.Errorf("events (-want +got):\n%s", diff)
		}
	}
}

// adapters are buses a, b and so on, each with one burner at address 1. Which line is behind which can be changed.
type adapters struct {
	*rig
	burners []*sim.Device
	lines   []*sim.Line
	buses   []Bus
	order   []int
}

func newAdapters(r *rig, numbers ...uint16) *adapters {
	a := &adapters{rig: r}
	for i, number := range numbers {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, History: i + 1})
		d.Set(sim.Holding, 111, number)
		bus, device := r.bus, deviceOf(builtin(r, "lmv5"), 1)
		device.Name, device.EEPROMBudget = string(rune('a'+i)), 1
		device.Writable = map[string]Bounds{"program_stop": {}, "remote_output": {}}
		bus.Name, bus.URL, bus.Devices = device.Name, "rtu:///"+device.Name, []*Device{device}
		a.burners, a.buses, a.order = append(a.burners, d), append(a.buses, bus), append(a.order, i)
		a.lines = append(a.lines, sim.NewLine(sim.LineOptions{}, d))
	}
	a.start()
	return a
}

func (a *adapters) start() {
	a.Collector = New(Options{Log: a.logger(), Sink: recorder{a.rig}, Store: recorder{a.rig}})
	a.Collector.openLine = func(s wire.Settings, log *slog.Logger) *wire.Line {
		return wire.NewLineOn(s, log, func() (wire.Port, error) {
			a.mu.Lock()
			defer a.mu.Unlock()
			line := a.lines[a.order[s.URL[len(s.URL)-1]-'a']]
			a.ports = append(a.ports, wire.SocketPort{Conn: line.Pipe()})
			return a.ports[len(a.ports)-1], nil
		})
	}
	a.Apply(a.buses)
}

func (a *adapters) replug(restart bool, order ...int) {
	if restart {
		a.stop()
		defer a.start()
	}
	a.mu.Lock()
	a.order = order
	a.mu.Unlock()
	a.unplug(true) // which closes the ports
}

func TestLockoutsAndBudgetsFollowTheirUnitsWhenAdaptersSwap(t *testing.T) {
	t.Parallel()
	for _, restart := range []bool{false, true} {
		for _, order := range [][]int{{1, 0, 2}, {2, 0, 1}} {
			t.Run(fmt.Sprint(order, " restart ", restart), func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					a := newAdapters(r, 1001, 1002, 1003)
					pass(60)
					r.ask(WriteRequest{Device: "a", Point: "program_stop", Value: "1"}, WriteDone, "")
					a.burners[0].Lockout(7, 0)
					pass(90)
					a.replug(restart, order...)
					pass(120)
					r.wantLatest("a", "lockout", "false")
					r.wantLatest("b", "lockout", "true")
					r.ask(WriteRequest{Device: "b", Point: "program_stop", Value: "2"}, WriteRefused, "budget")
					a.burners[1].Lockout(9, 0)
					pass(90)
					a.replug(restart, 0, 1, 2)
					pass(120)
					r.ask(WriteRequest{Device: "a", Point: "program_stop", Value: "2"}, WriteRefused, "budget")
					a.burners[0].Reset()
					pass(90)
					second := fmt.Sprintf("%c/b lockout", 'a'+slices.Index(order, 1))
					r.wantLog(EventLockout, EventLockoutCleared)("a/a lockout", second, "a/a lockout_cleared")
					r.wantEvents(EventHistory, 2*(1+2+3)) // each record is in both histories
					r.wantLatest("a", "lockout_count", "2")
					r.wantLatest("b", "lockout_count", "3")
				})
			})
		}
	}
}

func TestALeaseDoesNotPassToTheUnitThatAnAdapterSwapBrings(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"a", "b"} { // one of them finds the other's unit first
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				a := newAdapters(r, 1001, 1002)
				pass(60)
				command := WriteRequest{Device: name, Point: "remote_output", Value: "50"}
				r.ask(command, WriteDone, "")
				a.replug(false, 1, 0)
				pass(8)
				r.ask(command, WriteRefused, "")
				pass(60)
				if writes := a.burners['b'-name[0]].Writes(); len(writes) > 0 {
					r.Errorf("the other burner was written to: %v", writes)
				}
			})
		})
	}
}

func TestTwoUnitsWithOneIdentificationAreStillTwoDevices(t *testing.T) {
	t.Parallel()
	for name, second := range map[string]uint16{"from the start": 1001, "from later on": 1002} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				a := newAdapters(r, 1001, second)
				pass(60)
				a.burners[1].Set(sim.Holding, 111, 1001)
				a.replug(true, 0, 1)
				pass(200)
				a.burners[0].Lockout(7, 0)
				pass(10)
				r.wantLatest("a", "lockout", "true")
				r.wantLatest("b", "lockout", "false")
				if second == 1001 {
					r.wantEvents(EventReplaced, 0)
				}
				if replaced := r.eventsOf(EventReplaced); len(replaced) > 3 || r.DeviceID("a") == r.DeviceID("b") {
					r.Errorf("the ids are %s and %s, after %d exchanges", r.DeviceID("a"), r.DeviceID("b"), len(replaced))
				}
			})
		})
	}
}
