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

// KeepAlive renews a client's lease after a read or an accepted write, as the burner's own timeout would be renewed.
func (c *Controller) KeepAlive(client string, at time.Time) {
	until := at.Add(c.settings.Lease)
	if c.heldBy(client) && until.After(c.Lease.Until) {
		c.Lease.Until = until
	}
}

func (c *Controller) heldBy(client string) bool { return c.Lease.Running() && c.Lease.Client == client }

// renewFor applies a client's finished command to its lease. A refused command renews nothing. If all its commands
// are refused for a whole lease, the burner runs against its will, so the lease ends even if it goes on reading.
// An off is kept, since local mode could start the burner.
func (s *sequence) renewFor(c *Command) {
	renews := c.Outcome.Applied() || c.stopped
	if renews {
		s.KeepAlive(c.Client, s.now)
	}
	switch {
	case !c.isRemoteControl(s.values.Map) || !s.heldBy(c.Client):
	case renews || s.Lease.Off != nil:
		c.HoldsLease = renews
		s.refusedSince = time.Time{}
	case s.refusedSince.IsZero():
		s.refusedSince = s.now
	case s.now.Sub(s.refusedSince) >= s.settings.Lease:
		s.end("no command of the controller was accepted for a whole lease")
	}
}

// encode returns the words to write, and what they mean in the user's units. A client's words pass the same checks as a
// typed value.
func encode(decoder *decode.Decoder, p *devicemaps.Point, r *Request) ([]uint16, decode.Sample, error) {
	if r.Client == "" {
		return decoder.Encode(p, r.Value, r.Units)
	}
	if p.Command != nil {
		return decoder.Encode(p, "1", r.Units)
	}
	meant := decodeWords(decoder, p, r.Words)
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
	if !isOff(s.remote, operation) {
		s.Lease.Off = nil
	}
	return s.put(wanted)
}
