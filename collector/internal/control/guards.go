package control

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
)

const (
	// staleAfter is the age past which a command is not sent, whatever held it up.
	staleAfter   = 15 * time.Second
	longestValue = 200
)

// Bounds narrow a point's range for writes, in the user's units. Either may be nil.
type Bounds struct{ Min, Max *float64 }

func (b Bounds) String() string {
	end := func(limit *float64) string {
		if limit == nil {
			return ""
		}
		return fmt.Sprint(*limit)
	}
	return end(b.Min) + ".." + end(b.Max)
}

// breach says how a value lies outside the bounds, or returns "".
func (b Bounds) breach(value decode.Sample) string {
	switch {
	case b.Min != nil && value.Number() < *b.Min:
		return fmt.Sprint("below the config's min of ", *b.Min)
	case b.Max != nil && value.Number() > *b.Max:
		return fmt.Sprint("above the config's max of ", *b.Max)
	}
	return ""
}

// Request asks for one value to be written.
type Request struct {
	Point string
	// Value is as a person types it, in Units.
	Value string
	Units decode.Units
	// OnThisMachine says that it did not come over the network. Only then does Force count.
	OnThisMachine, Force bool
	Given                time.Time
	// Client, if not empty, is the host of a client of our Modbus server. It gives the point's Words in place of Value.
	Client string
	Words  []uint16
}

// Screen applies the guards that need no device. It returns why the request is refused, or "".
func (s *Settings) Screen(m *devicemaps.Map, r *Request) string {
	p := m.Point(r.Point)
	_, listed := s.Writable[r.Point]
	switch {
	case p == nil:
		return fmt.Sprintf("the map %s has no such point%s",
			m.Name, yamlfile.Suggest(r.Point, slices.Sorted(maps.Keys(s.Writable))))
	case !p.Writable:
		return "the point is read-only on the device"
	case r.Force && (!r.OnThisMachine || m.Remote == nil || p != m.Remote.Mode):
		return "--force only returns a burner to local, and only from `collector write`"
	case !listed && (!r.Force || !s.allowsRemote(m)):
		return "the point is not listed under this device's `writable` in the config"
	case p.LocalOnly && !r.OnThisMachine:
		return "the point calibrates, resets or re-addresses the device, so only `collector write` may write it"
	case len(r.Value) > max(longestValue, 2*p.Words):
		return "the value is too long"
	}
	return ""
}

func (s *Settings) allowsRemote(m *devicemaps.Map) bool {
	for name := range s.Writable {
		if p := m.Point(name); p != nil && m.Remote.Governs(p) {
			return true
		}
	}
	return false
}

// isStop reports whether the words ask for off or for local mode.
func isStop(remote *devicemaps.Remote, p *devicemaps.Point, words []uint16) bool {
	if remote == nil || p == nil {
		return false
	}
	return p == remote.Mode && int64(words[0]) == remote.Local || p == remote.Operation && isOff(remote, int64(words[0]))
}

// isOff reports whether an operation follows neither a setpoint nor the burner's own controller.
func isOff(remote *devicemaps.Remote, operation int64) bool {
	return operation != remote.Neutral && !slices.Contains(slices.Collect(maps.Values(remote.Targets)), operation)
}

// mayStopLate reports whether a sender's stop is carried out however old it is. That needs a burner that is not someone
// else's. A typed off also needs a lease, since it would put a local burner in remote mode.
func (c *Controller) mayStopLate(client string) bool {
	return c.heldBy(client) || client != "" && !c.Lease.Running() && !c.RemoteWithoutLease()
}

// checkValue holds a request's value against the map and the bounds, by the decoder's units, and returns its words.
func (s *Settings) checkValue(decoder *decode.Decoder, p *devicemaps.Point, r *Request) ([]uint16, error) {
	words, value, err := encode(decoder, p, r)
	if err != nil {
		return nil, err
	}
	if breach := s.Writable[p.Name].breach(value); breach != "" {
		return nil, errors.New(breach)
	}
	return words, nil
}

// write takes one value through the guards that need the device, and writes it.
func (s *sequence) write(r *Request) Outcome {
	p := s.values.Map.Point(r.Point)
	if !s.identified {
		if err := s.identify(); err != nil {
			return Refuse("%v", err)
		}
		s.identified = true
	}
	// Units are read now: one from half a minute ago may have been changed at the device.
	for _, other := range slices.Concat(p.Follows, p.EEPROMUnless.Points()) {
		if s.values.Sample(other).Quality == devicemaps.Unsupported {
			continue
		}
		if _, err := s.read(other); err != nil && slices.Contains(p.Follows, other) {
			return Refuse("its unit is not known: reading %s gave %v", other.Name, err)
		}
	}
	words, err := s.settings.checkValue(s.values.Decoder, p, r)
	if err != nil {
		return Refuse("%v", err)
	}
	if s.do(Step{Action: CheckQueue}).Overtaken { // the checks so far can take a second
		return cancelledByStop
	}
	wanted := setting{p, words, r.Units, r.Given.Add(staleAfter), r.Client}
	if isStop(s.remote, p, words) && s.mayStopLate(r.Client) {
		wanted.by = time.Time{}
	}
	if s.remote.Governs(p) {
		return s.writeRemote(wanted, r.Force)
	}
	return s.put(wanted)
}
