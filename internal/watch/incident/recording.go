package incident

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/series"
)

// Recording is what was read of a burner around an error. Its times are milliseconds from the event's time.
type Recording struct {
	// Until is less than Aftermath while the recording goes on, or if the collector stopped before its end.
	Until int64 `json:"until_ms"`
	// Series has the phase first, then the points by role. A point that never had a value is left out.
	Series []*Series `json:"series"`
}

// Phase returns the series of the phase, or nil. The recording may be nil.
func (r *Recording) Phase() *Series {
	if r == nil || len(r.Series) == 0 || r.Series[0].Role != RolePhase {
		return nil
	}
	return r.Series[0]
}

// Series is one point's samples. Times and Values are equally long.
type Series struct {
	Point  string           `json:"point"`
	Title  string           `json:"title"`
	Role   string           `json:"role"`
	Unit   string           `json:"unit,omitempty"`
	Texts  map[int64]string `json:"texts,omitempty"`
	Times  []int64          `json:"times_ms"`
	Values []Value          `json:"values"`
	// Idle says that a point was off or 0 at every read, as is one that the burner does not use. A missing flame is never
	// idle.
	Idle bool `json:"idle,omitempty"`
}

// IsBit reports whether the series is on or off, as 1 or 0.
func (s *Series) IsBit() bool {
	return s.Role == devicemaps.RoleInput.String() || s.Role == devicemaps.RoleOutputBit.String()
}

// Value is a number, unless Missing names the quality that a sample had in its place.
type Value struct {
	Number  float64
	Missing string
}

func (v Value) String() string {
	return cmp.Or(v.Missing, strconv.FormatFloat(v.Number, 'f', -1, 64))
}

// MarshalJSON writes a number, or the quality as a string.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.Missing != "" {
		return json.Marshal(v.Missing)
	}
	return json.Marshal(v.Number)
}

var roleOrder = []string{
	RolePhase, devicemaps.RoleFlame.String(), devicemaps.RoleOutput.String(), devicemaps.RoleActuator.String(),
	devicemaps.RoleInput.String(), devicemaps.RoleOutputBit.String(), devicemaps.RoleProcess.String(),
}

// Decode reads a stored recording, with its values in a system of units.
func Decode(body []byte, units decode.Units) (*Recording, error) {
	file, err := new(series.Decoder).Decode(body)
	if err != nil {
		return nil, err
	}
	r := &Recording{Until: file.Until, Series: []*Series{}}
	channels := file.Channels.List
	seriesOf := make([]*Series, len(channels))
	for n, c := range channels {
		if n == 0 || c.Point != channels[n-1].Point {
			unit := units.Of(&devicemaps.Point{Unit: c.Metric, USUnit: c.US})
			r.Series = append(r.Series, &Series{Point: c.Point, Title: c.Title, Role: c.Role, Unit: unit, Texts: c.Texts})
		}
		seriesOf[n] = r.Series[len(r.Series)-1]
	}
	err = file.Play(nil, func(reply series.Entry) {
		if reply.Time < -LeadUp.Milliseconds() || reply.Time > file.Until {
			return
		}
		for _, n := range reply.Channels {
			s := seriesOf[n]
			s.Times = append(s.Times, reply.Time)
			s.Values = append(s.Values, inUnit(reply.Values[n], &channels[n], s.Unit))
		}
	})
	if err != nil {
		return nil, err
	}
	r.Series = slices.DeleteFunc(r.Series, func(s *Series) bool {
		return !slices.ContainsFunc(s.Values, func(v Value) bool { return v.Missing == "" })
	})
	for _, s := range r.Series {
		s.Idle = s.Role != RolePhase && s.Role != devicemaps.RoleFlame.String() &&
			!slices.ContainsFunc(s.Values, func(v Value) bool { return v.Number != 0 })
	}
	slices.SortStableFunc(r.Series, func(a, b *Series) int {
		return slices.Index(roleOrder, a.Role) - slices.Index(roleOrder, b.Role)
	})
	return r, nil
}

// inUnit converts a sample to a unit, and rounds it as decode.Sample.In does.
func inUnit(sample series.Value, c *series.Channel, unit string) Value {
	if sample.Missing != "" || unit == c.Unit {
		return Value{sample.Number, sample.Missing}
	}
	converted := devicemaps.Convert(sample.Number, c.Unit, unit)
	text := strconv.FormatFloat(converted, 'g', 7, 64) // a float's resolution is not known
	if c.Resolves(sample.Number) {
		step := math.Abs(devicemaps.Convert(1, c.Unit, unit) - devicemaps.Convert(0, c.Unit, unit))
		text = strconv.FormatFloat(converted, 'f', max(0, c.Decimals+int(math.Ceil(-math.Log10(step)))+1), 64)
	}
	rounded, _ := strconv.ParseFloat(text, 64)
	return Value{Number: rounded + 0} // adding 0 turns -0 into 0
}
