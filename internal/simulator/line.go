package simulator

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Parity is a line's parity.
type Parity string

// The parities.
const (
	NoParity   Parity = "none"
	EvenParity Parity = "even"
	OddParity  Parity = "odd"
)

// LineOptions describe a line. The zero value is 19200 8E1 with real timing.
type LineOptions struct {
	Baud     int
	Parity   Parity
	StopBits int
	Instant  bool // no delays and no timing rules
	// GatewayTimeout is how long a Modbus TCP gateway waits for a silent device before it sends exception 11.
	// With 0 it stays silent too.
	GatewayTimeout time.Duration
	Habits         Habits
}

// Line is an RS-485 line with devices on it. All methods are safe for concurrent use.
type Line struct {
	options   LineOptions
	character time.Duration
	devices   []*Device
	turn      chan struct{} // held by the request that a gateway has on the line
	stalls    stallWatch
	hookCalls sync.Mutex
	// accepted counts the connections with habits so far, and slots those that are open.
	accepted atomic.Uint64
	slots    atomic.Int64

	mu         sync.Mutex
	instant    bool
	fault      func(Request) WireFault
	observers  []func(Exchange)
	violations map[Rule]Violation
	rtuMasters []*port
	last       *occupation // the newest exchange that held the line
	lastStray  time.Time   // when a reply that nobody waited for was last sent
}

// occupation is the time for which an exchange holds the line.
type occupation struct {
	request              Request
	master               *port
	previous             time.Time // when the request before it came
	replyStart, replyEnd time.Time
	silence              time.Duration
	echoed, collided     bool
}

// Exchange is a request and what came of it.
type Exchange struct {
	Request
	Replied   time.Time // when the reply's last byte was sent; zero if there was none
	Words     []uint16  // served or written; nil if the device did neither
	Blank     bool      // the words are not the device's: see Device.Blank
	Exception uint8
	Fault     WireFault
	Broken    []Rule
}

// NewLine puts devices on a line. Of two with the same address, the first answers.
func NewLine(options LineOptions, devices ...*Device) *Line {
	options.Baud, options.Parity = cmp.Or(options.Baud, 19200), cmp.Or(options.Parity, EvenParity)
	bits := 9 + int(bit(0, options.Parity != NoParity)) + cmp.Or(options.StopBits, 1)
	for _, d := range devices {
		if n, ok := d.model.(*nvav); ok {
			d.lock()
			n.attach(options.Baud, options.Parity)
			d.mu.Unlock()
		}
	}
	return &Line{
		options: options, character: time.Duration(bits) * time.Second / time.Duration(options.Baud),
		devices: slices.Clone(devices), turn: make(chan struct{}, 1), instant: options.Instant,
		violations: map[Rule]Violation{},
	}
}

// Devices returns the line's devices.
func (l *Line) Devices() []*Device { return slices.Clone(l.devices) }

// Device returns the device with an address, or nil.
func (l *Line) Device(address int) *Device {
	for _, d := range l.devices {
		if d.Address() == address {
			return d
		}
	}
	return nil
}

// SetInstant turns delays and timing rules off or on.
func (l *Line) SetInstant(instant bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.instant, l.last = instant, nil
}

// SetFault installs the hook that decides what goes wrong with each request; nil removes it.
// Hooks and observers of a line are called one at a time. They may use the line and its devices, but must not wait.
func (l *Line) SetFault(decide func(Request) WireFault) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fault = decide
}

// Observe adds an observer. It gets each exchange just before the reply is sent, or at once if there is none.
func (l *Line) Observe(observer func(Exchange)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.observers = append(l.observers, observer)
}

// Record keeps all exchanges from now on, and returns a function that gives those so far.
func (l *Line) Record() func() []Exchange {
	var mu sync.Mutex
	var exchanges []Exchange
	l.Observe(func(e Exchange) {
		mu.Lock()
		defer mu.Unlock()
		exchanges = append(exchanges, e)
	})
	return func() []Exchange {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(exchanges)
	}
}

func (l *Line) observe(e Exchange) {
	l.mu.Lock()
	observers := l.observers
	l.mu.Unlock()
	l.hookCalls.Lock()
	defer l.hookCalls.Unlock()
	for _, observer := range observers {
		observer(e)
	}
}

func (l *Line) decideFault(r Request) WireFault {
	l.mu.Lock()
	decide := l.fault
	l.mu.Unlock()
	if decide == nil {
		return WireFault{}
	}
	l.hookCalls.Lock()
	defer l.hookCalls.Unlock()
	return decide(r)
}

// reply is an answer on its way to the master.
type reply struct {
	Exchange
	due  time.Time
	held *occupation // nil if it takes no time or comes late
}

// take handles a request whose RTU frame has requestSize bytes. It never waits, and returns nil if nothing comes back.
func (l *Line) take(master *port, r Request, requestSize int) *reply {
	e := Exchange{Request: r}
	device := l.Device(int(r.Unit))
	if !l.checkTiming(&e) || device == nil {
		l.observe(e)
		return nil
	}
	a := answer{silent: true}
	e.Fault = l.decideFault(r)
	switch e.Fault.Kind {
	case Drop:
	case Refused:
		a = answer{exception: e.Fault.Code}
	default:
		a = device.answer(r)
	}
	e.Words, e.Exception, e.Blank = a.words, a.exception, a.blank
	if a.broken != "" {
		l.mu.Lock()
		l.recordViolation(&e, a.broken, fmt.Sprintf("%s: %s", device.family, a.detail))
		l.mu.Unlock()
	}
	if a.silent {
		l.observe(e)
		return nil
	}
	return l.schedule(master, device.profile, e, requestSize)
}

// recordViolation needs l.mu.
func (l *Line) recordViolation(e *Exchange, rule Rule, detail string) {
	e.Broken = append(e.Broken, rule)
	l.count(rule, fmt.Sprintf("%s; %s", e.Request, detail))
}

// checkTiming reports whether the devices hear the request.
func (l *Line) checkTiming(e *Exchange) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if e.Unit == 0 {
		l.recordViolation(e, Broadcast, "no device acts on it")
	}
	last := l.last
	if last == nil {
		return true
	}
	// A master cannot know that the line is busy after we fed it a stray frame, or kept it waiting past its timeout.
	excused := last.echoed || l.lastStray.After(last.previous) || l.stalls.recent()
	switch gap := e.Time.Sub(last.replyEnd); {
	case excused:
	case e.Time.Before(last.replyStart):
		l.recordViolation(e, RequestDuringHandling, fmt.Sprintf("%s after %s", e.Time.Sub(last.request.Time), last.request))
	case gap < 0:
		last.collided = true
		l.recordViolation(e, RequestDuringReply, fmt.Sprintf("%s before unit %d had finished", -gap, last.request.Unit))
	case gap < last.silence:
		l.recordViolation(e, SilenceNotKept,
			fmt.Sprintf("%s after the reply of unit %d, which needs %s", gap, last.request.Unit, last.silence))
	}
	return !e.Time.Before(last.replyEnd)
}

func (l *Line) schedule(master *port, p *profile, e Exchange, requestSize int) *reply {
	l.mu.Lock()
	defer l.mu.Unlock()
	out := &reply{Exchange: e, due: e.Time}
	if !l.instant && p.replyTime != nil {
		handling := p.replyTime(e.Request)
		if e.Exception != 0 {
			handling = cmp.Or(p.exceptionTime, handling)
		}
		const addressAndCRC = 3
		replySize := addressAndCRC + len(appendReply(nil, e.Request, e.Words, e.Exception))
		start := e.Time.Add(time.Duration(requestSize)*l.character + handling)
		out.due = start.Add(time.Duration(replySize) * l.character)
		out.held = &occupation{
			request: e.Request, master: master, replyStart: start, replyEnd: out.due, echoed: e.Fault.Kind == Echo,
			silence: max(p.silence, (l.character * 7 / 2).Truncate(10*time.Microsecond)),
		}
	}
	switch {
	case e.Fault.Kind == Late:
		out.due, out.held = out.due.Add(e.Fault.Delay), nil
	case out.held != nil:
		if l.last != nil {
			out.held.previous = l.last.request.Time
		}
		l.last = out.held
	}
	return out
}

// replyTolerance is how far behind its plan a reply still counts as on time.
const replyTolerance = 10 * time.Millisecond

// finish notes that a reply is about to be written, and reports whether a request ran into it.
func (l *Line) finish(out *reply) (collided bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	out.Replied = time.Now()
	if out.Fault.Kind == Late {
		l.lastStray = out.Replied
	}
	if out.held == nil {
		return false
	}
	// Silence runs from here. But if we are far behind, the master may rightly have given up, so the planned end stands.
	if out.Replied.Sub(out.due) < replyTolerance {
		out.held.replyEnd = out.Replied
	}
	return out.held.collided
}
