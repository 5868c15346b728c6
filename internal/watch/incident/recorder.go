// Package incident is the flight recorder. It keeps each burner's last minutes in memory,
// stores them with a lockout or a fault, and makes a report of what is stored.
package incident

import (
	"maps"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
)

const (
	// LeadUp is how long before an error a recording begins, and Aftermath how long after it the recording ends.
	LeadUp    = 5 * time.Minute
	Aftermath = 30 * time.Second
	// latestCommit is the longest that an event waits to be committed, as a lockout without a code does.
	latestCommit = 45 * time.Second
	// ringBytes bounds the memory of a burner that is polled very fast, and so the size of a recording.
	ringBytes = 128 << 10
)

// Store is where the recorder passes events on to, and saves their recordings.
type Store interface {
	collector.Store
	// SaveRecording stores or replaces an event's recording, and never blocks.
	// If the event is committed after this call, it does not reach the disk before the recording.
	SaveRecording(e collector.Event, body []byte)
}

// Recorder stands between a collector and its sink and store, and passes everything on.
// It is safe for concurrent use.
type Recorder struct {
	collector.Sink
	Store

	clock *clock.Clock

	mu sync.Mutex
	// burners are by device name, and channels by the digest of the map.
	burners  map[string]*burner
	channels map[string]*series.Channels
	// unfinished holds, by event id, the recordings that wait for their aftermath.
	unfinished map[string]*unfinished
}

type burner struct {
	device *collector.Device
	ring   *series.Ring
}

type unfinished struct {
	event collector.Event
	// origin is the event's time on the clock of this run.
	origin int64
	ring   *series.Ring
	timer  *time.Timer
}

// NewRecorder returns a recorder, to be given to a collector as both its sink and its store. The clock is the
// collector's.
func NewRecorder(sink collector.Sink, store Store, c *clock.Clock) *Recorder {
	return &Recorder{
		Sink: sink, Store: store, clock: c,
		burners: map[string]*burner{}, channels: map[string]*series.Channels{}, unfinished: map[string]*unfinished{},
	}
}

// Reading implements collector.Sink.
func (r *Recorder) Reading(reading collector.Reading) {
	if reading.Device.Map.Lockout != nil {
		r.mu.Lock()
		r.ringOf(reading.Device).Add(r.clock.MomentOf(reading.Time).Milli, reading.Samples)
		r.mu.Unlock()
	}
	r.Sink.Reading(reading)
}

// ringOf goes on with a burner's ring after a reload, unless its name may now stand for another burner.
func (r *Recorder) ringOf(d *collector.Device) *series.Ring {
	if b := r.burners[d.Name]; b != nil && b.device.Address == d.Address && b.device.Map.Digest == d.Map.Digest {
		b.device = d
		return b.ring
	}
	if r.channels[d.Map.Digest] == nil {
		r.channels[d.Map.Digest] = recordedChannels(d.Map)
	}
	r.burners[d.Name] = &burner{d, series.NewRing(r.channels[d.Map.Digest], LeadUp+latestCommit, ringBytes)}
	return r.burners[d.Name].ring
}

// Commit implements collector.Store. A lockout or a fault that was seen live gets a recording.
func (r *Recorder) Commit(device string, state []byte, events []collector.Event) <-chan error {
	for _, e := range events {
		if (e.Kind == collector.EventLockout || e.Kind == collector.EventFault) && !e.Recovered {
			r.begin(e)
		}
	}
	return r.Store.Commit(device, state, events)
}

func (r *Recorder) begin(e collector.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	b := r.burners[e.Device]
	if b == nil {
		return
	}
	now := r.clock.Moment().Milli
	origin := min(r.clock.MomentOf(e.Time).Milli, now)
	u := &unfinished{event: e, origin: origin, ring: b.ring}
	r.save(u)
	r.unfinished[e.ID] = u
	u.timer = time.AfterFunc(Aftermath-time.Duration(now-origin-1)*time.Millisecond, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.finish(e.ID)
	})
}

func (r *Recorder) save(u *unfinished) {
	file := u.ring.File(u.origin - LeadUp.Milliseconds())
	file.Origin = u.origin
	file.Until = min(r.clock.Moment().Milli-u.origin, Aftermath.Milliseconds())
	r.SaveRecording(u.event, file.Encode())
}

func (r *Recorder) finish(id string) {
	if u := r.unfinished[id]; u != nil {
		u.timer.Stop()
		r.save(u)
		delete(r.unfinished, id)
	}
}

// KeepOnly frees the memory of the burners that a reload has removed.
func (r *Recorder) KeepOnly(devices []*collector.Device) {
	r.mu.Lock()
	defer r.mu.Unlock()
	names, digests := map[string]bool{}, map[string]bool{}
	for _, d := range devices {
		names[d.Name], digests[d.Map.Digest] = true, true
	}
	maps.DeleteFunc(r.burners, func(name string, _ *burner) bool { return !names[name] })
	maps.DeleteFunc(r.channels, func(digest string, _ *series.Channels) bool { return !digests[digest] })
}

// Flush saves as much of each aftermath as there is. Call it after the collector has stopped, and before the store
// closes.
func (r *Recorder) Flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(r.unfinished)) {
		r.finish(id)
	}
}
