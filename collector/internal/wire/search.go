package wire

import (
	"errors"
	"fmt"
	"log/slog"
)

// tryOnce makes a read on a connection of its own, only to see what kind of reply comes.
func tryOnce(s Settings, log *slog.Logger, open func() (Port, error), read Request) error {
	l := NewLineOn(s, log, open)
	defer l.link.awaitFreeSlot()
	defer l.Close()
	return l.exchange(&exchange{Request: &read})
}

// provesFraming reports whether a request got a reply in its own framing, RTU or Modbus TCP.
func provesFraming(err error) bool {
	_, exception := Code(err)
	miss, _ := errors.AsType[NoReply](err)
	return err == nil || exception || miss.Heard == WrongHeader || miss.Heard == OtherUnit
}

// framingSearch tries the other framing on a connection that has never given a reply.
type framingSearch struct {
	// failures counts those of the first unit asked. A scan asks each unit only once or twice, and starts no search.
	unit, failures int
	// The next search is made after skipUntil failures.
	skipUntil int
	found     NoReply
}

// searchFraming adds to the error of a read what a search has found. The search is made at the third failure, then ever
// more rarely.
func (l *Line) searchFraming(r *Request, err error) error {
	const firstSearch = 3
	s := &l.search
	if l.link.everAnswered || !l.settings.onNetwork() || !r.isRead() || !WasSent(err) || provesFraming(err) {
		return err
	}
	if s.failures == 0 {
		s.unit, s.skipUntil = r.Unit, firstSearch
	}
	if r.Unit == s.unit {
		s.failures++
	}
	// A gateway that hangs up on each request is reported at the second time, and there is no connection to lose.
	if s.failures == s.skipUntil || s.failures == firstSearch-1 && s.skipUntil == firstSearch && is[LinkError](err) {
		s.skipUntil *= 4
		s.found = l.tryFramings(r)
	}
	miss, isMiss := errors.AsType[NoReply](err)
	switch {
	case isMiss:
		miss.note(s.found)
		return miss
	case s.found.Heard == OtherFraming:
		return LinkError{fmt.Errorf("%s: %s", s.found.Detail, s.found.Check[0])}
	}
	return err
}

func (l *Line) tryFramings(r *Request) (found NoReply) {
	l.link.close()
	l.link.awaitFreeSlot()
	if l.link.usesLibrary() {
		err := tryOnce(l.settings, l.log, l.link.openPort, *r)
		found, _ = errors.AsType[NoReply](err)
		if provesFraming(err) {
			l.link.ownSocket = true
			return found
		}
	}
	other := l.settings
	other.URL = otherFramingURL(other)
	if provesFraming(tryOnce(other, l.log, l.link.openPort, *r)) {
		return heardOtherFraming(l.settings)
	}
	return found
}
