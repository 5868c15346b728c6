package collector

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// Reads of an LMV5 and an LMV2/3, by their manuals.
var (
	phaseAlone, processBlock = span{0, 1}, span{0, 16}
	codeAlone, errorBlock    = span{25, 1}, span{25, 4}
	unitBlock                = span{16, 5}
	lockoutCounter           = span{82, 1}
)

func TestListeningGivesWhatIsAskedAndSaysWhatIsNot(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		d.Set(sim.Holding, 12, 80)
		s.listen()
		s.poll(70, 1, processBlock, span{21, 1})
		s.wantSeen("d1", "output", "63.4 %")
		s.wantSeen("d1", "lockout", "false")
		for _, point := range []string{"error_code", "actual_temperature", "startup_count"} { // not read, no unit, half of it
			s.wantSeen("d1", point, "not_requested")
		}
		s.wantLogged("temperature_unit", 1)
		bus := s.Health()[0]
		if device := bus.Devices[0]; !bus.ListenOnly || bus.Requests != 140 || bus.Load == 0 || device.Status != StatusOnline || device.NotRequested < 50 || device.Periods[devicemaps.Fast].Round(time.Millisecond) != time.Second {
			s.Errorf("health is %+v", bus)
		}
		s.set("remote_output", "45", WriteRefused, "listen_only")
		if got := len(s.exchanges()); got != 140 {
			s.Errorf("the line had %d requests, and the other master made 140", got)
		}
	})
}

func TestListeningTakesAStatedUnitUntilTheWireTells(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		d.Set(sim.Holding, 12, 212)
		s.bus.Devices[0].Options = map[string]string{"temperature_unit": "°F", "sensor_selection": "pt100", "pressure_unit": "0"}
		s.listen()
		s.poll(10, 1, processBlock)
		s.wantSeen("d1", "actual_temperature", "100 °C")
		s.poll(10, 1, unitBlock, processBlock)
		s.wantSeen("d1", "actual_temperature", "100 °C", "stale", "212 °C")
		s.wantLogged("says otherwise", 1)
	})
}

func TestListeningWithdrawsAValueWhoseStatedUnitWasWrong(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		d.Set(sim.Holding, 12, 176)
		d.Set(sim.Holding, 18, 1)
		s.bus.Devices[0].Options = map[string]string{"temperature_unit": "°C", "sensor_selection": "pt100"}
		s.listen()
		s.poll(5, 1, processBlock)
		s.poll(1, 1, unitBlock)
		s.poll(10, 1, processBlock)
		s.wantSeen("d1", "actual_temperature", "176 °C", "stale", "80 °C")
		s.poll(200, 1, processBlock) // the unit goes stale
		s.wantSeen("d1", "actual_temperature", "176 °C", "stale", "80 °C")
	})
}

func TestListeningHoldsAValueBackUntilItsUnitIsReadAgain(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		d.Set(sim.Holding, 12, 100)
		s.listen()
		round := func() {
			s.poll(1, 1, unitBlock)
			s.poll(9, 1, processBlock)
		}
		round()
		s.poll(1, 1, unitBlock)
		d.Set(sim.Holding, 12, 212)
		d.Set(sim.Holding, 18, 1)
		s.poll(9, 1, processBlock)
		round()
		d.Set(sim.Holding, 12, 32) // a true jump
		round()
		round()
		s.wantSeen("d1", "actual_temperature", "100 °C", "stale", "100 °C", "0 °C")
	})
}

func TestListeningLetsNoOldValueStandForAUnitThatIsReadRarely(t *testing.T) {
	for name, c := range map[string]struct {
		fahrenheit uint16
		want       string
	}{"the value changed": {0, "212 °C"}, "the unit changed": {1, "100 °C"}} {
		t.Run(name, func(t *testing.T) {
			onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
				d.Set(sim.Holding, 12, 100)
				s.listen()
				s.poll(1, 1, unitBlock)
				s.poll(5, 1, processBlock)
				d.Set(sim.Holding, 12, 212)
				d.Set(sim.Holding, 18, c.fahrenheit)
				s.poll(20, 1, processBlock)
				s.wantSeen("d1", "actual_temperature", "100 °C", "stale")
				s.poll(60, 1, processBlock)
				s.poll(2, 1, unitBlock, processBlock)
				s.wantSeen("d1", "actual_temperature", "100 °C", "stale", c.want)
			})
		})
	}
}

func TestListeningJoinsACounterOnlyFromWordsOfOneMoment(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		s.listen()
		for count := 65530; count < 65545; count++ { // it counts between any two reads
			d.Set(sim.Holding, 21, uint16(count), uint16(count>>16))
			s.poll(1, 1, []span{{19, 3}, {22, 4}}[count%2])
		}
		d.Set(sim.Holding, 21, 9, 1)
		s.poll(4, 1, span{19, 3}, span{22, 4})
		values := s.series("d1", "startup_count")
		if slices.ContainsFunc(values, func(v Value) bool { return v.Int < 65530 || v.Int > 65545 }) || len(values) < 5 {
			s.Errorf("startup_count read as %q", s.seen("d1", "startup_count"))
		}
		s.wantLatest("d1", "startup_count", "65545")
	})
}

func TestListenedValuesGoStaleByTheMastersRhythm(t *testing.T) {
	for _, period := range []float64{1, 20, 100} {
		t.Run(fmt.Sprint(period), func(t *testing.T) {
			onSharedLine(t, sim.LMV5, still, func(s *sharedLine, _ *sim.Device) {
				s.listen()
				s.poll(10*period, period, processBlock, errorBlock)
				s.poll(2*period, period, processBlock)
				s.wantSeen("d1", "error_class", "0")
				s.poll(2*period+3, period, processBlock)
				s.wantSeen("d1", "error_class", "0", "stale")
				s.wantSeen("d1", "output", "63.4 %")
				pass(3*period + 40)
				s.wantSeen("d1", "output", "63.4 %", "stale")
				s.wantSeen("d1", "lockout", "false", "stale")
				s.wantSeen("d1", "alarm", "not_requested")
				if offline := s.eventsOf(EventOffline); len(offline) != 1 || !strings.Contains(offline[0].Text, "no longer heard asking") || s.Health()[0].Problem != "nothing is heard on the line" {
					s.Errorf("offline events are %+v, and the bus's problem is %q", offline, s.Health()[0].Problem)
				}
				s.poll(2*period, period, processBlock)
				s.wantLatest("d1", "output", "63.4 %")
				if len(s.eventsOf(EventOnline)) != 1 || s.Health()[0].Problem != "" {
					s.Errorf("health is %+v", s.Health())
				}
			})
		})
	}
}

func TestListeningAnnouncesALockoutWithWhatTheMasterReads(t *testing.T) {
	for name, c := range map[string]struct {
		family  sim.Family
		reads   []span
		code    string
		details bool
	}{
		"blocks":            {sim.LMV5, []span{processBlock, errorBlock}, " 0x21", true},
		"the code first":    {sim.LMV5, []span{errorBlock, processBlock}, " 0x21", true},
		"a word at a time":  {sim.LMV5, []span{phaseAlone, codeAlone, {26, 1}, {27, 1}, {28, 1}}, " 0x21", true},
		"the code alone":    {sim.LMV5, []span{processBlock, codeAlone}, " 0x21", false},
		"no code":           {sim.LMV5, []span{processBlock}, "", false},
		"the phase alone":   {sim.LMV3, []span{phaseAlone}, "", false},
		"the alarm bit":     {sim.LMV6, []span{{37, 1}}, "", false},
		"the alarm and all": {sim.LMV6, []span{{37, 1}, {25, 1}}, " 33", false},
	} {
		t.Run(name, func(t *testing.T) {
			onSharedLine(t, c.family, still, func(s *sharedLine, d *sim.Device) {
				s.listen()
				s.poll(10, 1, c.reads...)
				d.Lockout(0x21, 7)
				s.poll(4, 1, c.reads...)
				s.wantErrors("lockout" + c.code)
				s.wantLatest("d1", "lockout", "true")
				s.stop()
				s.listen() // a restart repeats nothing
				s.poll(10, 1, c.reads...)
				d.Reset()
				s.poll(45, 1, c.reads...)
				s.wantErrors("lockout"+c.code, "lockout_cleared"+c.code)
				if e := s.eventsOf(EventLockout); len(e) != 1 || (e[0].Diagnostic != nil) != c.details || c.details && *e[0].Diagnostic != 7 {
					s.Errorf("the lockouts are %+v", e)
				}
			})
		})
	}
}

func TestListeningLosesNoLockoutToACodeThatIsReadRarely(t *testing.T) {
	for name, c := range map[string]struct {
		seconds float64
		then    func(*sharedLine, *sim.Device)
		want    []string
	}{
		"it stands":        {20, func(*sharedLine, *sim.Device) {}, []string{"lockout"}},
		"the master stops": {1, func(*sharedLine, *sim.Device) { pass(8) }, []string{"lockout"}},
		"it is reset": {2, func(s *sharedLine, d *sim.Device) {
			d.Reset()
			s.poll(2, 1, processBlock)
			d.Set(sim.Holding, 25, 7) // the control still shows it
			s.poll(5, 1, processBlock, errorBlock)
		}, []string{"lockout", "lockout_cleared"}},
	} {
		t.Run(name, func(t *testing.T) {
			onSharedLine(t, sim.LMV3, still, func(s *sharedLine, d *sim.Device) {
				s.listen()
				d.Fault(4, 1) // its code is the last one read, and must not become the lockout's
				s.poll(1, 1, errorBlock)
				s.poll(10, 1, processBlock)
				d.Lockout(7, 3)
				s.poll(c.seconds, 1, processBlock)
				c.then(s, d)
				var got []string
				for _, e := range s.eventsOf(EventLockout, EventLockoutCleared, EventFault) {
					if e.CodeText != "4" || e.Kind != EventFault {
						got = append(got, e.Kind+e.CodeText)
					}
				}
				if !slices.Equal(got, c.want) {
					s.Errorf("events are %q, want %q", got, c.want)
				}
			})
		})
	}
}

func TestListeningMakesNoFaultOfTheCodeOfAnEarlierLockout(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		s.listen()
		s.poll(10, 1, processBlock, errorBlock)
		d.Lockout(0x21, 0)
		s.poll(2, 1, processBlock, errorBlock)
		d.Reset()
		s.poll(1, 1, processBlock)
		d.Lockout(0x15, 0)
		s.poll(1, 0.5, processBlock)
		d.Reset()
		s.poll(4, 0.5, processBlock)
		s.poll(4, 1, processBlock, errorBlock)
		s.wantErrors("lockout 0x21", "lockout_cleared 0x21", "lockout", "lockout_cleared")
	})
}

func TestListeningNamesAnIgnoredReadThatHidesLockouts(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, _ *sim.Device) {
		s.line.SetFault(func(r sim.Request) (f sim.WireFault) {
			if r.Address == 83 {
				f.Kind = sim.Drop
			}
			return f
		})
		s.listen()
		round := []span{{83, 1}, phaseAlone, {10, 1}, errorBlock}
		s.poll(4, 2, round...)
		s.wantLogged("ignores a read", 0)
		s.poll(20, 2, round...)
		s.wantLogged("ignores a read", 1)
		s.wantLogged(`so lockouts can be missed`, 1)
		s.wantLogged(`ignored="holding 83" discarded="holding 0" points=phase`, 1)
	})
}

func TestListeningTakesNoZerosOfAStartingBurnerForALockout(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		s.listen()
		s.poll(10, 1, phaseAlone)
		d.SetDead(true)
		s.poll(3, 1, phaseAlone)
		d.SetDead(false)
		d.Set(sim.Holding, 0, 0)
		s.poll(20, 1, phaseAlone)
		d.Unpin(sim.Holding, 0)
		s.poll(20, 1, phaseAlone)
		s.wantErrors()
	})
}

func TestListeningFindsALockoutBetweenTwoReads(t *testing.T) {
	newest, second := span{400, 16}, span{416, 16}
	for name, c := range map[string]struct {
		reads []span
		code  string
	}{
		"by the counter":       {[]span{processBlock, lockoutCounter}, ""},
		"by the newest record": {[]span{processBlock, newest}, " 0x28"},
		"by both":              {[]span{processBlock, lockoutCounter, newest, second}, " 0x28"},
		"without the phase":    {[]span{lockoutCounter, newest, second}, " 0x28"},
	} {
		t.Run(name, func(t *testing.T) {
			onSharedLine(t, sim.LMV5, sim.Options{Still: true, History: 3}, func(s *sharedLine, d *sim.Device) {
				s.listen()
				s.poll(120, 10, c.reads...)
				d.Lockout(0x28, 1)
				d.Reset()
				s.poll(300, 10, c.reads...)
				s.wantErrors("recovered lockout"+c.code, "recovered lockout_cleared"+c.code)
				s.poll(100, 10, processBlock, newest, second, span{432, 16}) // older records are no news
				s.wantErrors("recovered lockout"+c.code, "recovered lockout_cleared"+c.code)
			})
		})
	}
}

func TestTheOtherMastersWritesAreEvents(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
		s.listen()
		s.poll(3, 1, processBlock)
		s.send(6, bytesOf(41, 1))
		for range 30 {
			s.send(16, append([]byte{0, 45, 0, 1, 2}, bytesOf(450)...))
			s.poll(1, 1, span{41, 5})
		}
		d.SetDead(true)
		for range 2 {
			s.send(6, bytesOf(999, 5)) // the second try has the bytes of a reply
		}
		s.poll(1, 1, processBlock)
		var got []string
		for _, e := range s.eventsOf(EventWrite) {
			got = append(got, strings.Join([]string{e.Source, e.Point, e.Value, e.Result}, "|"))
		}
		if want := []string{"other master|remote_mode|remote|done", "other master|remote_output|45|done", "other master|holding 999|5|unconfirmed"}; !slices.Equal(got, want) {
			s.Errorf("events are %q, want %q", got, want)
		}
		if s.Health()[0].Devices[0].RemoteWithoutLease {
			s.Error("the other master's remote mode is reported as a problem")
		}

		d.SetDead(false)
		for value := range uint16(500) {
			s.send(6, bytesOf(45, 500+value))
		}
		s.stop()
		if events := s.eventsOf(EventWrite); len(events) > 30 || events[len(events)-1].Value != "99.9" {
			s.Errorf("%d events, the last %+v", len(events), events[len(events)-1])
		}
	})
}

func TestListeningGoesOnAfterThePortWasLost(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, _ *sim.Device) {
		s.listen()
		s.poll(5, 1, processBlock)
		s.unplug(true)
		s.poll(5, 1, processBlock)
		if problem := s.Health()[0].Problem; problem != "unplugged" {
			s.Errorf("the problem is %q", problem)
		}
		s.unplug(false)
		s.poll(10, 1, processBlock)
		s.wantSeen("d1", "output", "63.4 %", "stale", "63.4 %")
		s.wantLogged("the bus is back", 1)
	})
}

// A second collector is the master, so both must announce the same.
func TestListeningToACollector(t *testing.T) {
	for _, family := range []sim.Family{sim.LMV5, sim.LMV3, sim.LMV6} {
		t.Run(string(family), func(t *testing.T) {
			options := sim.Options{Seed: 1, History: 2, FirstLockout: 150 * time.Second, SafetyPhase: 2 * time.Second}
			onSharedLine(t, family, options, func(s *sharedLine, _ *sim.Device) {
				s.listen()
				polling := &rig{T: s.T, states: map[string][]byte{}, bus: s.bus}
				polling.bus.ListenOnly = false
				polling.Collector = New(Options{Log: polling.logger(), Sink: recorder{polling}, Store: recorder{polling}})
				polling.Collector.openLine = func(settings wire.Settings, log *slog.Logger) *wire.Line {
					return wire.NewLineOn(settings, log, func() (wire.Port, error) { return s.connect(), nil })
				}
				polling.Apply([]Bus{polling.bus})
				defer polling.stop()
				pass(300)
				describe := func(r *rig) (events []string) {
					for _, e := range r.eventsOf(EventLockout, EventLockoutCleared, EventFault, EventHistory, EventOffline) {
						events = append(events, fmt.Sprint(e.Kind, " ", e.CodeText, " ", e.DiagnosticText, " ", e.Recovered))
					}
					return slices.Sorted(slices.Values(events))
				}
				if got, want := describe(s.rig), describe(polling); !slices.Equal(got, want) || len(polling.eventsOf(EventLockout)) == 0 {
					s.Errorf("the listener has %q, and the master %q", got, want)
				}
				for _, p := range s.bus.Devices[0].Points() {
					theirs := polling.seen("d1", p.Name)
					ours := slices.DeleteFunc(s.seen("d1", p.Name), func(text string) bool { return text == "not_requested" })
					if len(ours) == 0 && len(theirs) > 0 || slices.ContainsFunc(ours, func(text string) bool { return !slices.Contains(theirs, text) }) {
						s.Errorf("%s: the listener has %.80q, and the master %.80q", p.Name, strings.Join(ours, ", "), strings.Join(theirs, ", "))
					}
				}
			})
		})
	}
}

func TestCommandsOnAListenedBusSendNothing(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, _ *sim.Device) {
		c := readOnlyCollector(s.logger())
		c.openLine, c.openTap = s.openLine, s.openTap
		if err := c.readOnce(context.Background(), s.bus)[0].Err; err == nil || !strings.Contains(err.Error(), "nothing is heard") {
			s.Errorf("a read on a silent line gave %v", err)
		}
		if _, err := c.readHistories(context.Background(), s.bus, s.bus.Devices[0]); !errors.Is(err, wire.ErrListenOnly) {
			s.Errorf("the history gave %v", err)
		}
		if _, err := s.openLine(s.bus.line(), s.logger()).Try(&wire.Request{Unit: 1, Function: 3, Count: 1, Timeout: time.Second}); !errors.Is(err, wire.ErrListenOnly) {
			s.Errorf("a request gave %v", err)
		}
		if sent := s.exchanges(); len(sent) > 0 {
			s.Errorf("the line had %v", sent)
		}

		read := make(chan Snapshot, 1)
		go func() { read <- c.readOnce(context.Background(), s.bus)[0] }()
		s.poll(10, 1, processBlock)
		got := map[string]string{}
		for _, v := range (<-read).Values {
			got[v.Point.Name] = v.String()
		}
		if got["output"] != "63.4 %" || got["lockout"] != "false" || got["error_code"] != "not_requested" {
			s.Errorf("the read gave %v", got)
		}
	})
}

func TestListenScanFindsTheSettingAndWhoIsAsked(t *testing.T) {
	onSharedLine(t, sim.LMV5, still, func(s *sharedLine, _ *sim.Device) {
		scan := ListenScan{Bus: Bus{URL: "rtu:///test"}, Duration: 30 * time.Second, Maps: []*devicemaps.Map{builtin(s, "tr440"), builtin(s, "lmv3"), builtin(s, "lmv5")}}
		run := func(reads ...span) (heard Overheard) {
			done := make(chan error)
			go func() {
				var err error
				heard, err = scan.run(context.Background(), func(setting wire.Settings) (*wire.Tap, error) {
					_, _ = s.openTap(setting)
					if setting.Baud == 9600 && setting.Parity != "even" {
						return wire.TapOn(ear{s}), nil
					}
					return wire.TapOn(garbling{ear{s}}), nil
				})
				done <- err
			}()
			s.poll(70, 2, reads...)
			if err := <-done; err != nil || heard.Baud != 9600 || heard.Parity != "odd" || len(heard.Units) != 1 {
				s.Fatalf("the scan gave %+v, %v", heard, err)
			}
			return heard
		}
		unit := run(processBlock, errorBlock).Units[0]
		if r := unit.Requests[1]; unit.Map != nil || len(unit.Candidates) != 2 || r.Address != 25 || r.Count != 4 || r.Period != 2*time.Second || r.Answered != r.Times {
			s.Errorf("the scan gave %+v", unit)
		}
		typeString := builtin(s, "lmv5").ModelPoint
		unit = run(processBlock, span{uint16(typeString.Address), uint16(typeString.Words)}).Units[0]
		if unit.Map == nil || unit.Map.Name != "lmv5" || !slices.Contains(unit.UnitsNeeded, unit.Map.Point("temperature_unit")) {
			s.Errorf("the scan gave %+v", unit)
		}
	})
}

// garbling is a port with the wrong line setting.
type garbling struct{ ear }

func (g garbling) ReadWithin(p []byte, wait time.Duration) (int, error) {
	n, err := g.ear.ReadWithin(p, wait)
	for i := range p[:n] {
		p[i] = p[i]<<1 | 0x80
	}
	return n, err
}

// The master takes any bytes for its reply and goes on, as a careless one does. Each register holds a value of its own.
func TestListeningGivesNoFalseValueOnAFaultyLine(t *testing.T) {
	for seed := range max(20, seeds(t)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onSharedLine(t, sim.LMV5, still, func(s *sharedLine, d *sim.Device) {
				d.Set(sim.Holding, 2, 20, 30, 40, 50)
				s.line.SetFault(sim.RandomFaults(seed, 0.05, 5*time.Second))
				s.listen()
				s.poll(200, 2, phaseAlone, codeAlone, span{2, 1}, span{3, 1}, span{4, 1}, span{5, 1})
				for point, want := range map[string]string{"phase": "60 (operation)", "gas_position": "2 °", "oil_position": "3 °", "air_position": "4 °", "aux1_position": "5 °"} {
					if got := slices.Compact(slices.DeleteFunc(s.seen("d1", point), func(text string) bool { return text == "stale" })); !slices.Equal(got, []string{want}) {
						s.Errorf("%s read as %q", point, got)
					}
				}
				s.wantErrors()
			})
		})
	}
}
