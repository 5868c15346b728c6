package incident

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

func TestAnInputThatAnLMV5ShowsLateIsNamed(t *testing.T) {
	lmv5, err := devicemaps.Load("lmv5", "")
	if err != nil {
		t.Fatal(err)
	}
	now := time.Now()
	// Each is on until its read at offAt.
	series := func(point string, offAt int64) *Series {
		s := &Series{Point: point, Title: point, Times: []int64{-3000, 100, 4000, 8000, 12000}}
		for _, at := range s.Times {
			s.Values = append(s.Values, Value{})
			if at < offAt {
				s.Values[len(s.Values)-1].Number = 1
			}
		}
		return s
	}
	r := &Report{
		Event: collector.Event{
			Time: now, Kind: "lockout", Phases: []collector.PhaseChange{{Time: now.Add(-time.Hour)}, {Time: now}}, Changed: []collector.InputChange{{Point: "safety_loop"}},
		},
		Recording: &Recording{Series: []*Series{
			series("gas_pressure_min_switch", 4000), series("safety_loop", 100), series("controller_on", 12000), series("air_pressure_switch", 4000), series("fan", 4000),
		}},
	}
	r.FindLateChanges(&collector.Device{Map: lmv5})
	equal(t, "late", sinks.ChangedText(&collector.Event{Time: now, Changed: r.LateChanges}), "gas_pressure_min_switch went off (between -4.9 s and +4.0 s)")
}
