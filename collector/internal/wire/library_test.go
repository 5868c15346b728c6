package wire

import (
	"errors"
	"log/slog"
	"slices"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

// directLine is a line to a device that speaks Modbus TCP itself, on a real socket.
func directLine(t *testing.T, habits sim.Habits) (*Line, *sim.Line) {
	device := sim.MustDevice(sim.Generic, 1, sim.Options{Still: true})
	device.Set(sim.Holding, 100, 7, 8, 9)
	served := sim.NewLine(sim.LineOptions{Habits: habits}, device)
	endpoint, err := served.ListenTCP("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l := NewLine(Settings{URL: endpoint.URL()}, slog.New(slog.DiscardHandler))
	t.Cleanup(func() { l.Close(); endpoint.Close() })
	return l, served
}

func patientRead(count int) *Request {
	return &Request{Unit: 1, Function: 3, Address: 100, Count: count, Timeout: time.Second}
}

func TestTheLibraryTalksToADeviceUntilItBreaksTheStandard(t *testing.T) {
	t.Parallel()
	zero, all := uint8(0), uint8(255)
	for name, c := range map[string]struct {
		habits  sim.Habits
		library bool
	}{
		"standard":             {sim.Habits{}, true},
		"in pieces":            {sim.Habits{InPieces: 1}, true},
		"transaction id 0":     {sim.Habits{ZeroTransaction: true}, false},
		"unit 0":               {sim.Habits{ReplyUnit: &zero}, false},
		"unit 255":             {sim.Habits{ReplyUnit: &all}, false},
		"greeting":             {sim.Habits{Greeting: "\x9c\xa5\x25\xaa\xbb\xcc"}, false},
		"closes after a reply": {sim.Habits{CloseAfterReply: true}, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l, _ := directLine(t, c.habits)
			for count := 1; count <= 3; count++ {
				words, err := l.Do(patientRead(count))
				if is[LinkError](err) && c.habits.CloseAfterReply {
					words, err = l.Do(patientRead(count))
				}
				if err != nil || !slices.Equal(words, []uint16{7, 8, 9}[:count]) {
					t.Errorf("got %v and %v", words, err)
				}
			}
			if l.link.usesLibrary() != c.library {
				t.Errorf("the library is in use: %t", !c.library)
			}
		})
	}
}

func TestTheLibraryKeepsItsConnectionAfterATimeoutAndPassesOnExceptions(t *testing.T) {
	t.Parallel()
	l, served := directLine(t, sim.Habits{})
	for _, want := range []Exception{2, 4, 99} {
		served.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Refused, Code: uint8(want)} })
		if _, err := l.Do(patientRead(1)); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	connection := l.link.transport
	served.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Drop} })
	_, err := l.Do(patientRead(1))
	wantMiss(t, err, Nothing, "nothing")
	served.SetFault(nil)
	for _, q := range []Request{{Function: 15, Count: 2, Values: []uint16{0, 1}}, {Function: 1, Count: 2}} {
		q.Unit, q.Timeout = 1, time.Second
		if words, err := l.Do(&q); err != nil || q.isRead() && !slices.Equal(words, []uint16{0, 1}) || l.link.transport != connection {
			t.Errorf("got %v and %v", words, err)
		}
	}
}

func TestAWrongLengthThatTheLibraryWaitsOutIsNamed(t *testing.T) {
	t.Parallel()
	l, _ := directLine(t, sim.Habits{LengthError: 40})
	var err error
	for count := 1; count <= 3; count++ {
		_, err = l.Do(patientRead(count))
	}
	wantMiss(t, err, WrongHeader, "length")
}
