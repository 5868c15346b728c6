package mqtt

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const eventBatch = 50

// isTopicLevel takes every name that a config can give, and likely slips. A refused write may name
// anything at all, and a broker hangs up on a topic with a wildcard or a control character.
func isTopicLevel(name string) bool {
	odd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsNumber(r) && !strings.ContainsRune(" _.-", r)
	}
	return name != "" && utf8.RuneCountInString(name) <= 100 && !strings.ContainsFunc(name, odd)
}

// publishEvents empties the queue, and keeps it empty.
func (s *Sink) publishEvents(c *connection, finish <-chan struct{}) error {
	var deadline time.Time // of a stop
	for deadline.IsZero() || time.Now().Before(deadline) {
		select {
		case <-finish:
			finish, deadline = nil, time.Now().Add(drainGrace-commandGrace)
		default:
		}
		if events := s.events.Pending(eventBatch); len(events) > 0 {
			if err := s.sendEvents(c, events); err != nil {
				return err
			}
			continue
		}
		if finish == nil {
			break
		}
		select {
		case <-s.newEvents:
		case <-finish:
		case <-c.ctx.Done():
			return nil
		}
	}
	return nil
}

// sendEvents takes events from the queue as far as the broker has acknowledged them, unless it drops them.
func (s *Sink) sendEvents(c *connection, events []sinks.QueuedEvent) error {
	var messages []message
	var places []int // of the messages among the events
	for i, e := range events {
		if topic := s.eventTopic(&e.Event); topic != "" {
			if payload, err := eventPayload(e.Event, s.config.Site); err == nil {
				messages = append(messages, message{topic: topic, payload: payload})
				places = append(places, i)
			}
		}
	}
	forget(c.echoes.event)
	sent, err := c.sendAs(asEvent, messages...)
	if err == nil && sent > 0 {
		if err := c.echoes.await(c.ctx, c.echoes.event); err != nil {
			return err
		}
	}
	if err != nil && !s.access.proven.Load() {
		return err
	}
	if err != nil {
		events = events[:places[sent]]
	}
	if len(events) == 0 {
		return err
	}
	s.events.Ack(events[len(events)-1].Sequence)
	unsendable := len(events) - sent
	for _, e := range events {
		if e.Kind == collector.EventHistory {
			unsendable--
		}
	}
	s.delivered.Add(int64(sent))
	s.rejected.Add(int64(unsendable))
	return err
}

// eventTopic returns "" for an event that is not published.
func (s *Sink) eventTopic(e *collector.Event) string {
	switch {
	case e.Device == "" && e.Kind != collector.EventWrite: // of the site or an output
		return s.config.topic("event")
	case e.Kind == collector.EventHistory || !isTopicLevel(e.Device):
		return ""
	}
	return s.config.topic(e.Device, "event")
}

// eventPayload is the event's JSON with its site, and its kind under the name that Home Assistant wants.
func eventPayload(e collector.Event, site string) ([]byte, error) {
	event, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(event[:len(event)-1], `,"site":%s,"event_type":%s}`, quote(site), quote(e.Kind)), nil
}

// quote writes a string as JSON, which is also how a Jinja template reads it.
func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}
