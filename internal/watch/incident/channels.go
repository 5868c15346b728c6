package incident

import (
	"encoding/json"
	"slices"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// RolePhase is the role of the phase. The other roles are the map's.
const RolePhase = "phase"

// channel is a point in one of the units that a device can give it in. Its JSON is part of the stored format,
// so a recording stays readable when its map changes or is gone.
type channel struct {
	Point string `json:"point"`
	Title string `json:"title"`
	Role  string `json:"role"`
	// Unit and Decimals are the device's. Metric and US are the units to show.
	Unit     string           `json:"unit,omitempty"`
	Decimals int              `json:"decimals,omitempty"`
	Metric   string           `json:"metric,omitempty"`
	US       string           `json:"us,omitempty"`
	Texts    map[int64]string `json:"texts,omitempty"`
}

// channelSet is what is recorded of one map. All burners with that map share it.
type channelSet struct {
	list []channel
	json []byte
	// byPoint holds the numbers of each point's channels, by Point.Index.
	byPoint [][]int
}

func newChannelSet(m *devicemaps.Map) *channelSet {
	set := &channelSet{byPoint: make([][]int, len(m.Points))}
	hasRoles := slices.ContainsFunc(m.Points, func(p *devicemaps.Point) bool { return p.Role != devicemaps.NoRole })
	for _, p := range m.Points {
		switch {
		case p.Kind == devicemaps.KindText:
		case p.Name == devicemaps.Phase:
			set.add(p, RolePhase)
		case p.Role != devicemaps.NoRole:
			set.add(p, p.Role.String())
		case !hasRoles && p.Show == devicemaps.Headline:
			set.add(p, devicemaps.RoleProcess.String())
		}
	}
	set.json, _ = json.Marshal(set.list) // it holds only texts and integers
	return set
}

func (set *channelSet) add(p *devicemaps.Point, role string) {
	codings := p.Codings
	if len(codings) == 0 {
		codings = []devicemaps.Coding{{Unit: p.Unit}}
	}
	for _, coding := range codings {
		if !slices.ContainsFunc(set.byPoint[p.Index], func(n int) bool { return set.list[n].Unit == coding.Unit }) {
			set.byPoint[p.Index] = append(set.byPoint[p.Index], len(set.list))
			set.list = append(set.list, channel{p.Name, p.Title, role, coding.Unit, coding.Decimals, p.Unit, p.USUnit, p.Texts})
		}
	}
}

// of returns the number of a sample's channel, if it has one.
func (set *channelSet) of(s *decode.Sample) (number int, recorded bool) {
	for _, n := range set.byPoint[s.Point.Index] {
		if !s.Good() || set.list[n].Unit == s.Unit {
			return n, true
		}
	}
	return 0, false
}
