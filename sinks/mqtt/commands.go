package mqtt

import (
	"context"
	"encoding/json"
	"strings"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"modbus-collector/collector"
)

const (
	// mostUnfinished commands may be under way. As many again are still recorded as refused.
	mostUnfinished = 1024
	// longestCommand is more than any point takes, so a payload that is cut to it is still refused.
	longestCommand = 1024
	// mostRetained bounds the note of retained commands.
	mostRetained = 256
)

type command struct {
	collector.WriteRequest
	// ctx ends when the connection is lost or stalls.
	ctx context.Context
}

// commands hands what arrives on the set topics to the collector, which has the queue. It keeps each device's order,
// and does not wait for one result before it hands over the next command: that may be a stop.
type commands struct {
	sink *Sink

	mu sync.Mutex
	// handedOver holds, by device, a channel that is closed once the collector has the latest command.
	handedOver map[string]chan struct{}
	unfinished int
}

func newCommands(s *Sink) *commands {
	return &commands{sink: s, handedOver: map[string]chan struct{}{}}
}

// receive is paho's handler, and so must never block.
func (q *commands) receive(ctx context.Context, m paho.Message) {
	config := &q.sink.config
	levels := strings.Split(strings.TrimPrefix(m.Topic(), config.root()+"/"), "/")
	if len(levels) != 3 {
		return
	}
	c := command{ctx: ctx, WriteRequest: collector.WriteRequest{
		Device: levels[0], Point: levels[1], Value: string(m.Payload()[:min(len(m.Payload()), longestCommand)]),
		Units: config.Units, Source: "mqtt",
	}}
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case c.Value == "": // this is how a retained message is cleared
		q.noteRetained(c)
		return
	case m.Retained():
		if !q.noteRetained(c) {
			return
		}
		c.Refusal = "a retained command is never carried out; clear it, and publish without the retain flag"
	case m.Duplicate():
		c.Refusal = "the broker delivered the command a second time, and a repeat is not carried out"
	case q.unfinished >= mostUnfinished:
		c.Refusal = "too many commands are waiting"
	}
	q.start(c)
}

// noteRetained keeps track of what the broker retains on a set topic, and reports whether that is news.
// The broker hands it over with each new connection.
func (q *commands) noteRetained(c command) bool {
	known := loadNote[map[string]string](q.sink.notes, commandsKey)
	topic, payload := fingerprint(c.Device, c.Point), fingerprint(c.Value)
	last, isKnown := known[topic]
	switch {
	case last == payload, !isKnown && (c.Value == "" || len(known) >= mostRetained):
		return false
	case c.Value == "":
		delete(known, topic)
	case known == nil:
		known = map[string]string{topic: payload}
	default:
		known[topic] = payload
	}
	saveNote(q.sink.notes, commandsKey, known)
	return true
}

// start is called with mu held.
func (q *commands) start(c command) {
	if q.unfinished >= 2*mostUnfinished {
		q.sink.health.WarnOnce("MQTT commands come faster than they can be refused, so some get no result",
			"check", "for an automation in a loop")
		return
	}
	q.unfinished++
	previous, handedOver := q.handedOver[c.Device], make(chan struct{})
	q.handedOver[c.Device] = handedOver
	go func() {
		if previous != nil {
			<-previous
		}
		queued := make(chan struct{}, 1)
		c.Queued = queued
		finished := make(chan struct{})
		go func() {
			defer close(finished)
			q.carryOut(c)
		}()
		select {
		case <-queued:
		case <-finished:
		}
		close(handedOver)
		<-finished
		q.finish(c.Device, handedOver)
	}()
}

func (q *commands) finish(device string, handedOver chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.unfinished--
	if q.handedOver[device] == handedOver {
		delete(q.handedOver, device)
	}
}

func (q *commands) carryOut(c command) {
	s := q.sink
	if c.Refusal == "" && c.ctx.Err() != nil {
		c.Refusal = "the connection to the broker stalled or ended, and commands are not kept for later"
	}
	outcome := s.plant.Write(c.ctx, c.WriteRequest)
	// A result that cannot be sent now is not lost: the outcome is also an event.
	if connection := s.connection.Load(); connection != nil && isTopicLevel(c.Device) && isTopicLevel(c.Point) {
		if payload, err := json.Marshal(outcome); err == nil {
			_, _ = connection.sendAs(asEvent, message{topic: s.config.topic(c.Device, c.Point, "result"), payload: payload})
		}
	}
}

// wait returns when no command is left, or after the limit.
func (q *commands) wait(limit time.Duration) {
	for deadline := time.Now().Add(limit); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		q.mu.Lock()
		idle := q.unfinished == 0
		q.mu.Unlock()
		if idle {
			return
		}
	}
}
