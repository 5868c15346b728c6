package scan

import (
	"cmp"
	"slices"
	"strings"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// candidate is one way to speak to the line.
type candidate struct {
	wire.Settings
	// usual marks a factory setting, or one that all maps share.
	usual bool
	// onlyLikely says that the other addresses are not worth a try while it is not confirmed.
	onlyLikely bool
	// confirmed says that a valid frame was heard with it.
	confirmed bool
	// ruledOut says that the line has shown it to be wrong.
	ruledOut bool
	hangUps  int
	pace     pace
	// askedAgain lists the overheard addresses that have had their second try.
	askedAgain []int
}

// candidates lists what to try, the likeliest first.
func (s Scan) candidates() []*candidate {
	if s.Known.IsSerial() {
		return s.serialSettings()
	}
	given := s.Known.Scheme()
	framing := func(name string) *candidate {
		c := &candidate{Settings: s.Known, onlyLikely: given != "" && name != given}
		// The gateway has the line's settings. Ours only say how long to wait.
		c.URL, c.Gateway = name+"://"+strings.TrimPrefix(c.URL, given+"://"), true
		return c
	}
	all := []*candidate{framing(wire.ModbusTCP), framing(wire.RTUOverTCP)}
	if given == wire.RTUOverTCP || given == "" && !strings.HasSuffix(s.Known.URL, ":502") {
		slices.Reverse(all)
	}
	if given != "" && !s.TryOtherFraming {
		return all[:1]
	}
	return all
}

// serialSettings lists the factory settings, then those that all maps share, then the others.
func (s Scan) serialSettings() (all []*candidate) {
	add := func(baud int, parity string, usual bool) {
		line := s.Known
		line.Baud, line.Parity, line.StopBits = cmp.Or(line.Baud, baud), cmp.Or(line.Parity, parity), 1
		if line.Parity == "none" {
			line.StopBits = 2 // which a device that expects one takes too
		}
		if line.Baud != 0 && line.Parity != "" && !slices.ContainsFunc(all, func(c *candidate) bool {
			return c.Settings == line
		}) {
			all = append(all, &candidate{Settings: line, usual: usual})
		}
	}
	var bauds []int
	for _, m := range s.Maps {
		add(m.Serial.FactoryBaud, m.Serial.FactoryParity, true)
		bauds = append(bauds, m.Serial.Bauds...)
	}
	slices.Sort(bauds)
	for _, shared := range []bool{true, false} {
		for _, parity := range []string{"even", "none", "odd"} {
			for _, baud := range slices.Backward(bauds) {
				lacking := slices.ContainsFunc(s.Maps, func(m *devicemaps.Map) bool {
					return len(m.Serial.Bauds) > 0 && !slices.Contains(m.Serial.Bauds, baud)
				})
				if lacking != shared {
					add(baud, parity, shared)
				}
			}
		}
	}
	return all
}
