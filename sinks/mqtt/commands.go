package mqtt

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"modbus-collector/collector"
)

const (
	// deviceQueue commands may wait for one device, and as many as totalQueue for all.
	// As many again may wait to be recorded as refused.
	deviceQueue, totalQueue = 8, 256
	// longestCommand is more than any point takes, so a payload that is cut to it is still refused.
	longestCommand = 1024
	// mostRetained bounds the note of retained commands.
	mostRetained = 256
	// refusals is the lane of commands that are only recorded. No topic level has a slash.
	refusals = "/"
)

type command struct {
	collector.WriteRequest
	// ctx ends when the connection is lost or stalls.
	ctx      context.Context
	received time.Time
}

// commands carries out what arrives on the set topics: in order for each device, and devices side by side.
type commands struct {
	sink *Sink

	mu sync.Mutex
	// lanes holds the commands of each device. A lane has a goroutine, which is busy with the first.
	lanes   map[string][]command
	waiting int // in all lanes but that of refusals
}

func newCommands(s *Sink) *commands { return &commands{sink: s, lanes: map[string][]command{}} }

// receive is paho's handler, and so must never block.
func (q *commands) receive(ctx context.Context, m paho.Message) {
	config := &q.sink.config
	levels := strings.Split(strings.TrimPrefix(m.Topic(), config.root()+"/"), "/")
	if len(levels) != 3 {
		return
	}
	c := command{ctx: ctx, received: time.Now(), WriteRequest: collector.WriteRequest{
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
	case len(q.lanes[c.Device]) >= deviceQueue || q.waiting >= totalQueue:
		c.Refusal = "too many commands are waiting"
	}
	q.enqueue(c)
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

func (q *commands) enqueue(c command) {
	lane := refusals
	if c.Refusal == "" {
		lane = c.Device
		q.waiting++
	} else if len(q.lanes[refusals]) >= totalQueue {
		q.sink.health.WarnOnce("MQTT commands come faster than they can be refused, so some get no result",
			"check", "for an automation in a loop")
		return
	}
	q.lanes[lane] = append(q.lanes[lane], c)
	if len(q.lanes[lane]) == 1 {
		go q.work(lane, c)
	}
}

func (q *commands) work(lane string, c command) {
	for more := true; more; c, more = q.next(lane) {
		q.carryOut(c)
	}
}

// next takes the finished command from a lane, and returns the one after it.
func (q *commands) next(lane string) (command, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if lane != refusals {
		q.waiting--
	}
	q.lanes[lane] = q.lanes[lane][1:]
	if len(q.lanes[lane]) == 0 {
		delete(q.lanes, lane)
		return command{}, false
	}
	return q.lanes[lane][0], true
}

func (q *commands) carryOut(c command) {
	s := q.sink
	switch {
	case c.Refusal != "":
	case c.ctx.Err() != nil:
		c.Refusal = "the connection to the broker stalled or ended, and commands are not kept for later"
	case time.Since(c.received) > s.timing.stall:
		c.Refusal = fmt.Sprintf("it waited more than %s behind other commands, and an old command is not carried out",
			s.timing.stall)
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
		idle := len(q.lanes) == 0
		q.mu.Unlock()
		if idle {
			return
		}
	}
}
