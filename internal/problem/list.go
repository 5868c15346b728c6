package problem

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// List is a board at one moment, for the devices of the config. It never changes, and its readers must not change it.
// A device that has left the config is hidden with its problems, and has them again if it returns.
type List struct {
	// Open has the critical problems first, and within a severity the oldest.
	Open []Problem
	// Silences has the oldest first.
	Silences []ActiveSilence

	board   Board
	devices map[string]Device // by name
	names   map[string]string // by id
	// opened has the events of all that is open, by the id of their device, the oldest first.
	opened map[string][]*collector.Event
	// problems is Open by the name of the device.
	problems map[string][]Problem
}

// List returns the board as it is now.
func (b Board) List(devices []Device) *List {
	l := &List{
		board: maps.Clone(b), devices: map[string]Device{}, names: map[string]string{},
		opened: map[string][]*collector.Event{}, problems: map[string][]Problem{},
	}
	for _, d := range devices {
		l.devices[d.Name] = d
		l.names[d.ID] = d.Name
	}
	for _, e := range b.withPrefix(openPrefix) {
		l.opened[deviceID(e)] = append(l.opened[deviceID(e)], e)
		if p, isListed := l.problemOf(e); isListed {
			l.Open = append(l.Open, p)
		}
	}
	slices.SortStableFunc(l.Open, func(a, b Problem) int { return rank(b.Severity) - rank(a.Severity) })
	for _, p := range l.Open {
		l.problems[p.Device] = append(l.problems[p.Device], p)
	}
	for _, e := range b.withPrefix(silencePrefix) {
		if name, isListed := l.nameOf(e); isListed {
			l.Silences = append(l.Silences, ActiveSilence{Device: name, Event: *e, Until: endOf(e)})
		}
	}
	return l
}

// withPrefix returns the entries of one sort, the oldest first.
func (b Board) withPrefix(prefix string) (events []*collector.Event) {
	for key, e := range b {
		if strings.HasPrefix(key, prefix) {
			events = append(events, e)
		}
	}
	slices.SortFunc(events, func(a, b *collector.Event) int {
		return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID))
	})
	return events
}

func rank(severity string) int {
	return slices.Index([]string{devicemaps.SeverityWarning, devicemaps.SeverityCritical}, severity)
}

// nameOf returns the present name of an event's device, or "" for an event of the whole site.
func (l *List) nameOf(e *collector.Event) (name string, isListed bool) {
	name, isListed = l.names[deviceID(e)]
	return name, isListed || deviceID(e) == ""
}

func (l *List) problemOf(e *collector.Event) (p Problem, isListed bool) {
	name, isListed := l.nameOf(e)
	m := l.devices[name].Map
	p = Problem{
		Key: KeyOf(e), ID: e.ID, Device: name, Kind: kindOf(e), Severity: Severity(e, m), Event: *e,
		Acknowledged: l.board[acknowledgedPrefix+e.ID], SilencedUntil: l.board.silencedUntil(deviceID(e)),
	}
	return p, isListed && p.Severity != "" && canEnd(e, m)
}

// canEnd is false for a problem that the device's present map knows nothing of, since no event would ever close it.
func canEnd(e *collector.Event, m *devicemaps.Map) bool {
	switch {
	case e.Rule != "":
		return true
	case isBurnerError(e):
		return m != nil && m.Lockout != nil
	}
	return MapRule(e, m) != nil
}

// ByID returns an open problem, or nil.
func (l *List) ByID(id string) *Problem {
	i := slices.IndexFunc(l.Open, func(p Problem) bool { return p.ID == id })
	if i < 0 {
		return nil
	}
	return &l.Open[i]
}

// HasEnded reports whether a problem is over for good. One that is only hidden with its device is not.
func (l *List) HasEnded(id string) bool { return !l.board.isOpen(id) }

// Of returns a device's part of Open.
func (l *List) Of(device string) []Problem { return l.problems[device] }

// Count returns how many open problems have a severity.
func (l *List) Count(severity string) (count int) {
	for _, p := range l.Open {
		if p.Severity == severity {
			count++
		}
	}
	return count
}

// SilenceOf returns the silence that covers a device for longest, its own or the site's, or nil.
// With no name it returns the site's.
func (l *List) SilenceOf(device string) (longest *ActiveSilence) {
	for i, s := range l.Silences {
		if (s.Device == device || s.Device == "") && (longest == nil || s.Until.After(longest.Until)) {
			longest = &l.Silences[i]
		}
	}
	return longest
}

// DeviceID returns the id of a device of the config, or "".
func (l *List) DeviceID(device string) string { return l.devices[device].ID }

// Relearned returns a mark that changes each time that a person asks for a device's flame signal to be learned anew.
func (l *List) Relearned(device string) (mark string) {
	for _, key := range []string{relearnPrefix, relearnPrefix + l.DeviceID(device)} {
		if e := l.board[key]; e != nil {
			mark += e.ID
		}
	}
	return mark
}

// Alerts returns the `alert` events of a device that no `alert_cleared` has followed, the oldest first.
// Unlike Open, it has those that repeat a map's event. With no name it returns those of the outputs.
func (l *List) Alerts(device string) []collector.Event {
	return l.openedBy(device, func(e *collector.Event) bool { return e.Rule != "" })
}

// MapEvents returns the events of a device's map that have begun and not ended, the oldest first.
// Unlike Open, it has those of the severity info.
func (l *List) MapEvents(device string) []collector.Event {
	m := l.devices[device].Map
	return l.openedBy(device, func(e *collector.Event) bool { return e.Rule == "" && !isBurnerError(e) && canEnd(e, m) })
}

func (l *List) openedBy(device string, wanted func(*collector.Event) bool) (events []collector.Event) {
	d, isListed := l.devices[device]
	if !isListed && device != "" {
		return nil
	}
	for _, e := range l.opened[d.ID] {
		if wanted(e) {
			events = append(events, *e)
		}
	}
	return events
}

// EndOrphanedAlerts returns the events that end the alerts of devices which were renamed or removed.
// The rules begin anew under a new name.
func (l *List) EndOrphanedAlerts() (events []collector.Event) {
	for _, e := range l.board.withPrefix(openPrefix) {
		if e.Rule != "" && l.names[deviceID(e)] != e.Device {
			events = append(events, EndAlert(e, DeviceLeft))
		}
	}
	return events
}

// EndAlert returns the event that ends an alert, without an id or a time.
func EndAlert(alert *collector.Event, text string) collector.Event {
	return collector.Event{
		Kind: collector.EventAlertCleared, Device: alert.Device, DeviceID: alert.DeviceID, Text: text,
		Rule: alert.Rule, Severity: alert.Severity, MapEvent: alert.MapEvent, Source: alert.Source,
		Point: alert.Point, Code: alert.Code,
	}
}
