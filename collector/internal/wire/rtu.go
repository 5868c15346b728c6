package wire

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"
)

const (
	// openingQuiet lets a reply to whoever had the line before us pass.
	openingQuiet = 300 * time.Millisecond
	// strayQuiet is the least silence after bytes that nobody asked for; USB adapters pause up to 16 ms within a frame.
	strayQuiet = 50 * time.Millisecond
	// longestNoise is how long to wait for a quiet line before a request fails.
	longestNoise = 2 * time.Second
	// silencesBeforeReopen requests without a byte in return may mean a half-open socket.
	silencesBeforeReopen = 3
	mostHeard            = 2048
)

// rtu speaks RTU on a serial port or a socket.
type rtu struct {
	link
	silences int
	// echoes says that the adapter hands back what we send.
	echoes bool
	copies copies
	// surplus is what came with the last reply, after its end.
	surplus []byte
	buffer  [256]byte
}

func (t *rtu) open() error {
	if t.port != nil {
		return nil
	}
	port, err := t.openPort()
	if err == nil {
		t.port, t.silences, t.quietUntil = port, 0, time.Now().Add(openingQuiet)
	}
	return err
}

func (t *rtu) do(r *Request, dst []uint16) ([]uint16, error) {
	words, verdict, err := t.attempt(r, dst)
	if verdict.askAgain && err == nil {
		first := slices.Clone(words)
		if words, verdict, err = t.attempt(r, dst); err == nil && (verdict.early || !slices.Equal(first, words)) {
			err = ErrGarbled // one of them may be a copy, and then a reply is still owed
		}
	}
	_, broken := errors.AsType[LinkError](err)
	if broken || t.silences >= silencesBeforeReopen && t.port.MayGoDeaf() {
		t.closePort()
	}
	return words, err
}

func (t *rtu) attempt(r *Request, dst []uint16) (words []uint16, verdict suspicion, err error) {
	var request, reply []byte
	var sent, ended time.Time
	words, err = t.codec.do(r, dst, func(frame []byte) ([]byte, error) {
		if err := t.awaitQuiet(r); err != nil {
			return nil, notSent{err}
		}
		request, sent = frame, time.Now()
		t.log.Debug("sent", "bytes", hexBytes(frame))
		if _, err := t.port.Write(frame); err != nil {
			return nil, LinkError{err}
		}
		var err error
		reply, err = t.listen(r, frame, sent.Add(r.Timeout))
		if ended = time.Now(); err != nil {
			t.copies.noteUnanswered(r)
		}
		return reply, err
	})
	if reply != nil || errors.Is(err, ErrGarbled) {
		t.keepQuiet(ended.Add(t.settings.FrameGap() + r.Silence))
	}
	if err == nil && r.isRead() {
		r.Arrived, verdict = ended, t.copies.note(r, request, reply, ended.Sub(sent))
		err = t.hearOut(r, reply, sent.Add(verdict.listenFor))
	}
	// What came may not have been this request's reply, and then that one is still to come.
	if _, refusal := errors.AsType[Exception](err); refusal {
		t.keepQuiet(sent.Add(min(r.Timeout, 2*r.Expect+strayQuiet)))
	} else if errors.Is(err, ErrGarbled) {
		t.keepQuiet(sent.Add(r.Timeout))
	}
	return words, verdict, err
}

func (t *rtu) keepQuiet(until time.Time) {
	if until.After(t.quietUntil) {
		t.quietUntil = until
	}
}

// hearOut listens on after a reply that may be a copy, and fails if a different one follows.
func (t *rtu) hearOut(r *Request, reply []byte, until time.Time) error {
	heard := t.surplus
	for time.Now().Before(until) && len(heard) < mostHeard {
		n, err := t.port.ReadWithin(t.buffer[:], time.Until(until))
		if err != nil {
			return LinkError{err}
		}
		heard = append(heard, t.buffer[:n]...)
	}
	if len(heard) == 0 {
		return nil
	}
	t.discard(r, heard)
	if other, _ := findReply(r, heard); other != nil && !bytes.Equal(other, reply) {
		t.copies.beWary()
		return ErrGarbled
	}
	t.copies.noteStray(heard)
	return nil
}

func (t *rtu) discard(r *Request, stray []byte) {
	t.log.Debug("discarded", "bytes", hexBytes(stray))
	t.keepQuiet(time.Now().Add(t.settings.FrameGap() + max(strayQuiet, r.Silence)))
}

// awaitQuiet keeps the silence owed, and throws away all that arrives meanwhile.
func (t *rtu) awaitQuiet(r *Request) error {
	var stray []byte
	defer func() { t.copies.noteStray(stray) }()
	for giveUp := time.Now().Add(longestNoise + max(0, time.Until(t.quietUntil))); ; {
		n, err := t.port.ReadWithin(t.buffer[:], time.Until(t.quietUntil))
		if err != nil {
			return LinkError{err}
		}
		now := time.Now()
		if n == 0 && !now.Before(t.quietUntil) {
			return nil
		} else if n == 0 {
			continue
		}
		t.discard(r, t.buffer[:n])
		stray = append(stray[max(0, len(stray)-mostHeard):], t.buffer[:n]...)
		if now.After(giveUp) {
			return fmt.Errorf("%w: the line is never quiet, as with a second master on it", ErrGarbled)
		}
	}
}

// listen returns the first bytes that have the form of the request's reply. Their CRC is the library's to check.
func (t *rtu) listen(r *Request, request []byte, deadline time.Time) ([]byte, error) {
	var heard []byte
	defer func() { t.log.Debug("received", "bytes", hexBytes(heard)) }()
	for {
		n, err := t.port.ReadWithin(t.buffer[:], time.Until(deadline))
		if err != nil {
			return nil, LinkError{err}
		}
		heard = append(heard, t.buffer[:n]...)
		rest := t.withoutEcho(r, request, heard)
		if len(rest) > 0 {
			t.silences = 0
		}
		if reply, surplus := findReply(r, rest); reply != nil {
			t.echoes, t.surplus = len(rest) < len(heard), surplus
			t.copies.noteStray(rest[:len(rest)-len(reply)-len(surplus)])
			return reply, nil
		}
		if time.Now().Before(deadline) && len(heard) < mostHeard {
			continue
		}
		if len(rest) > 0 {
			return nil, ErrGarbled
		}
		t.silences++
		return nil, ErrSilent
	}
}

// withoutEcho drops our own request from the front of what was heard.
func (t *rtu) withoutEcho(r *Request, request, heard []byte) []byte {
	// The reply to a single write is its request, so there only the reads before can tell.
	if (r.Function == 5 || r.Function == 6) && !t.echoes {
		return heard
	}
	if bytes.HasPrefix(request, heard) && (t.echoes || len(heard) < len(request) && r.shape().bytes > 2) {
		return nil
	}
	return bytes.TrimPrefix(heard, request)
}

func findReply(r *Request, heard []byte) (reply, surplus []byte) {
	_, length := r.Characters()
	for ; len(heard) >= 5; heard = heard[1:] {
		switch unit, function := int(heard[0]), int(heard[1]); {
		case unit != r.Unit:
		case function == r.Function|0x80:
			return heard[:5], heard[5:]
		case function != r.Function || r.isRead() && int(heard[2]) != r.shape().bytes:
		case len(heard) >= length:
			return heard[:length], heard[length:]
		default:
			return nil, nil // the rest is on its way
		}
	}
	return nil, nil
}

// hexBytes is formatted only if it is logged.
type hexBytes []byte

func (b hexBytes) LogValue() slog.Value { return slog.StringValue(fmt.Sprintf("% X", []byte(b))) }
