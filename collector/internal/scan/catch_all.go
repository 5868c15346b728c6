package scan

import (
	"fmt"
	"slices"

	"modbus-collector/collector/internal/wire"
)

// controlAddresses are two that hardly any plant uses.
var controlAddresses = []int{239, 233}

// catchAll is how a Modbus TCP server answers at addresses where nothing is.
type catchAll struct {
	tested bool
	// isOneDevice says that it is a device that ignores the unit id.
	isOneDevice bool
	// refusal is the exception of a gateway that reports an absent device with another code than 10 or 11.
	refusal wire.Exception
}

// hides reports whether the answer to a probe is only the gateway's. A real device may refuse
// a probe with exception 1, 2 or 3 as well, so those are left to identify.
func (c *catchAll) hides(a answer) bool {
	return c.refusal != 0 && c.refusal == a.exception() && !c.refusal.Permanent()
}

// isPhantom checks a device that gave no value, or that is just like one found before, against the control addresses.
func (s *scanner) isPhantom(d *device) (bool, error) {
	twin := slices.IndexFunc(s.found, func(f Found) bool { return f.Map == d.Map && f.Identity == d.Identity })
	if s.settings.Scheme() != wire.ModbusTCP || d.gaveValues && twin < 0 {
		return false, nil
	}
	c := &s.catchAll
	if !c.tested {
		c.tested = true
		control, err := s.askControlAddresses(d.Line)
		switch {
		case control == nil:
			return false, err
		case !control.gaveValues:
			c.refusal = control.probed.exception()
			s.Note(Note{Text: fmt.Sprintf("the gateway gives %v at addresses where nothing is, "+
				"so that is not taken for a device", c.refusal)})
		case d.gaveValues && control.Map == d.Map && control.Identity == d.Identity:
			c.isOneDevice = true
			s.Note(Note{Text: fmt.Sprintf("the device answers at every address, so it is listed once, at address %d",
				s.found[twin].Address)})
		}
	}
	return c.isOneDevice || !d.gaveValues && c.refusal == d.probed.exception(), nil
}

// askControlAddresses returns what seems to be at the last of them, or nil unless all answer.
func (s *scanner) askControlAddresses(line wire.Settings) (*device, error) {
	var d *device
	for _, address := range controlAddresses {
		a, err := s.ask(s.request(address, s.probes[0]))
		if err != nil || !a.showsDevice() {
			return nil, err
		}
		d = &device{scanner: s, Found: Found{Line: line, Address: address}, probe: s.probes[0], probed: a}
	}
	if err := d.identify(); err != nil {
		return nil, err
	}
	return d, nil
}
