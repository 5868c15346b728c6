package serve

import (
	"maps"
	"slices"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// repeatEvery is how often a write that changes nothing still goes to the device, or one that is refused alike is
// recorded.
const repeatEvery = time.Minute

// Repeats spares the bus and the event log a controller that writes the same over and over. Its zero value is ready for
// use.
type Repeats struct {
	written map[*devicemaps.Point]written
	refused map[string]time.Time
}

type written struct {
	host  string
	words []uint16
	at    time.Time
	// burner is what makes a burner need its setpoint again when it changes: its fuel, its lockout and their count.
	burner [3]int64
}

func burnerOf(table *values.Table) [3]int64 {
	return [3]int64{
		table.Named(devicemaps.Fuel).Int, table.Named(devicemaps.Lockout).Int, table.Named(devicemaps.LockoutCount).Int,
	}
}

// IsRepeat reports whether a host has lately written these very words, and nothing has happened since that would make
// them news.
func (r *Repeats) IsRepeat(host string, p *devicemaps.Point, words []uint16, table *values.Table, now time.Time) bool {
	last, known := r.written[p]
	return known && p.Command == nil && last.host == host && slices.Equal(last.words, words) &&
		now.Sub(last.at) < repeatEvery && last.burner == burnerOf(table)
}

// Wrote notes a write that has worked. After the mode a burner may need its operation again, and after either its
// setpoint.
func (r *Repeats) Wrote(host string, p *devicemaps.Point, words []uint16, table *values.Table, now time.Time) {
	if r.written == nil {
		r.written = map[*devicemaps.Point]written{}
	}
	if remote := table.Map.Remote; remote != nil && (p == remote.Mode || p == remote.Operation) {
		maps.DeleteFunc(r.written, func(other *devicemaps.Point, _ written) bool {
			return other != remote.Mode && remote.Governs(other)
		})
	}
	r.written[p] = written{host, slices.Clone(words), now, burnerOf(table)}
}

// IsNews reports whether a refused write to a point should be recorded.
func (r *Repeats) IsNews(point string, now time.Time) bool {
	if now.Sub(r.refused[point]) < repeatEvery {
		return false
	}
	if r.refused == nil {
		r.refused = map[string]time.Time{}
	}
	r.refused[point] = now
	return true
}
