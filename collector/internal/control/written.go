package control

import (
	"maps"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// A building controller writes all its registers in every cycle. Only what changes needs the wire and an event.

// readingLasts is how old the reading may be that shows that the device still holds a value.
const readingLasts = time.Second

// writtenValue is a client's last write to a register, which has worked.
type writtenValue struct {
	client   string
	words    []uint16
	point    *devicemaps.Point
	readBack decode.Sample
	burner   burnerState
}

// burnerState is what makes a burner need its setpoint again when it changes, though the register reads the same.
type burnerState struct{ fuel, lockout, lockouts int64 }

func (c *Controller) burnerState() burnerState {
	named := c.values.Named
	return burnerState{named(devicemaps.Fuel).Int, named(devicemaps.Lockout).Int, named(devicemaps.LockoutCount).Int}
}

// stillInForce reports whether the client last wrote these words, and writing them again would change nothing.
func (s *sequence) stillInForce(client string, r Register) bool {
	last, known := s.written[r.point()]
	if !known || last.client != client || !slices.Equal(last.words, r.Words) || last.burner != s.burnerState() {
		return false
	}
	// A stop is never taken on trust.
	if isStop(s.remote, last.point, r.Words) || !s.values.ReadSince(s.now.Add(-readingLasts), last.point) {
		if _, err := s.read(last.point); err != nil {
			return false
		}
	}
	holds := s.Lease.State == Held && s.Lease.Client == client
	nobodyHolds := s.Lease.State == Free && s.Lease.Off == nil && !s.remoteWithoutLease
	return s.values.Sample(last.point) == last.readBack && (holds || nobodyHolds || !s.remote.Governs(last.point))
}

// forgetWritten is called before a client's write, whose result may never be known. It returns the function to call
// if the write works.
func (s *sequence) forgetWritten(client string, r Register) (remember func()) {
	p := r.meant(s.values.Decoder)
	unchanged := s.Lease.State == Held && s.values.Sample(p) == decodeWords(s.values.Decoder, p, r.Words)
	delete(s.written, r.point())
	// After a change of mode a burner may need its operation again, and after a change of either its setpoints.
	if remote := s.remote; remote != nil && (p == remote.Mode || p == remote.Operation) && !unchanged {
		maps.DeleteFunc(s.written, func(other *devicemaps.Point, _ writtenValue) bool {
			return other != remote.Mode && remote.Governs(other)
		})
	}
	return func() {
		if p.Command != nil || slices.ContainsFunc(r.Points, isField) {
			return // an action is no state, and the fields of a register are compared with a fresh read each time
		}
		if s.written == nil {
			s.written = map[*devicemaps.Point]writtenValue{}
		}
		s.written[r.point()] = writtenValue{client, r.Words, p, s.values.Sample(p), s.burnerState()}
	}
}
