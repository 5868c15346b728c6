package incident

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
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

var errGarbled = errors.New("the recording is garbled")

// Decode reads a stored recording, with its values in a system of units.
func Decode(body []byte, units decode.Units) (*Recording, error) {
	in := &reader{rest: body}
	if version := in.numberBelow(math.MaxInt32); version != tapeVersion && !in.failed {
		return nil, fmt.Errorf("the recording has version %d, which this collector does not know", version)
	}
	p := player{origin: in.signed(), until: in.signed()}
	if json.Unmarshal(in.text(), &p.channels) != nil {
		return nil, errGarbled
	}
	r := &Recording{Until: p.until, Series: []*Series{}}
	for i, c := range p.channels {
		if i == 0 || c.Point != p.channels[i-1].Point {
			unit := units.Of(&devicemaps.Point{Unit: c.Metric, USUnit: c.US})
			r.Series = append(r.Series, &Series{Point: c.Point, Title: c.Title, Role: c.Role, Unit: unit, Texts: c.Texts})
		}
		p.series = append(p.series, r.Series[len(r.Series)-1])
	}
	for len(in.rest) > 0 {
		if entries := in.text(); in.failed || !p.playChunk(&reader{rest: entries}) {
			return nil, errGarbled
		}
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

// player turns chunks into samples. series holds each channel's series.
type player struct {
	origin, until int64
	channels      []channel
	series        []*Series
}

func (p *player) playChunk(in *reader) (intact bool) {
	var layouts [][]int
	cells, at := make([]cell, len(p.channels)), -p.origin
	for len(in.rest) > 0 {
		at += in.signed()
		layout := in.numberBelow(len(layouts) + 1)
		if layout == len(layouts) {
			layouts = append(layouts, make([]int, in.numberBelow(len(in.rest))))
			for i := range layouts[layout] {
				layouts[layout][i] = in.numberBelow(len(cells))
			}
		}
		for range in.numberBelow(len(in.rest)) {
			if n := in.numberBelow(len(cells)); !in.failed {
				cells[n] = in.change(cells[n])
			}
		}
		if in.failed {
			return false
		}
		if at < -LeadUp.Milliseconds() || at > p.until {
			continue
		}
		for _, n := range layouts[layout] {
			s := p.series[n]
			s.Times, s.Values = append(s.Times, at), append(s.Values, p.channels[n].value(cells[n], s.Unit))
		}
	}
	return true
}

// value converts a sample to a unit, and rounds it as decode.Sample.In does.
func (c *channel) value(sample cell, unit string) Value {
	number := sample.float
	switch sample.kind {
	case changeToQuality:
		return Value{Missing: sample.quality}
	case changeOfCount:
		number = float64(sample.count) / math.Pow10(c.Decimals)
	}
	if unit == c.Unit {
		return Value{Number: number}
	}
	format, digits := byte('g'), 7 // a float's resolution is not known
	if sample.kind == changeOfCount {
		step := math.Abs(devicemaps.Convert(1, c.Unit, unit) - devicemaps.Convert(0, c.Unit, unit))
		format, digits = 'f', max(0, c.Decimals+int(math.Ceil(-math.Log10(step)))+1)
	}
	number, _ = strconv.ParseFloat(strconv.FormatFloat(devicemaps.Convert(number, c.Unit, unit), format, digits, 64), 64)
	return Value{Number: number + 0} // adding 0 turns -0 into 0
}

// reader takes the parts of a tape. After a failure it gives zeros.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) skip(size int, valid bool) bool {
	r.failed = r.failed || !valid
	if r.failed {
		r.rest = nil
		return false
	}
	r.rest = r.rest[size:]
	return true
}

// numberBelow reads a number that must be less than a limit.
func (r *reader) numberBelow(limit int) int {
	if n, size := binary.Uvarint(r.rest); r.skip(size, size > 0 && n < uint64(limit)) {
		return int(n)
	}
	return 0
}

func (r *reader) signed() int64 {
	n, size := binary.Varint(r.rest)
	r.skip(size, size > 0)
	return n
}

func (r *reader) bytes(size int) []byte {
	if rest := r.rest; r.skip(size, size <= len(rest)) {
		return rest[:size]
	}
	return make([]byte, size)
}

func (r *reader) text() []byte { return r.bytes(r.numberBelow(len(r.rest))) }

func (r *reader) change(before cell) cell {
	now := cell{kind: r.numberBelow(changeToQuality + 1), count: before.count}
	switch now.kind {
	case changeOfCount:
		now.count += r.signed()
	case changeToFloat:
		now.float = math.Float64frombits(binary.LittleEndian.Uint64(r.bytes(8)))
	case changeToQuality:
		now.quality = string(r.text())
	}
	return now
}
