package wire

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"time"
)

// LateWindow is how long after a timeout the missing reply may still turn up.
const LateWindow = 5500 * time.Millisecond

// transport is one way to carry a request. It opens itself when needed.
type transport interface {
	open() error
	// do keeps the silence owed, then appends the reply's words to dst.
	do(r *Request, dst []uint16) ([]uint16, error)
	close()
}

// Line is a connection to the devices of one bus, for one goroutine.
type Line struct {
	transport transport
	log       *slog.Logger
	// owed holds, for each shape of read that went unanswered, until when its reply may come.
	// RTU has no transaction id, and a gateway is no wiser, so meanwhile that shape is not asked for.
	owed map[shape]time.Time
	// doubt holds until when a unit's exception may be a late one.
	doubt map[int]time.Time
	words []uint16
}

// NewLine returns a line that is not yet open.
func NewLine(s Settings, log *slog.Logger) *Line {
	scheme, address, _ := strings.Cut(s.URL, "://")
	dial := func() (Port, error) { return dialPort(address) }
	switch scheme {
	case "tcp":
		if s.Gateway || s.Baud > 0 {
			codec := NewCodec()
			codec.mbap = true
			return &Line{transport: &gateway{link: link{settings: s, log: log, codec: codec, openPort: dial}}, log: log}
		}
		return &Line{transport: &tcp{settings: s}, log: log}
	case "rtuovertcp":
		return NewRTULine(s, log, NewCodec(), dial)
	}
	return NewRTULine(s, log, NewCodec(), func() (Port, error) { return openSerial(address, s) })
}

// NewRTULine returns a line that speaks RTU on the ports that open gives. It closes the codec when it is closed.
func NewRTULine(s Settings, log *slog.Logger, codec *Codec, open func() (Port, error)) *Line {
	return &Line{transport: &rtu{link: link{settings: s, log: log, codec: codec, openPort: open}, copies: copies{shapes: map[shape]*shapeMemory{}}}, log: log}
}

// Open opens the line now, rather than with the first request.
func (l *Line) Open() error {
	if err := l.transport.open(); err != nil {
		return LinkError{notSent{err}}
	}
	return nil
}

// Close closes the line for good.
func (l *Line) Close() { l.transport.close() }

// BlockedUntil returns when a read may be sent without a late reply passing for its answer.
// It returns the zero time if that is now.
func (l *Line) BlockedUntil(r *Request) time.Time {
	if len(l.owed) == 0 {
		return time.Time{}
	}
	now := time.Now()
	maps.DeleteFunc(l.owed, func(_ shape, until time.Time) bool { return !until.After(now) })
	return l.owed[r.shape()]
}

// Do sends a request once and returns the words read, which are valid until the next call.
// A read that is blocked first waits until it no longer is.
func (l *Line) Do(r *Request) ([]uint16, error) {
	if err := l.Open(); err != nil {
		return nil, err
	}
	if until := l.BlockedUntil(r); !until.IsZero() {
		time.Sleep(time.Until(until))
	}
	words, err := l.transport.do(r, l.words[:0])
	if err == nil {
		l.words = words
	} else if WasSent(err) && !l.endsWithConnection(err) {
		err = l.note(r, err)
	}
	if l.log.Enabled(context.Background(), slog.LevelDebug) {
		l.trace(r, words, err)
	}
	return words, err
}

// endsWithConnection reports whether no reply can follow a failure. Modbus TCP servers
// close idle connections as a matter of course, and never answer on another.
func (l *Line) endsWithConnection(err error) bool {
	_, closed := errors.AsType[LinkError](err)
	_, rtu := l.transport.(*rtu)
	return closed && !rtu
}

// note remembers that a failed request may yet be answered.
func (l *Line) note(r *Request, err error) error {
	if l.owed == nil {
		l.owed, l.doubt = map[shape]time.Time{}, map[int]time.Time{}
	}
	now := time.Now()
	until := now.Add(LateWindow)
	if _, refusal := errors.AsType[Exception](err); !refusal {
		l.doubt[r.Unit] = until
	} else if now.Before(l.doubt[r.Unit]) {
		err = ErrDoubtful
	} else {
		return err
	}
	if r.isRead() {
		l.owed[r.shape()] = until
	}
	return err
}

func (l *Line) trace(r *Request, words []uint16, err error) {
	log := l.log.With("unit", r.Unit, "function", r.Function, "address", r.Address, "count", r.Count)
	if !r.isRead() {
		log, words = log.With("values", fmt.Sprint(r.Values)), nil
	}
	if err != nil {
		log.Debug("request failed", "error", err)
	} else {
		log.Debug("request answered", "words", fmt.Sprint(words))
	}
}
