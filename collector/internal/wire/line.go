package wire

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"modbus-collector/internal/base/frame"
)

// Line is a connection to the devices of one bus, for one goroutine.
type Line struct {
	settings Settings
	log      *slog.Logger
	link     link
	pending  pending
	recent   recentReplies
	// jumps is nil except on a transparent gateway.
	jumps  jumps
	timing timing
	others otherMasters
	// duplicates says that the line has delivered a reply twice.
	duplicates recentFault
	// No request is sent before quietUntil.
	quietUntil time.Time
	// listenedAt is the end of the last exchange. What is heard before the next may have waited since then.
	listenedAt time.Time
	search     framingSearch
	// lastWrite is kept because a copy of its reply looks like a request.
	lastWrite        target
	loggedOddHeaders bool
	// overheard has a bit for each unit whose reply was heard and not taken.
	overheard [4]uint64
	words     []uint16
	data      []byte
}

// NewLine returns a line that is not yet open.
func NewLine(s Settings, log *slog.Logger) *Line {
	if !s.onNetwork() {
		return NewLineOn(s, log, func() (Port, error) { return openSerial(s) })
	}
	l := NewLineOn(s, log, func() (Port, error) { return dial(s.address()) })
	l.link.direct = s.Scheme() == ModbusTCP && !s.Gateway && s.Baud == 0
	return l
}

// NewLineOn returns a line on the ports that open gives, in the framing that the URL's scheme names.
func NewLineOn(s Settings, log *slog.Logger, open func() (Port, error)) *Line {
	l := &Line{
		settings: s, log: log, recent: newRecentReplies(), listenedAt: time.Now(),
		timing: timing{shapes: map[frame.Shape]*replyTimes{}},
	}
	if s.Scheme() == RTUOverTCP {
		l.jumps = jumps{}
	}
	l.link = link{settings: &l.settings, log: log, openPort: open}
	return l
}

// Open opens the line now, rather than with the first request.
func (l *Line) Open() error {
	if l.link.usesLibrary() {
		return nil // the library connects with the first request, since it needs that one's timeout
	}
	return l.link.open(0)
}

// Close closes the line.
func (l *Line) Close() { l.link.close() }

// Timeout returns how long the line would wait for the reply to a request.
func (l *Line) Timeout(r *Request) time.Duration {
	if !l.settings.LearnRoundTrip {
		return r.Timeout
	}
	return l.timing.timeout(r, l.timing.of(r.shape()))
}

// SecondMaster reports whether another master was heard lately.
func (l *Line) SecondMaster() bool { return l.others.announced && l.others.heard.active(time.Now()) }

// Overheard returns the units from which a sound reply was heard and not taken: a late one, or one to another master.
func (l *Line) Overheard() (units []int) {
	for unit := range 256 {
		if l.overheard[unit/64]>>(unit%64)&1 != 0 {
			units = append(units, unit)
		}
	}
	return units
}

// GatewayWait returns how long a gateway has lately waited for a silent device before its exception, or 0.
func (l *Line) GatewayWait() time.Duration { return l.timing.gatewayWait }

// BlockedUntil returns when a read may be sent without an earlier reply passing for its answer.
// It returns the zero time if that is now.
func (l *Line) BlockedUntil(r *Request) time.Time {
	if len(l.pending.requests) == 0 || !r.isRead() {
		return time.Time{}
	}
	return l.pending.blockedUntil(r.shape(), time.Now())
}

// Try makes a request, and returns the words read, which are valid until the next call. A write is sent once at most.
// A read may be sent twice, or as one of its Alternatives; if all of them are blocked, the error is Blocked.
func (l *Line) Try(r *Request) (words []uint16, err error) {
	defer func() {
		// Serial drivers and the Modbus library read what the line sends. Their failure must stay with this bus.
		if failure := recover(); failure != nil {
			l.link.close()
			words = nil
			err = LinkError{fmt.Errorf("the port's driver failed: %v", failure)}
		}
	}()
	words, err = l.fetch(r, l.words[:0])
	if is[Blocked](err) {
		if parts := l.alternative(r, func([]Request) bool { return true }); parts != nil {
			words, err = l.fetchParts(r, parts)
		}
	}
	if err == nil {
		l.words = words
	} else {
		err = l.searchFraming(r, err)
	}
	if l.log.Enabled(context.Background(), slog.LevelDebug) {
		l.trace(r, words, err)
	}
	return words, err
}

// alternative returns the first of a read's alternatives that suits, and of which no part is blocked.
func (l *Line) alternative(r *Request, suits func([]Request) bool) []Request {
	if r.Alternatives == nil {
		return nil
	}
	for parts := range r.Alternatives {
		free := suits(parts)
		for i := range parts {
			free = free && l.BlockedUntil(&parts[i]).IsZero()
		}
		if free {
			return parts
		}
	}
	return nil
}

func (l *Line) fetchParts(r *Request, parts []Request) ([]uint16, error) {
	words := make([]uint16, r.Count)
	for i := range parts {
		part := &parts[i]
		got, err := l.fetch(part, nil)
		if err != nil {
			return nil, err
		}
		from := max(part.Address, r.Address)
		copy(words[from-r.Address:], got[from-part.Address:])
		r.Arrived = part.Arrived
	}
	return words, nil
}

func (l *Line) trace(r *Request, words []uint16, err error) {
	log := l.log.With("unit", r.Unit, "function", r.Function, "address", r.Address, "count", r.Count)
	if !r.isRead() {
		log = log.With("values", fmt.Sprint(r.Values))
	}
	if err == nil {
		log.Debug("request answered", "words", fmt.Sprint(words))
	} else if !is[Blocked](err) {
		log.Debug("request failed", "error", err)
	}
}
