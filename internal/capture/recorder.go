package capture

import (
	"slices"
	"sync"
	"time"
)

const (
	// siteBytes is the memory for the packets of all buses, and busBytes the most for one. That holds about
	// 8 minutes of a full line at 19,200 baud.
	siteBytes = 2 << 20
	busBytes  = 512 << 10
	// burnerShare is how many times as much a bus with a burner gets, since its traffic is saved with incidents.
	burnerShare = 8
	// followGrace is how long after a Follow the bus may use busBytes, so that the next one misses nothing.
	followGrace = 5 * time.Second
)

// Recorder keeps the newest traffic of a site's buses in memory. It is safe for concurrent use.
type Recorder struct {
	wallTime func() time.Time

	mu    sync.Mutex
	lines []*Line
}

// NewRecorder returns a recorder with no buses. The traffic that it gives out has its times from wallTime.
func NewRecorder(wallTime func() time.Time) *Recorder { return &Recorder{wallTime: wallTime} }

// SetBuses shares the memory out. A bus that keeps its name and URL keeps its traffic.
func (r *Recorder) SetBuses(buses []Bus) {
	shareOf := func(b Bus) int {
		if b.HasBurner {
			return burnerShare
		}
		return 1
	}
	shares := 0
	for _, b := range buses {
		shares += shareOf(b)
	}
	lines := make([]*Line, len(buses))
	for i, b := range buses {
		l := r.Find(func(old *Bus) bool { return old.Name == b.Name && old.URL == b.URL })
		if l == nil {
			l = &Line{wallTime: r.wallTime}
			l.splitter = splitter{modbusTCP: b.IsModbusTCP(), emit: l.add}
		}
		l.mu.Lock()
		l.bus = b
		l.share = min(busBytes, siteBytes/shares*shareOf(b))
		l.ring.earlier.most = readsPerDevice * len(b.Devices)
		l.mu.Unlock()
		lines[i] = l
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lines = lines
}

// Lines returns those of all buses.
func (r *Recorder) Lines() []*Line {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.lines
}

// Find returns the line of the first bus that matches, or nil.
func (r *Recorder) Find(matches func(*Bus) bool) *Line {
	for _, l := range r.Lines() {
		l.mu.Lock()
		found := matches(&l.bus)
		l.mu.Unlock()
		if found {
			return l
		}
	}
	return nil
}

// OfDevice returns the last span of the traffic on a device's bus.
func (r *Recorder) OfDevice(name string, span time.Duration) (_ Traffic, found bool) {
	l := r.Find(func(b *Bus) bool {
		return slices.ContainsFunc(b.Devices, func(d Device) bool { return d.Name == name })
	})
	if l == nil {
		return Traffic{}, false
	}
	return l.Last(span), true
}

// Line records one bus. It is a collector.Watcher.
type Line struct {
	wallTime func() time.Time

	mu            sync.Mutex
	bus           Bus
	share         int
	followedUntil time.Time
	splitter      splitter
	ring          ring
}

// Sent records a request.
func (l *Line) Sent(request []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.splitter.sent(request, time.Now())
}

// Received records bytes that have just come.
func (l *Line) Received(bytes []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.splitter.received(bytes, time.Now())
}

func (l *Line) add(p Packet) {
	l.ring.limit = l.share
	if p.Time.Before(l.followedUntil) {
		l.ring.limit = busBytes
	}
	l.ring.add(p)
}

// Last returns the traffic of the last span, as far as it is still there.
func (l *Line) Last(span time.Duration) Traffic {
	l.mu.Lock()
	defer l.mu.Unlock()
	since := time.Now().Add(-span)
	return l.from(func(_ int64, p Packet) bool { return p.Kind == Request && !p.Time.Before(since) }, true)
}

// Cursor is a follower's place in a bus's traffic. The zero Cursor is the present.
type Cursor struct {
	Begun bool
	Next  int64
}

// Part is the traffic between two calls of Follow.
type Part struct {
	Traffic
	Cursor Cursor
	// Lost says that packets were dropped before they were fetched.
	Lost bool
}

// Follow returns the traffic since a cursor. Call it again, with the Part's cursor, within a few seconds.
func (l *Line) Follow(c Cursor) Part {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.followedUntil = time.Now().Add(followGrace)
	if !c.Begun {
		c.Next = l.ring.added
	}
	lost := c.Next < l.ring.dropped || c.Next > l.ring.added
	t := l.from(func(n int64, _ Packet) bool { return n >= c.Next }, !c.Begun)
	return Part{t, Cursor{true, l.ring.added}, lost}
}

func (l *Line) from(isFirst func(int64, Packet) bool, withEarlier bool) Traffic {
	now := time.Now()
	l.splitter.flushIfPaused(now)
	t := l.ring.from(isFirst, withEarlier)
	t.Bus = l.bus
	if t.Packed == nil {
		t.Start = now
	}
	// The ring's times are monotonic, so they are right after a step of the clock too.
	t.Start = l.wallTime().Round(0).Add(t.Start.Sub(now))
	return t
}
