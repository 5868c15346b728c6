// Package jsonl writes samples and events as one JSON object per line.
package jsonl

import (
	"context"
	"encoding/json"
	"io"
	"strconv"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/wake"
	"modbus-collector/sinks"
)

const (
	// Past mostBuffered bytes, a slow reader loses samples; past twice that, events too.
	mostBuffered = 8 << 20
	lastWrite    = 2 * time.Second
)

// Sink writes to a stream, and is a sinks.Sink.
type Sink struct {
	out   io.Writer
	units decode.Units
	wake  wake.Signal

	mu     sync.Mutex
	buffer []byte
	health sinks.Health
}

// New returns a sink that writes values in these units.
func New(out io.Writer, units decode.Units) *Sink {
	return &Sink{out: out, units: units, wake: wake.NewSignal(), health: sinks.Health{Name: "json"}}
}

// AppendSample appends a sample's line.
func AppendSample(dst []byte, device string, at time.Time, s decode.Sample) []byte {
	p := s.Point
	dst = at.UTC().AppendFormat(append(dst, `{"time":"`...), collector.TimeLayout)
	dst = appendText(append(dst, '"'), "device", device)
	dst = appendText(dst, "point", p.Name)
	if !p.Derived {
		dst = appendText(dst, "table", p.Table.String())
		dst = strconv.AppendInt(append(dst, `,"address":`...), int64(p.Address), 10)
	}
	if p.Bit >= 0 {
		dst = strconv.AppendInt(append(dst, `,"bit":`...), int64(p.Bit), 10)
	}
	dst = s.AppendValue(append(dst, `,"value":`...))
	if p.Kind != devicemaps.KindText {
		dst = appendText(dst, "text", s.Text)
	}
	dst = appendText(dst, "unit", s.Unit)
	return append(appendText(dst, "quality", s.Quality.String()), "}\n"...)
}

func appendText(dst []byte, key, text string) []byte {
	if text == "" {
		return dst
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	dst = append(append(append(dst, `,"`...), key...), `":`...)
	return append(dst, quoted...)
}

// Reading implements sinks.Sink.
func (s *Sink) Reading(r collector.Reading) {
	s.add(int64(len(r.Samples)), mostBuffered, func(dst []byte) []byte {
		for _, sample := range r.Samples {
			dst = AppendSample(dst, r.Device.Name, r.Time, sample.In(s.units))
		}
		return dst
	})
}

// Event implements sinks.Sink.
func (s *Sink) Event(e collector.Event) {
	if line, err := json.Marshal(e); err == nil {
		s.add(1, 2*mostBuffered, func(dst []byte) []byte { return append(append(dst, line...), '\n') })
	}
}

// Status implements sinks.Sink. The stream has the offline and online events instead.
func (s *Sink) Status(*collector.Device, bool) {}

func (s *Sink) add(lines int64, limit int, encode func([]byte) []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.buffer) > limit {
		s.health.Dropped += lines
		s.health.Problem = "the reader is too slow"
		return
	}
	s.buffer = encode(s.buffer)
	s.health.Backlog += lines
	s.wake.Raise()
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	done := make(chan struct{})
	go func() { // a write to a full pipe cannot be cancelled, only left behind
		defer close(done)
		var spare []byte
		for ctx.Err() == nil {
			select {
			case <-s.wake:
			case <-ctx.Done():
			}
			spare = s.flush(spare)
		}
		s.flush(spare)
	}()
	<-ctx.Done()
	select {
	case <-done:
	case <-time.After(lastWrite):
	}
}

func (s *Sink) flush(spare []byte) []byte {
	s.mu.Lock()
	buffer, lines := s.buffer, s.health.Backlog
	s.buffer = spare[:0]
	s.mu.Unlock()
	if lines == 0 {
		return buffer
	}
	_, err := s.out.Write(buffer)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.health.Backlog -= lines
	if err != nil {
		s.health.Dropped, s.health.Problem = s.health.Dropped+lines, err.Error()
	} else {
		s.health.Delivered, s.health.Problem = s.health.Delivered+lines, ""
	}
	return buffer
}

// Health implements sinks.Sink.
func (s *Sink) Health() sinks.Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.health
}
