package control

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// A client is a building controller that writes through our Modbus server. To it the registers are the device's own:
// it writes the mode, the operation and the setpoint itself, and a setpoint never starts a local burner.

// KeepAlive notes that a client has talked to the device. As the burner's own watchdog would, its lease lives on.
func (c *Controller) KeepAlive(client string, at time.Time) {
	if until := at.Add(c.settings.Lease); c.Lease.Running() && c.Lease.Client == client && until.After(c.Lease.Until) {
		c.Lease.Until = until
	}
}

// AsksForRemote reports whether a request counts as the commander asking for remote control, so that it ends a pause.
func (r *Request) AsksForRemote(m *devicemaps.Map) bool {
	p := m.Point(r.Point)
	return m.Remote.Governs(p) && (r.Client == "" || p == m.Remote.Mode && !r.asksForLocal(m))
}

func (r *Request) asksForLocal(m *devicemaps.Map) bool {
	return m.Remote != nil && r.Point == m.Remote.Mode.Name && int64(r.Words[0]) == m.Remote.Local
}

// encode returns the words to write, and what they mean in the user's units. A client's words pass the same checks as a
// typed value.
func (c *Controller) encode(p *devicemaps.Point, r *Request) ([]uint16, decode.Sample, error) {
	decoder := c.values.Decoder
	if r.Client == "" {
		return decoder.Encode(p, r.Value, r.Units)
	}
	if p.Command != nil {
		return decoder.Encode(p, "1", r.Units)
	}
	meant := decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, r.Words)[0]
	if !meant.Good() {
		return nil, meant, errors.New("the device would take that value as " + meant.Quality.String())
	}
	refusal := errors.New("the device would take that value as " + meant.String())
	for _, units := range []decode.Units{decode.Metric, decode.US} { // one of them is the device's own
		typed := meant.In(units)
		text := string(typed.AppendValue(nil))
		if p.Kind == devicemaps.KindText {
			text = typed.Text
		}
		words, _, err := decoder.Encode(p, text, units)
		if err != nil {
			refusal = err
		} else if merged, _ := decode.Merge(p, r.Words, words); slices.Equal(merged, r.Words) {
			return words, meant.In(r.Units), nil
		}
	}
	return nil, meant, refusal
}

// preselect writes a client's operation or setpoint to a burner that reads local, where it has no effect yet.
func (s *sequence) preselect(wanted setting) Outcome {
	if wanted.point != s.remote.Operation {
		return s.put(wanted)
	}
	operation := int64(wanted.words[0])
	if s.Lease.MayBeRemote() { // the readings of local may be false
		if breach, err := s.standingBreach(operation, wanted); err != nil {
			return Refuse("%v", err)
		} else if breach.point != nil {
			return Refuse("%s; write that first", breach.text)
		}
	}
	if !s.isOff(operation) {
		s.Lease.Off = nil
	}
	return s.put(wanted)
}
