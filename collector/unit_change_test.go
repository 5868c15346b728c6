package collector

import (
	"slices"
	"testing"

	sim "modbus-collector/internal/simulator"
)

// The LMV5's registers, from its manual.
const (
	setpointRegister, actualRegister      = 11, 12
	temperatureUnitRegister, sensorChoice = 18, 20
	pressureSensor                        = 4
)

// numbersSeen returns what a point has read as while it had a value.
func (r *rig) numbersSeen(device, point string) []string {
	return slices.Compact(slices.DeleteFunc(r.seen(device, point), func(s string) bool {
		return s == "stale" || s == "not_applicable"
	}))
}

func TestASensorOrUnitThatIsChangedGivesNoFalseValue(t *testing.T) {
	t.Parallel()
	set := func(register uint16, words ...uint16) func(*sim.Device) {
		return func(d *sim.Device) { d.Set(sim.Holding, register, words...) }
	}
	toPressure, toFahrenheit := set(sensorChoice, pressureSensor), set(temperatureUnitRegister, 1)
	for name, c := range map[string]struct {
		first, then            func(*sim.Device)
		between                float64
		temperatures, pressure []string
	}{
		"both at once":              {set(actualRegister, 70), toPressure, 0, []string{"72 °C"}, []string{"7 bar"}},
		"the sensor shows late":     {set(setpointRegister, 60, 65), toPressure, 25, []string{"72 °C"}, []string{"6.5 bar"}},
		"the value shows late":      {toPressure, set(actualRegister, 65), 4.9, []string{"72 °C"}, []string{"6.5 bar"}},
		"°F shows late":             {set(actualRegister, 162), toFahrenheit, 25, []string{"72 °C", "72.22 °C"}, nil},
		"the value in °F is late":   {toFahrenheit, set(actualRegister, 162), 4.9, []string{"72 °C", "72.22 °C"}, nil},
		"a true jump of both comes": {set(setpointRegister, 60, 65), func(*sim.Device) {}, 0, []string{"72 °C", "65 °C"}, nil},
	} {
		for moment := range 6 { // of the 25 s between two reads of the settings
			t.Run(name, func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					d := sim.MustDevice(sim.LMV5, 1, still)
					d.Set(sim.Holding, setpointRegister, 80, 72)
					r.wire(d)
					r.start()
					pass(60 + 4.3*float64(moment))
					c.first(d)
					pass(c.between)
					c.then(d)
					pass(33)
					for point, want := range map[string][]string{"actual_temperature": c.temperatures, "actual_pressure": c.pressure} {
						if got := r.numbersSeen("d1", point); !slices.Equal(got, want) {
							r.Errorf("%s read as %q, want %q", point, got, want)
						}
					}
				})
			})
		}
	}
}

func TestATemperatureOrASetpointThatJumpsAloneIsNotDelayed(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still)
		pass(60)
		d.Set(sim.Holding, actualRegister, 99)
		pass(1.5)
		r.wantLatest("d1", "actual_temperature", "99 °C")
		d.Set(sim.Holding, setpointRegister, 45)
		pass(1.5)
		r.wantLatest("d1", "setpoint_temperature", "45 °C")
	})
}
