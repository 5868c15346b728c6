package rules

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/phrase"
)

// burnerStart is the kind of event by which a burner's map tells of a start.
const burnerStart = "burner_start"

// longestAnsweredFor caps how long a device must have answered again before a low count is believed.
const longestAnsweredFor = time.Hour

// counter counts one kind of event. It is not stored: the event log fills it at the start.
type counter struct {
	Count
	rule, kind, noun string
	lockout          *devicemaps.Point
	events           []counted
	// newest describes, for people, the last event that was seen to stand. foundSince says that a recovered one came after
	// it, which may be newer.
	newest     string
	foundSince bool
}

type counted struct {
	at        clock.Moment
	id        string
	recovered bool
}

// Counted returns the kinds of event that the rules count, and how far back.
func (s *Settings) Counted() map[string]time.Duration {
	spans := map[string]time.Duration{}
	for _, c := range s.counters() {
		spans[c.kind] = c.Within
	}
	return spans
}

func (s *Settings) counters() []counter {
	return []counter{
		{Count: s.RepeatedLockouts, rule: RepeatedLockouts, kind: collector.EventLockout, noun: "lockout"},
		{Count: s.RepeatedFaults, rule: RepeatedFaults, kind: collector.EventFault, noun: "fault"},
		{Count: s.ShortCycling, rule: ShortCycling, kind: burnerStart, noun: "start"},
	}
}

func startCounter(d *Device, rule string) {
	if d.device.Map.Lockout == nil {
		return
	}
	counters := d.settings.counters()
	c := new(counters[slices.IndexFunc(counters, func(c counter) bool { return c.rule == rule })])
	c.lockout = d.device.Map.Point(devicemaps.Lockout)
	d.keys = append(d.keys, rule)
	d.latest.Keep(c.lockout)
	d.onEvent = append(d.onEvent, c.add)
	d.onCheck = append(d.onCheck, func(time.Time, *collector.DeviceHealth) {
		c.judge(d.timeline, d.health.answeredFor, d.latest, &d.alerts)
	})
}

func (c *counter) add(at clock.Moment, e *collector.Event) {
	if e.Kind != c.kind || slices.ContainsFunc(c.events, func(known counted) bool { return known.id == e.ID }) {
		return
	}
	c.events = append(c.events, counted{at, e.ID, e.Recovered})
	c.foundSince = e.Recovered && !e.Stands
	if c.foundSince {
		return
	}
	c.newest = ""
	if e.CodeText != "" {
		c.newest = strings.TrimSpace(e.CodeText + " " + e.Text)
	}
}

// judge believes a low count only of a burner that has answered for some time and is not locked out: else it could not
// start or fail.
func (c *counter) judge(timeline clock.Timeline, answeredFor time.Duration, values *watched, alerts *openAlerts) {
	c.events = slices.DeleteFunc(c.events, func(e counted) bool { return timeline.Since(e.at) > c.Within })
	switch stands, locked := alerts.has(c.rule), values.Sample(c.lockout); {
	case !stands && len(c.events) > c.MoreThan:
		alerts.raise(builtInAlert(c.rule, c.describe()+c.details(locked.Good() && locked.Int != 0)))
	case stands && len(c.events) <= c.MoreThan/2 && answeredFor >= min(c.Within, longestAnsweredFor) && locked.Good() &&
		locked.Int == 0:
		alerts.clear(c.rule, c.describe())
	}
}

func (c *counter) describe() string {
	if len(c.events) == 1 {
		return fmt.Sprintf("1 %s in %s", c.noun, phrase.Span(c.Within))
	}
	return fmt.Sprintf("%d %ss in %s", len(c.events), c.noun, phrase.Span(c.Within))
}

func (c *counter) details(lockedOut bool) (text string) {
	if c.newest != "" && (!c.foundSince || lockedOut && c.kind == collector.EventLockout) {
		text = ", the last with " + c.newest
	}
	recovered := slices.DeleteFunc(slices.Clone(c.events), func(e counted) bool { return !e.recovered })
	if len(recovered) > 0 {
		text += fmt.Sprintf(" (%d found afterwards, and perhaps older)", len(recovered))
	}
	return text
}
