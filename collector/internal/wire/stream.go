package wire

import (
	"bytes"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"modbus-collector/internal/base/frame"
)

// mostStray is how many bytes that are no frame are kept for a message to the user.
const mostStray = 2 * frame.Longest

// stream is the transport on a port that we own. It finds frames in the bytes, however they are cut into pieces.
type stream struct {
	Port
	settings Settings
	log      *slog.Logger

	// heard is what has arrived and was not yet returned. Its first old bytes came before the last request.
	heard []byte
	old   int
	// stray is what was skipped since the last request.
	stray []byte
	// emptyAt is when the port last had nothing. Looking again at once would only cost time.
	emptyAt time.Time

	sent        []byte
	asked       frame.Shape
	transaction uint16
	// spareBytes is that of the last request.
	spareBytes bool
	// ownReply says that the reply to the last request is the same bytes as its echo.
	ownReply, echoed, answered bool
	// echoes says that the adapter sends our requests back to us.
	echoes bool
	// sharesLine says that another master's request was heard.
	sharesLine bool
	buffer     [frame.Longest]byte
}

func openStream(s Settings, log *slog.Logger, open func() (Port, error)) (transport, error) {
	port, err := open()
	if err != nil {
		return nil, err
	}
	return &stream{Port: watched(port, s.Watcher), settings: s, log: log}, nil
}

func (s *stream) send(r *Request) (uint16, error) {
	f := frame.Frame{Unit: byte(r.Unit), Function: byte(r.Function), Data: r.appendData(s.buffer[:0])}
	if s.settings.Scheme() == ModbusTCP {
		s.transaction = s.transaction%0xFFFF + 1 // never 0, which some devices always send
		f.Transaction = s.transaction
		s.sent = f.AppendTCP(s.sent[:0])
		s.heard = nil
	} else {
		s.sent = f.AppendRTU(s.sent[:0])
	}
	s.old = len(s.heard)
	s.stray = s.stray[:0]
	s.asked = r.shape()
	s.spareBytes = r.SpareBytes
	s.ownReply = r.head().IsOwnReply()
	s.echoed, s.answered = false, false
	s.log.Debug("sent", "bytes", hexBytes(s.sent))
	_, err := s.Write(s.sent)
	return f.Transaction, err
}

func (s *stream) next(deadline time.Time) (message, error) {
	if m, found := s.find(); found {
		return m, nil
	}
	if now := time.Now(); !now.Before(deadline) && now.Sub(s.emptyAt) < shortestRead {
		return message{}, nil
	}
	for {
		n, err := s.ReadWithin(s.buffer[:], time.Until(deadline))
		if err != nil {
			return message{}, err
		} else if n == 0 {
			s.emptyAt = time.Now()
			if s.emptyAt.Before(deadline) {
				continue
			}
			return message{}, nil
		}
		s.emptyAt = time.Time{}
		s.log.Debug("received", "bytes", hexBytes(s.buffer[:n]))
		s.heard = append(s.heard, s.buffer[:n]...)
		if m, found := s.find(); found {
			return m, nil
		}
		s.skip(max(0, len(s.heard)-frame.Longest))
		return message{kind: noise}, nil
	}
}

func (s *stream) hasMore() bool { return len(s.heard) > 0 }

func (s *stream) unframed(r *Request) NoReply {
	stray := slices.Concat(s.stray, s.heard[s.old:])
	if len(stray) == 0 {
		return NoReply{}
	}
	return heardBytes(s.settings, r, s.sent, stray)
}

// skip gives up on the first bytes heard.
func (s *stream) skip(n int) {
	if n > s.old && len(s.stray) < mostStray {
		s.stray = append(s.stray, s.heard[s.old:n]...)
	}
	s.drop(n)
}

func (s *stream) drop(n int) {
	s.heard = s.heard[n:]
	s.old = max(0, s.old-n)
}

// find takes the first whole frame from the bytes heard, and skips what is before it.
func (s *stream) find() (message, bool) {
	parse := s.parseRTU
	if s.settings.Scheme() == ModbusTCP {
		parse = s.parseTCP
	}
	for start := range s.heard {
		b, sinceRequest := s.heard[start:], start >= s.old && len(s.sent) > 0
		if sinceRequest && !s.echoed && !s.answered && (s.echoes || !s.ownReply) {
			if bytes.HasPrefix(b, s.sent) {
				s.skip(start)
				s.drop(len(s.sent))
				s.echoed, s.echoes = true, true
				return message{kind: ownEcho}, true
			} else if s.echoes && bytes.HasPrefix(s.sent, b) {
				break // the start of an echo can have the form of a reply
			}
		}
		m, length := parse(b, sinceRequest)
		if length == frame.Invalid && s.spareBytes {
			m, length = s.parseWithSpare(b)
		}
		if length == frame.Incomplete {
			break
		} else if length == frame.Invalid {
			continue
		}
		s.skip(start)
		s.drop(length)
		m.stale = m.stale || !sinceRequest
		if m.kind == reply && !m.stale && !s.answered && m.Shape() == s.asked {
			s.answered = true
			s.echoes = s.echoed
		}
		return m, true
	}
	return message{}, false
}

// parseRTU returns Incomplete only for the start of the reply that is awaited, so that no frame is looked for in its
// data.
func (s *stream) parseRTU(b []byte, sinceRequest bool) (message, int) {
	answer, answerLength := frame.RTUReply(b)
	question, questionLength := frame.RTURequest(b)
	awaited := sinceRequest && !s.answered && len(b) >= 3 && b[0] == s.asked.Unit && b[1] == s.asked.Function &&
		(s.asked.Bytes == 0 || b[2] == s.asked.Bytes)
	switch {
	case answerLength > 0 && questionLength == answerLength: // function 5 or 6
		if awaited && bytes.HasPrefix(b, s.sent) {
			return message{kind: reply, Frame: answer}, answerLength
		}
		return message{kind: request, Frame: question}, questionLength
	case answerLength > 0 && (questionLength <= 0 || !s.sharesLine || questionLength > answerLength && !awaited):
		// A reply and a stray zero can also parse as a request. Without another master, it is the reply.
		return message{kind: reply, Frame: answer}, answerLength
	case awaited && answerLength == frame.Incomplete && !s.sharesLine:
		return message{}, frame.Incomplete
	case questionLength > 0:
		s.sharesLine = true
		return message{kind: request, Frame: question}, questionLength
	case awaited && answerLength == frame.Incomplete:
		return message{}, frame.Incomplete
	}
	return message{}, frame.Invalid
}

// parseTCP refuses a frame that was cut short and filled up by what came next. Modbus TCP has no checksum,
// so that shows only in a header within the frame, or in bytes after it that start no frame.
func (s *stream) parseTCP(b []byte, _ bool) (message, int) {
	f, length := frame.TCPReply(b)
	if length <= 0 {
		return message{}, frame.Invalid
	}
	if rest := b[length:]; len(rest) > 0 && !s.startsTCPFrame(rest) {
		return message{}, frame.Invalid
	}
	if s.hasHeaderWithin(b, length) {
		return message{}, frame.Invalid
	}
	return message{kind: reply, Frame: f, stale: f.Transaction != 0 && f.Transaction != s.transaction}, length
}

// parseWithSpare takes a reply with spare bytes, but only from the unit that was asked.
func (s *stream) parseWithSpare(b []byte) (message, int) {
	parse := frame.SpareRTUReply
	if s.settings.Scheme() == ModbusTCP {
		parse = frame.SpareTCPReply
	}
	f, length := parse(b)
	fromAnotherUnit := f.Unit != s.asked.Unit && !namesNoUnit(f.Unit)
	if length <= 0 || fromAnotherUnit || s.settings.Scheme() == ModbusTCP && s.hasHeaderWithin(b, length) {
		return message{}, frame.Invalid
	}
	return message{kind: reply, Frame: f, stale: f.Transaction != 0 && f.Transaction != s.transaction}, length
}

func (s *stream) hasHeaderWithin(b []byte, length int) bool {
	for i := frame.TCPHeader; i < length; i++ {
		if s.startsTCPFrame(b[i:]) {
			return true
		}
	}
	return false
}

// startsTCPFrame reports whether b starts with the header of a reply to one of our last requests.
func (s *stream) startsTCPFrame(b []byte) bool {
	const recent = 1024
	if len(b) < frame.TCPHeader+3 {
		return false
	}
	transaction := uint16(b[0])<<8 | uint16(b[1])
	_, length := frame.TCPReply(b)
	return length != frame.Invalid && (transaction == 0 || s.transaction-transaction < recent)
}

// hexBytes is formatted only if it is logged.
type hexBytes []byte

func (b hexBytes) LogValue() slog.Value { return slog.StringValue(fmt.Sprintf("% X", []byte(b))) }
