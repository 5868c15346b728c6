package wire

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"testing"
	"time"
)

// frame is a reply of four words to a request, or with another transaction's id.
func frame(request []byte, idOffset byte, word byte) []byte {
	return []byte{request[0], request[1] + idOffset, 0, 0, 0, 11, 1, 3, 8, 0, word, 0, word, 0, word, 0, word}
}

func TestAGatewaysReplyCountsOnlyWhole(t *testing.T) {
	type writes func(request []byte) [][]byte
	whole := func(q []byte) [][]byte { return [][]byte{frame(q, 0, 7)} }
	pieces := func(q []byte) [][]byte { return [][]byte{frame(q, 0, 7)[:7], frame(q, 0, 7)[7:]} }
	for name, c := range map[string]struct {
		first, second writes
		want          error
	}{
		"doubled":                       {whole, func(q []byte) [][]byte { return [][]byte{slices.Repeat(frame(q, 0, 7), 2)} }, nil},
		"behind an old copy":            {whole, func(q []byte) [][]byte { return [][]byte{frame(q, 255, 9), frame(q, 0, 7)} }, nil},
		"always in pieces":              {pieces, pieces, nil},
		"cut short":                     {whole, func(q []byte) [][]byte { return [][]byte{frame(q, 0, 7)[:9]} }, ErrGarbled},
		"cut short, then an old copy":   {whole, func(q []byte) [][]byte { return [][]byte{frame(q, 0, 7)[:9], frame(q, 255, 9)} }, ErrGarbled},
		"cut short, then its own size":  {whole, func(q []byte) [][]byte { return [][]byte{frame(q, 0, 7)[:15], {9, 9}} }, ErrGarbled},
		"cut short, with noise at once": {whole, func(q []byte) [][]byte { return [][]byte{append(frame(q, 0, 7)[:15], 9, 9, 9, 9)} }, ErrGarbled},
		"none":                          {whole, func([]byte) [][]byte { return nil }, ErrSilent},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ours, theirs := net.Pipe() // which keeps the pieces apart
			go func() {
				for _, answer := range []writes{c.first, c.second} {
					request := make([]byte, 12)
					_, _ = io.ReadFull(theirs, request)
					for _, piece := range answer(request) {
						_, _ = theirs.Write(piece)
					}
				}
			}()
			line := NewLine(Settings{URL: "tcp://unused", Gateway: true}, slog.New(slog.DiscardHandler))
			line.transport.(*gateway).port = SocketPort{ours}
			defer line.Close()
			for _, want := range []error{nil, c.want} {
				words, err := line.Do(&Request{Unit: 1, Function: 3, Count: 4, Timeout: 2 * time.Second})
				if !errors.Is(err, want) || err == nil && !slices.Equal(words, []uint16{7, 7, 7, 7}) {
					t.Errorf("got %v and %v, want %v", words, err, want)
				}
			}
		})
	}
}
