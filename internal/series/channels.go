package series

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/flate"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Channel is a point in one of the units that a device can give it in. Its JSON is part of the stored format,
// so a file stays readable when its map changes or is gone.
type Channel struct {
	Point string `json:"point"`
	// Unit and Decimals are the device's. Metric and US are the units to show.
	Unit     string `json:"unit,omitempty"`
	Decimals int    `json:"decimals,omitempty"`
	Metric   string `json:"metric,omitempty"`
	US       string `json:"us,omitempty"`
	// Stepped says that a mean makes no sense, as with a code, a bit or a counter.
	Stepped bool `json:"stepped,omitempty"`

	// Only a recording has these. A trend is shown with those of the present map.
	Title string           `json:"title,omitempty"`
	Role  string           `json:"role,omitempty"`
	Texts map[int64]string `json:"texts,omitempty"`
}

// Resolves reports whether a value has no more decimals than the channel.
func (c *Channel) Resolves(value float64) bool {
	_, exact := toCount(value, c.Decimals)
	return exact
}

// Channels is what is kept of one map. Once filled it does not change, and devices with that map share it.
type Channels struct {
	// List has the channels of a point next to each other. A channel's number is its index.
	List []Channel
	// byPoint holds the numbers of each point's channels, by Point.Index. It is nil if they come from a file.
	byPoint [][]int

	encodeOnce sync.Once
	encoded    []byte
}

// NewChannels returns the channels of a map's numeric points. describe says whether a point is kept, and what its
// channels hold beside its name and its metric unit.
func NewChannels(m *devicemaps.Map, describe func(*devicemaps.Point) (c Channel, kept bool)) *Channels {
	set := &Channels{byPoint: make([][]int, len(m.Points))}
	for _, p := range m.Points {
		if c, kept := describe(p); kept && p.Kind != devicemaps.KindText {
			set.add(p, c)
		}
	}
	return set
}

func (set *Channels) add(p *devicemaps.Point, c Channel) {
	c.Point = p.Name
	c.Metric = p.Unit
	codings := p.Codings
	if len(codings) == 0 {
		codings = []devicemaps.Coding{{Unit: p.Unit}}
	}
	for _, coding := range codings {
		if slices.ContainsFunc(set.byPoint[p.Index], func(n int) bool { return set.List[n].Unit == coding.Unit }) {
			continue
		}
		c.Unit = coding.Unit
		c.Decimals = coding.Decimals
		set.byPoint[p.Index] = append(set.byPoint[p.Index], len(set.List))
		set.List = append(set.List, c)
	}
}

// find returns the channel and the value of a sample whose point is kept.
func (set *Channels) find(s *decode.Sample) (channel int, v Value) {
	numbers := set.byPoint[s.Point.Index]
	if !s.Good() {
		return numbers[0], Value{Missing: s.Quality.String()}
	}
	for _, n := range numbers {
		if set.List[n].Unit == s.Unit {
			return n, Value{Number: s.Number()}
		}
	}
	return numbers[0], Value{Number: devicemaps.Convert(s.Number(), s.Unit, set.List[numbers[0]].Unit)}
}

func (set *Channels) keeps(p *devicemaps.Point) bool { return set.byPoint[p.Index] != nil }

// Same reports whether each channel means the same in both.
func (set *Channels) Same(other *Channels) bool {
	return set == other || slices.EqualFunc(set.List, other.List, func(a, b Channel) bool {
		return a.Point == b.Point && a.Unit == b.Unit && a.Metric == b.Metric && a.Stepped == b.Stepped
	})
}

// encode returns the list as deflated JSON. Each file carries it, so it is made only once.
func (set *Channels) encode() []byte {
	set.encodeOnce.Do(func() {
		if set.encoded != nil {
			return
		}
		text, _ := json.Marshal(set.List) // it holds only texts and integers
		var deflated bytes.Buffer
		_ = flate.StatelessDeflate(&deflated, text, true, nil) // a buffer does not fail
		set.encoded = deflated.Bytes()
	})
	return set.encoded
}

// mostChannelBytes is far above any real map, and keeps a garbled file from filling the memory.
const mostChannelBytes = 16 << 20

func decodeChannels(encoded []byte) (*Channels, error) {
	set := &Channels{encoded: bytes.Clone(encoded)}
	text, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(encoded)), mostChannelBytes))
	if err != nil || json.Unmarshal(text, &set.List) != nil {
		return nil, ErrDamaged
	}
	return set, nil
}
