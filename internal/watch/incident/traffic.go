package incident

import (
	"errors"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/capture"
)

// trafficBytesPerDay spares the SD card when an error comes again and again. Each kind has its own budget, so that
// faults cannot use up that of lockouts.
var trafficBytesPerDay = map[string]float64{collector.EventLockout: 2 << 20, collector.EventFault: 1 << 20}

// trafficSuffix makes the key of an event's traffic, which is stored as a second recording.
const trafficSuffix = "/traffic"

// TrafficSaver is a Store that saves the bus's traffic with each recording.
type TrafficSaver struct {
	Store
	recorder *capture.Recorder
	clock    *clock.Clock

	mu sync.Mutex
	// lastSave is closed when all saves so far are done. Each waits for the one before, and then has the budgets.
	lastSave chan struct{}
	budgets  map[string]budget
}

// NewTrafficSaver returns the Store to give to a Recorder.
func NewTrafficSaver(store Store, recorder *capture.Recorder, c *clock.Clock) *TrafficSaver {
	s := &TrafficSaver{
		Store: store, recorder: recorder, clock: c, lastSave: make(chan struct{}), budgets: map[string]budget{},
	}
	close(s.lastSave)
	return s
}

// SaveRecording implements Store. It compresses on another goroutine, so that the bus does not wait.
func (s *TrafficSaver) SaveRecording(e collector.Event, body []byte) {
	s.Store.SaveRecording(e, body)
	s.mu.Lock()
	defer s.mu.Unlock()
	previous, done := s.lastSave, make(chan struct{})
	s.lastSave = done
	go func() {
		defer close(done)
		<-previous
		s.save(e)
	}()
}

func (s *TrafficSaver) save(e collector.Event) {
	now := time.Now()
	b := s.budgets[e.Kind].at(now, trafficBytesPerDay[e.Kind])
	if b.spent >= trafficBytesPerDay[e.Kind] {
		return
	}
	sinceEvent := min(max(0, s.clock.Now().Sub(e.Time)), latestCommit)
	traffic, found := s.recorder.OfDevice(e.Device, LeadUp+sinceEvent)
	if !found || traffic.Packed == nil {
		return
	}
	body := traffic.Compact(e.Time)
	b.spent += float64(len(body))
	s.budgets[e.Kind] = b
	s.Store.SaveRecording(collector.Event{ID: e.ID + trafficSuffix, Kind: e.Kind + trafficSuffix}, body)
}

// Wait returns when all traffic has reached the store. Call it after Recorder.Flush.
func (s *TrafficSaver) Wait() {
	s.mu.Lock()
	last := s.lastSave
	s.mu.Unlock()
	<-last
}

// budget is the bytes that were written and that time has not yet paid off.
type budget struct {
	spent float64
	time  time.Time
}

func (b budget) at(now time.Time, perDay float64) budget {
	return budget{max(0, b.spent-perDay*now.Sub(b.time).Hours()/24), now}
}

// Capture returns the traffic on the burner's bus around the incident.
func (s *Stored) Capture() (capture.Traffic, error) {
	if s.Traffic == nil {
		return capture.Traffic{}, errors.New("no traffic is stored with this incident: it was not seen to happen, " +
			"it has made way for newer data, or the day's limit for the disk was reached")
	}
	return capture.Expand(s.Traffic, s.Event.Time)
}
