package wire

import (
	"bytes"
	"errors"
	"time"
)

const mbapHeader = 6 // transaction, protocol and length

// gateway speaks Modbus TCP to a box with a serial line behind it, on a socket of our own.
//
// Modbus TCP has no checksum, so whatever follows a reply that was cut short would pass for its
// end. Only how the bytes arrive gives that away, and the library does not show that.
type gateway struct {
	link
	// inPieces says that the connection's first reply, which nothing can have run into, came in pieces.
	replied, inPieces bool
	buffer            [512]byte
}

func (g *gateway) open() error {
	if g.port != nil {
		return nil
	}
	port, err := g.openPort()
	if err == nil {
		g.port, g.replied = port, false
	}
	return err
}

func (g *gateway) do(r *Request, dst []uint16) ([]uint16, error) {
	words, err := g.codec.do(r, dst, func(frame []byte) ([]byte, error) {
		// Waiting out the silence also finds a connection that was closed while it was idle.
		for giveUp := time.Now().Add(longestNoise); time.Now().Before(giveUp); {
			n, err := g.port.ReadWithin(g.buffer[:], time.Until(g.quietUntil))
			if err != nil {
				return nil, LinkError{notSent{err}}
			} else if n == 0 && !time.Now().Before(g.quietUntil) {
				break
			}
		}
		g.log.Debug("sent", "bytes", hexBytes(frame))
		if _, err := g.port.Write(frame); err != nil {
			return nil, LinkError{err}
		}
		return g.listen(frame, time.Now().Add(r.Timeout))
	})
	g.quietUntil = time.Now().Add(r.Silence + g.settings.FrameGap())
	if spoilsConnection(err) {
		g.closePort()
	}
	return words, err
}

// spoilsConnection reports whether the stream may now be in the middle of a frame, or the socket half-open.
func spoilsConnection(err error) bool {
	_, refusal := errors.AsType[Exception](err)
	return err != nil && !refusal && !errors.Is(err, errGatewayGaveUp)
}

// listen skips the frames of other transactions, and returns the request's if it came in one piece.
func (g *gateway) listen(request []byte, deadline time.Time) ([]byte, error) {
	var heard []byte
	defer func() { g.log.Debug("received", "bytes", hexBytes(heard)) }()
	for start := 0; len(heard) < mostHeard && time.Now().Before(deadline); {
		before := len(heard)
		n, err := g.port.ReadWithin(g.buffer[:], time.Until(deadline))
		if err != nil {
			return nil, LinkError{err}
		}
		for heard = append(heard, g.buffer[:n]...); len(heard)-start >= mbapHeader; {
			end := start + mbapHeader + int(heard[start+5])
			if !startsFrame(heard[start:]) {
				return nil, ErrGarbled
			} else if end > len(heard) {
				break
			} else if frame := heard[start:end]; !bytes.HasPrefix(frame, request[:2]) {
				start = end
				continue
			}
			if !g.replied {
				g.replied, g.inPieces = true, start < before
			}
			if start < before && !g.inPieces || end < len(heard) && !startsFrame(heard[end:]) {
				return nil, ErrGarbled
			}
			return heard[start:end], nil
		}
	}
	if len(heard) > 0 {
		return nil, ErrGarbled
	}
	return nil, ErrSilent
}

// startsFrame reports whether data starts with a header: protocol 0, and a length that a frame can have.
func startsFrame(data []byte) bool {
	return len(data) >= mbapHeader && data[2] == 0 && data[3] == 0 && data[4] == 0 && data[5] >= 3
}
