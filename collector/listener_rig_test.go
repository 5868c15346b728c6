package collector

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/internal/base/frame"
	sim "modbus-collector/internal/simulator"
)

// sharedLine is a rig whose collector only listens, while a scripted master asks the simulated devices.
type sharedLine struct {
	*rig
	master wire.SocketPort
	heard  chan []byte
}

func onSharedLine(t *testing.T, family sim.Family, options sim.Options, test func(s *sharedLine, d *sim.Device)) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(family, 1, options)
		r.wire(d)
		r.bus.ListenOnly = true
		s := &sharedLine{rig: r, heard: make(chan []byte, 100_000)}
		s.master = s.connect()
		defer s.master.Close()
		test(s, d)
	})
}

// connect returns a master's end of the line, all of whose traffic the listener hears.
func (s *sharedLine) connect() wire.SocketPort {
	devices := tapped{s.line.Pipe(), s.heard}
	master, end := net.Pipe()
	unread := make(chan []byte, 1000) // replies are heard when they are sent, even if the master is not reading
	go func() {
		defer close(unread)
		for {
			bytes := make([]byte, frame.Longest)
			n, err := devices.Read(bytes)
			if err != nil {
				return
			}
			unread <- bytes[:n]
		}
	}()
	go func() {
		for bytes := range unread {
			_, _ = end.Write(bytes)
		}
	}()
	go func() {
		_, _ = io.Copy(devices, end)
		_ = devices.Close()
	}()
	return wire.SocketPort{Conn: master}
}

type tapped struct {
	net.Conn
	heard chan<- []byte
}

func (c tapped) Write(p []byte) (int, error) {
	c.heard <- slices.Clone(p)
	return c.Conn.Write(p)
}

func (c tapped) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.heard <- slices.Clone(p[:n])
	return n, err
}

// ear is the listener's port.
type ear struct{ *sharedLine }

func (ear) Close() error { return nil }

func (e ear) Write([]byte) (int, error) {
	e.Error("the listener has sent")
	return 0, nil
}

func (e ear) ReadWithin(p []byte, wait time.Duration) (int, error) {
	if e.isUnplugged() {
		return 0, errors.New("unplugged")
	}
	select {
	case bytes := <-e.heard:
		return copy(p, bytes), nil
	case <-time.After(wait):
		return 0, nil
	}
}

func (s *sharedLine) isUnplugged() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.unplugged
}

func (s *sharedLine) openTap(wire.Settings) (*wire.Tap, error) {
	for len(s.heard) > 0 {
		<-s.heard
	}
	if s.isUnplugged() {
		return nil, errors.New("unplugged")
	}
	return wire.TapOn(ear{s}), nil
}

// listen starts the collector. Its sending line is the simulated one, on which any request of its own would show.
func (s *sharedLine) listen() {
	s.Collector = New(Options{Log: s.logger(), Sink: recorder{s.rig}, Store: recorder{s.rig}})
	s.Collector.openLine, s.Collector.openTap = s.openLine, s.openTap
	s.Apply([]Bus{s.bus})
	pass(0.01)
}

// send makes one request of unit 1, and waits up to half a second for the reply.
func (s *sharedLine) send(function byte, data []byte) {
	if _, err := s.master.Write(frame.Frame{Unit: 1, Function: function, Data: data}.AppendRTU(nil)); err == nil {
		_, _ = s.master.ReadWithin(make([]byte, frame.Longest), 500*time.Millisecond)
	}
	pass(0.025)
}

func bytesOf(words ...uint16) (bytes []byte) {
	for _, word := range words {
		bytes = binary.BigEndian.AppendUint16(bytes, word)
	}
	return bytes
}

// span is the address and the count of a read.
type span [2]uint16

// poll makes the reads in turn, once for each period, for so many seconds.
func (s *sharedLine) poll(seconds, period float64, reads ...span) {
	for range int(seconds / period) {
		started := time.Now()
		for _, r := range reads {
			s.send(3, bytesOf(r[0], r[1]))
		}
		pass(period - time.Since(started).Seconds())
	}
}
