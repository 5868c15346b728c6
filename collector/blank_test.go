package collector

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/decode"
	sim "modbus-collector/internal/simulator"
)

const allOnes = 0xFFFF

// goodValues returns a point's good samples, without repeats in a row.
func (r *rig) goodValues(device, point string) (texts []string) {
	for _, v := range r.series(device, point) {
		if v.Good() {
			texts = append(texts, v.In(decode.Metric).String())
		}
	}
	return slices.Compact(texts)
}

func (r *rig) wantValues(device, point string, want ...string) {
	r.Helper()
	if got := r.goodValues(device, point); !slices.Equal(got, want) {
		r.Errorf("%s %s had the values %q, want %q", device, point, got, want)
	}
}

// wantNoValueChanged is for devices that stand still. Only clocks, and the counters that run with them, may move.
func (r *rig) wantNoValueChanged() {
	r.Helper()
	for _, d := range r.bus.Devices {
		for _, p := range d.Points() {
			if got := r.goodValues(d.Name, p.Name); len(got) > 1 && !p.Running {
				r.Errorf("%s %s had the values %q, want one", d.Map.Name, p.Name, got)
			}
		}
	}
}

func (r *rig) wantStatus(want string) {
	r.Helper()
	if got := r.Health()[0].Devices[0]; got.Status != want {
		r.Errorf("the device is %s (%s), want %s", got.Status, got.Problem, want)
	}
}

func (r *rig) requestsFor(address uint16, since int) (count int) {
	for _, x := range r.exchanges()[since:] {
		if x.Address == address {
			count++
		}
	}
	return count
}

func eachFill(t *testing.T, test func(t *testing.T, fill uint16)) {
	t.Parallel()
	for _, fill := range []uint16{0, allOnes} {
		t.Run(fmt.Sprintf("%#x", fill), func(t *testing.T) { test(t, fill) })
	}
}

func TestBlankRepliesDoNotResetALockedOutLMV5(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onFakeClock(t, func(r *rig) {
			d := r.lone(sim.LMV5, sim.Options{Still: true, History: 6})
			pass(45)
			d.Lockout(0x21, 0)
			for _, length := range []time.Duration{4 * time.Second, time.Second / 5, 45 * time.Second} {
				pass(40)
				d.Blank(fill, length)
			}
			pass(150)
			r.wantErrors("lockout 0x21")
			r.wantValues("d1", "lockout", "false", "true")
			r.wantValues("d1", "lockout_count", "6", "7")
			r.wantValues("d1", "error_code", "0x00 (no error)", "0x21 (safety loop open)")
			r.wantNoRuleBroken()
		})
	})
}

func TestBlankRepliesGiveNoValueAndNoEventOnAnyFamily(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onFakeClock(t, func(r *rig) {
			devices := fiveFamilies(sim.Options{Still: true, History: 3})
			r.wire(devices...)
			r.start()
			pass(90)
			r.mu.Lock()
			events := len(r.events)
			r.mu.Unlock()
			for _, d := range devices {
				d.Blank(fill, 7*time.Second)
			}
			pass(6.9)
			for i, d := range r.bus.Devices {
				good := slices.DeleteFunc(r.Values(d.Name), func(v Value) bool { return !v.Good() })
				if status := r.Health()[0].Devices[i].Status; status != StatusStarting || len(good) > 0 {
					r.Errorf("%s is %s with %d good values, want starting and none", d.Map.Name, status, len(good))
				}
			}
			pass(90)
			r.wantNoValueChanged()
			r.wantStatus(StatusOnline)
			r.wantLatest("d1", "phase", "60 (operation)")
			r.wantLatest("d1", "controller_type", "LMV52.200B2")
			r.wantLatest("d5", "product_number", "668")
			r.stop()
			if len(r.events) > events {
				r.Errorf("there are new events: %+v", r.events[events:])
			}
			r.wantNoRuleBroken()
		})
	})
}

func TestZerosDoNotEndTheTripOfATR440(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.TR440, 1, still)
		d.SetTemperature(1, 160)
		r.wire(d)
		r.start()
		pass(30)
		alarms := len(r.eventsOf("alarm"))
		d.Blank(0, 4*time.Second)
		pass(30)
		r.wantValues("d1", "sensor1_temperature", "160 °C")
		r.wantLatest("d1", "alarm3_state", "2 (on)")
		r.wantEvents("alarm", alarms)
		r.wantEvents("alarm_cleared", 0)
	})
}

func TestRepeatedZerosAreNoStarts(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still)
		for range 11 {
			pass(5.13)
			d.Blank(0, 1500*time.Millisecond)
		}
		pass(10)
		r.wantEvents("burner_start", 0)
		r.wantErrors()
		r.wantNoValueChanged()
	})
}

// Each pattern begins at every request in turn, from the first contact on, so also within a check or a history.
func TestBlankRepliesAtAnyRequestAreNeverData(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"0", "f", "00", "000", "00ff", "0-0", "0-0-0-0-0-0-", "ff0000"} {
		t.Run(pattern, func(t *testing.T) {
			t.Parallel()
			for first := 0; first < 130; first += 1 + first/12 {
				t.Run(fmt.Sprint(first), func(t *testing.T) { blankFromRequest(t, pattern, first) })
			}
		})
	}
}

func blankFromRequest(t *testing.T, pattern string, first int) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, History: 2})
		r.wire(d)
		requests := 0
		prepare := func(sim.Exchange) {
			d.Blank(0, 0)
			if i := requests - first; i >= 0 && i < len(pattern) && pattern[i] != '-' {
				d.Blank(map[byte]uint16{'0': 0, 'f': allOnes}[pattern[i]], time.Hour)
			}
			requests++
		}
		prepare(sim.Exchange{})
		r.line.Observe(prepare)
		r.start()
		pass(80)
		r.wantNoValueChanged()
		r.wantValues("d1", "lockout_count", "2")
		r.wantErrors()
		r.wantEvents(EventHistory, 4)
		r.wantEvents("burner_start", 0)
	})
}

func TestATrueZeroAndATrueSentinelComeAtOnce(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still)
		pass(40)
		d.Set(sim.Holding, 25, 0, 0, 0, 0)
		pass(1)
		r.wantLatest("d1", "error_code", "0 (no error)")
		d.Set(sim.Holding, 0, slices.Repeat([]uint16{allOnes}, 20)...)
		pass(2)
		r.wantLatest("d1", "air_position", "invalid")
		r.wantLatest("d1", "flame_signal", "unsupported")
		r.wantLogged("level=WARN", 0)
	})
}

func TestALockoutWhoseProcessValuesAreAllZeroComesWithinOneMorePoll(t *testing.T) {
	for name, noWitness := range map[string]bool{"a used burner": false, "no starts and no type": true} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := sim.MustDevice(sim.LMV5, 1, still)
				if noWitness {
					d.Set(sim.Holding, 21, 0, 0)
					d.Set(sim.Holding, 98, make([]uint16, 8)...)
				}
				r.wire(d)
				r.start()
				pass(45)
				d.Lockout(0x21, 0)
				d.Set(sim.Holding, 0, make([]uint16, 16)...)
				pass(2.5)
				r.wantErrors("lockout 0x21")
				r.wantLatest("d1", "actual_temperature", "0 °C")
			})
		})
	}
}

func TestReadsThatAreRightlyZeroCostNoWitnessRead(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still)
		pass(100)
		since := len(r.exchanges())
		pass(300)
		if zeros, witness := r.requestsFor(25, since), r.requestsFor(21, since); zeros < 400 || witness > 0 {
			r.Errorf("%d reads of the error block took %d of the witness, want none", zeros, witness)
		}
	})
}

func TestALockoutIsSeenWhileAnLMV5StillHasBlankCounters(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 2})
		pass(45)
		d.Reboot()
		pass(12)
		d.Lockout(0x21, 0)
		pass(3)
		r.wantErrors("lockout 0x21")
		pass(120)
		r.wantErrors("lockout 0x21")
		r.wantValues("d1", "lockout_count", "2", "3")
	})
}

func TestALockoutDuringABlankSpellIsAnnouncedAfterIt(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, lagging)
		pass(45)
		d.Blank(0, 20*time.Second)
		pass(5)
		d.Lockout(0x15, 0)
		d.Reset()
		d.Lockout(0x21, 0)
		pass(15 + 2)
		r.wantErrors("lockout 0x21")
		pass(90)
		r.wantErrors("lockout 0x21", "recovered lockout 0x15")
	})
}

func TestADeviceThatStaysBlankIsOffline(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.NVAVM2, 1, still)
		d.Blank(allOnes, 5*time.Minute)
		r.wire(d)
		r.start()
		pass(50)
		r.wantStatus(StatusStarting)
		r.wantEvents(EventOffline, 0)
		pass(200)
		r.wantStatus(StatusOffline)
		r.wantValues("d1", "pressure")
		pass(53)
		r.wantStatus(StatusOnline)
		r.wantEvents(EventOffline, 1)
		r.wantEvents(EventOnline, 1)
		r.wantLatest("d1", "product_number", "668")
	})
}

func TestAMapWithoutAWitness(t *testing.T) {
	const points = "points: [{name: v, address: 0, tier: fast}, {name: serial, address: 50, tier: constant}]\n"
	for keys, want := range map[string][]string{
		"":                   {"7", "0", "7"},
		"identity: [serial]": {"7"},
		"witness: [serial]":  {"7"},
	} {
		t.Run(keys, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.generic(points+keys, 0, append(append([]uint16{7}, make([]uint16, 49)...), 1234)...)
				pass(5)
				d.SetDead(true) // a power cut
				pass(20)
				d.SetDead(false)
				d.Blank(0, 24*time.Second)
				pass(30)
				r.wantValues("d1", "v", want...)
			})
		})
	}
}

func TestCommandsTakeNoBlankReplyForData(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onFakeClock(t, func(r *rig) {
			d := sim.MustDevice(sim.LMV5, 1, lagging)
			d.Blank(fill, time.Hour)
			r.wire(d)
			c := readOnlyCollector(r.logger())
			c.openLine = r.openLine
			if snapshot := c.readOnce(r.Context(), r.bus)[0]; !errors.Is(snapshot.Err, blank.ErrBlank) {
				r.Errorf("read gave %d values and the error %v, want ErrBlank", len(snapshot.Values), snapshot.Err)
			}
			if _, err := c.readHistories(r.Context(), r.bus, r.bus.Devices[0]); !errors.Is(err, blank.ErrBlank) {
				r.Errorf("history gave the error %v, want ErrBlank", err)
			}
		})
	})
}

// The device ignores the write, and a blank reply would read back as the 0 that was written.
func TestABlankReplyIsNoReadBack(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still, "remote_timeout")
		pass(40)
		d.SetWriteMode(sim.AcknowledgeOnly)
		r.line.Observe(func(x sim.Exchange) {
			if x.IsWrite() {
				d.Blank(0, 10*time.Second)
			}
		})
		r.set("remote_timeout", "0", WriteUnconfirmed, "")
		r.wantValues("d1", "remote_timeout", "600 s")
	})
}

func TestAModbusClientIsNeverServedABlankReply(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onFakeClock(t, func(r *rig) {
			d, c := r.served(sim.LMV5, lagging), client{r, controllerAt}
			d.Blank(fill, 8*time.Second)
			answers := map[serve.Exception]int{}
			for range 20 {
				for _, read := range []span{{400, 16}, {0, 14}} { // one is passed on, and one comes from memory
					got, want := c.read(int(read[0]), int(read[1])), d.Get(sim.Holding, read[0], read[1])
					answers[got.Exception]++
					if got.Exception == serve.None && !slices.Equal(got.Words, want) {
						r.Fatalf("%v gave %v, want %v", read, got.Words, want)
					}
				}
				pass(0.7)
			}
			if answers[serve.None] == 0 || answers[serve.NoReply] == 0 {
				r.Errorf("the answers by exception are %v, want both 11 and none", answers)
			}
		})
	})
}

func TestListeningTakesNoBlankReplyForALockout(t *testing.T) {
	t.Parallel()
	for name, often := range map[string]span{"0 to 13": {0, 14}, "the phase alone": phaseAlone} {
		for _, seconds := range []int{1, 3, 20, 100} {
			for _, fill := range []uint16{0, allOnes} {
				t.Run(fmt.Sprint(name, " ", seconds, " ", fill), func(t *testing.T) {
					onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
						rounds := func(count int) {
							for range count {
								s.poll(0.5, 0.5, often, errorBlock)
								s.poll(7.5, 0.5, often)
							}
						}
						s.listen()
						rounds(3)
						s.poll(1, 0.5, often)
						d.Blank(fill, time.Duration(seconds)*time.Second)
						rounds(3 + seconds/8)
						s.wantErrors()
						s.wantNoValueChanged()
						s.wantEvents("burner_start", 0)
						d.Lockout(0x21, 0)
						rounds(2)
						s.wantErrors("lockout 0x21")
					})
				})
			}
		}
	}
}

func TestListeningToAMasterThatMakesOnlyOneRead(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onSharedLine(t, sim.TR440, still, func(s *sharedLine, d *sim.Device) {
			s.bus.Devices[0].Options = map[string]string{"temperature_unit": "°C"}
			d.SetTemperature(1, 160)
			s.listen()
			s.poll(5, 1, span{0x28, 4})
			d.Blank(fill, 20*time.Second)
			s.poll(30, 1, span{0x28, 4})
			s.wantValues("d1", "sensor1_temperature", "160 °C")
			s.wantLatest("d1", "sensor1_temperature", "160 °C")
		})
	})
}

func TestListeningTakesNoBlankReplyForAReset(t *testing.T) {
	eachFill(t, func(t *testing.T, fill uint16) {
		onSharedLine(t, sim.LMV6, still, func(s *sharedLine, d *sim.Device) {
			round := []span{processBlock, errorBlock, {37, 1}}
			s.listen()
			s.poll(5, 1, round...)
			d.Lockout(7, 0)
			for _, length := range []time.Duration{time.Second / 2, 3 * time.Second, 50 * time.Second} {
				s.poll(5, 1, round...)
				d.Blank(fill, length)
				s.poll(length.Seconds()+1, 1, round...)
			}
			s.wantErrors("lockout 7")
			d.Reset()
			s.poll(2, 1, round...)
			s.wantErrors("lockout 7", "lockout_cleared 7")
		})
	})
}

// The read of the code shows that the zeros were true, so the lockout does not wait for the next one.
func TestListeningAnnouncesALockoutOfZerosWithTheFirstReadOfItsCode(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		s.listen()
		for range 3 {
			s.poll(0.5, 0.5, phaseAlone, errorBlock)
			s.poll(10, 0.5, phaseAlone)
		}
		d.Lockout(0x21, 0)
		s.poll(10, 0.5, phaseAlone)
		s.poll(0.5, 0.5, phaseAlone, errorBlock)
		s.poll(2, 0.5, phaseAlone)
		s.wantErrors("lockout 0x21")
	})
}
