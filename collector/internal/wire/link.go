package wire

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"
)

const (
	// openingQuiet is a pause after opening, so that a reply to the port's previous user is not taken for ours.
	openingQuiet = 300 * time.Millisecond
	// A socket may be half-open if it gives no byte for silencesBeforeReopen requests and for link.reopenAfter.
	// It is then opened anew. That time doubles while new connections are no better.
	silencesBeforeReopen                 = 3
	firstReopenAfter, longestReopenAfter = 5 * time.Second, 20 * time.Second
	// closeWait is how long a gateway that closes after each reply is given to do so.
	closeWait = 500 * time.Millisecond
	// Some gateways ignore requests for a while after a connection opens. The pause for that doubles until it works.
	firstWarmUp, longestWarmUp = 600 * time.Millisecond, 5 * time.Second
)

// transport is an open port or connection.
type transport interface {
	// send puts a request on the line, and returns its transaction id, or 0 if it has none.
	send(r *Request) (uint16, error)
	// next returns the next thing heard, or silence at the deadline. What has already arrived is returned even after it.
	next(deadline time.Time) (message, error)
	// hasMore reports whether bytes have arrived that next has not yet returned.
	hasMore() bool
	// unframed describes the bytes since the last request that were no frame.
	unframed(r *Request) NoReply
	io.Closer
}

// link keeps a transport open, and learns how the other end treats connections.
type link struct {
	settings *Settings
	log      *slog.Logger
	openPort func() (Port, error)
	// direct marks a device that speaks Modbus TCP itself. The Modbus library talks to it,
	// until ownSocket is set because the device has done something that the library cannot handle.
	direct, ownSocket bool

	transport transport
	// No request is sent before readyAt.
	readyAt time.Time
	// closedAt is when we, and not the other end, last closed the transport.
	closedAt time.Time
	connection
	everAnswered bool
	// closesAfterReply and warmUp, the pause that a new connection needs, are learned from the other end.
	closesAfterReply bool
	warmUp           time.Duration
	warmUpIsEnough   bool
	reopenAfter      time.Duration
	// closedAfterExchange says that the other end closed the last connection with no reply outstanding.
	closedAfterExchange bool
}

// connection is what has happened since a transport was opened.
type connection struct {
	requests, replies int
	firstUnit         uint8
	// awaiting says that the last request has had no reply, and firstIgnored that the first had none.
	awaiting, firstIgnored bool
	// silences counts the requests since a byte was last heard; the first was sent at silentSince.
	silences    int
	silentSince time.Time
}

func (k *link) usesLibrary() bool { return k.direct && !k.ownSocket }

// open does nothing if the link is open. timeout is what the next request needs.
func (k *link) open(timeout time.Duration) error {
	if k.transport != nil {
		return nil
	} else if k.settings.ListenOnly {
		return LinkError{notSent{ErrListenOnly}}
	}
	k.awaitFreeSlot()
	var err error
	if k.usesLibrary() {
		k.transport, err = openLibrary(*k.settings, timeout)
	} else {
		k.transport, err = openStream(*k.settings, k.log, k.openPort)
	}
	if err != nil {
		k.closedAfterExchange, k.ownSocket = false, false // what comes back may be another device
		return LinkError{notSent{err}}
	}
	pause := k.warmUp
	if k.settings.Scheme() != ModbusTCP && !k.closedAfterExchange {
		pause = max(pause, openingQuiet)
	}
	k.connection = connection{}
	k.readyAt = time.Now().Add(pause)
	return nil
}

func (k *link) close() {
	if k.transport != nil {
		_ = k.transport.Close()
		k.transport = nil
		k.closedAfterExchange = false
		k.closedAt = time.Now()
	}
}

// awaitFreeSlot gives a gateway that takes one connection the time to notice that we have closed the last.
func (k *link) awaitFreeSlot() {
	const slotRelease = 200 * time.Millisecond
	if k.settings.onNetwork() && !k.closedAt.IsZero() {
		time.Sleep(slotRelease - time.Since(k.closedAt))
	}
}

func (k *link) send(r *Request, timeout time.Duration) (uint16, error) {
	// The library's timeout is fixed when it connects.
	if client, ok := k.transport.(*library); ok && r.Timeout > client.timeout {
		k.close()
		if err := k.open(timeout); err != nil {
			return 0, err
		}
		time.Sleep(time.Until(k.readyAt))
	}
	k.requests++
	if k.requests == 1 {
		k.firstUnit = uint8(r.Unit)
	}
	k.silences++
	if k.silences == 1 {
		k.silentSince = time.Now()
	}
	k.closesAfterReply = k.closesAfterReply && k.replies == 0
	k.awaiting = true
	transaction, err := k.transport.send(r)
	if err != nil {
		err = k.fail(err)
	}
	return transaction, err
}

func (k *link) next(deadline time.Time) (message, error) {
	m, err := k.transport.next(deadline)
	if err != nil {
		return m, k.fail(err)
	}
	if m.kind != silence {
		k.silences = 0
	}
	if m.kind == reply && !m.stale && k.awaiting {
		k.noteReply(m)
	}
	return m, nil
}

func (k *link) hasMore() bool { return k.transport.hasMore() }

func (k *link) noteReply(m message) {
	k.everAnswered = true
	k.awaiting = false
	k.reopenAfter = 0
	k.replies++
	if k.requests == 1 {
		k.warmUpIsEnough = true
	} else if k.replies == 1 && k.firstIgnored && m.Unit == k.firstUnit {
		k.lengthenWarmUp()
	}
	if k.closesAfterReply {
		k.readyAt = time.Now().Add(closeWait) // the wait ends as soon as the gateway closes
	}
}

func (k *link) lengthenWarmUp() {
	if k.settings.onNetwork() && !k.warmUpIsEnough {
		k.warmUp = min(max(firstWarmUp, 2*k.warmUp), longestWarmUp)
	}
}

// fail closes the transport after an error, and learns from how it ended.
func (k *link) fail(err error) error {
	k.close()
	if errors.Is(err, errLibraryCannotParse) {
		k.ownSocket = true
		return err
	}
	if !k.settings.onNetwork() {
		return LinkError{err}
	}
	// The library would notice a closed connection only by losing a request to it.
	k.ownSocket = k.direct
	k.closesAfterReply = k.replies == 1
	k.closedAfterExchange = k.replies > 0 && !k.awaiting
	k.closedAt = time.Time{}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the other end closed the connection")
	}
	if k.replies > 0 {
		return LinkError{err}
	}
	if k.firstIgnored && !k.settings.ExpectSilence {
		k.lengthenWarmUp()
	}
	err = fmt.Errorf("%w before any reply: another client may hold its only connection", err)
	if !k.everAnswered {
		err = fmt.Errorf("%w; or, %s", err, otherFramingHint(*k.settings))
	}
	return LinkError{err}
}

// unanswered ends a request that got no reply, and describes the bytes that came instead.
func (k *link) unanswered(r *Request, timeout time.Duration) NoReply {
	if k.transport == nil {
		return NoReply{}
	}
	miss := k.transport.unframed(r)
	k.firstIgnored = k.firstIgnored || k.requests == 1
	k.reopenAfter = max(k.reopenAfter, firstReopenAfter)
	if client, ok := k.transport.(*library); ok && timeout > 2*client.timeout {
		k.close() // the link has turned out to be too slow for the library's timeout
		k.ownSocket = true
	} else if k.settings.onNetwork() && !k.settings.ExpectSilence && k.silences >= silencesBeforeReopen &&
		time.Since(k.silentSince) >= k.reopenAfter {
		k.close()
		k.reopenAfter = min(2*k.reopenAfter, longestReopenAfter)
	}
	return miss
}

// unframed says what the bytes were that made no frame.
func (k *link) unframed(r *Request) NoReply {
	if k.transport == nil {
		return NoReply{}
	}
	return k.transport.unframed(r)
}
