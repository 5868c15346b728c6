package problem

import (
	"maps"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps/yamlfile"
)

// noteFollowsLockout is how long after a lockout a note on the burner is taken to be about that lockout.
const noteFollowsLockout = 24 * time.Hour

// Facts are what a note needs beside the list.
type Facts struct {
	Now time.Time
	// Incident is the stored event with the request's ID or, if that has none, its device's newest lockout. It may be nil.
	Incident *collector.Event
}

// Decide returns the events that carry out a request, without their ids and times.
func (l *List) Decide(r Request, facts Facts) ([]collector.Event, error) {
	r, err := r.cleaned()
	if err != nil {
		return nil, err
	}
	if _, isListed := l.devices[r.Device]; !isListed && r.Device != "" {
		names := slices.Sorted(maps.Keys(l.devices))
		return nil, refuse(ErrInvalid, "there is no device %.60q%s", r.Device, yamlfile.Suggest(r.Device, names))
	}
	switch r.Action {
	case Acknowledge:
		return l.acknowledge(r)
	case Silence:
		return l.silence(r)
	case EndSilence:
		return l.endSilence(r)
	case Note:
		return l.note(r, facts)
	}
	return nil, refuse(ErrInvalid, "there is no action %.60q; use ack, silence, end_silence or note", r.Action)
}

func (l *List) newEvent(kind, device string, r Request) collector.Event {
	return collector.Event{
		Kind: kind, Device: device, DeviceID: l.DeviceID(device), By: r.By, Text: r.Text, Source: r.Source,
	}
}

func (l *List) acknowledge(r Request) ([]collector.Event, error) {
	problems, err := l.problemsNamedBy(r)
	if err != nil {
		return nil, err
	}
	var events []collector.Event
	for _, p := range problems {
		if p.Acknowledged == nil {
			e := l.newEvent(collector.EventAcknowledged, p.Device, r)
			e.Problem = p.ID
			events = append(events, e)
		}
	}
	if len(events) == 0 {
		return nil, refuse(ErrAcknowledged, "%s has acknowledged it already", problems[0].Acknowledged.By)
	}
	return events, nil
}

// problemsNamedBy returns at least one, or an error.
func (l *List) problemsNamedBy(r Request) ([]Problem, error) {
	switch p := l.ByID(r.ID); {
	case r.ID == "" && r.Device == "":
		return nil, refuse(ErrInvalid, "name a problem or a device")
	case r.ID == "" && len(l.Of(r.Device)) == 0:
		return nil, refuse(ErrNotOpen, "%s has no open problem", r.Device)
	case r.ID == "":
		return l.Of(r.Device), nil
	case p == nil:
		return nil, refuse(ErrNotOpen, "no open problem has the id %.60q; it may be over", r.ID)
	case r.Device != "" && r.Device != p.Device:
		return nil, refuse(ErrInvalid, "%s is not a problem of %s", r.ID, r.Device)
	default:
		return []Problem{*p}, nil
	}
}

func (l *List) silence(r Request) ([]collector.Event, error) {
	e := l.newEvent(collector.EventSilenced, r.Device, r)
	e.ForSeconds = int64(r.For.Round(time.Second) / time.Second)
	return []collector.Event{e}, nil
}

// endSilence needs no silence to relearn, since a visit can outlast its silence.
func (l *List) endSilence(r Request) ([]collector.Event, error) {
	switch {
	case l.board[silencePrefix+l.DeviceID(r.Device)] != nil, r.Relearn:
	case r.Device == "":
		return nil, refuse(ErrNotOpen, "the site is not silenced; to end a device's silence, name the device")
	case l.SilenceOf("") != nil:
		return nil, refuse(ErrNotOpen, "%s is silenced with the whole site; end the site's silence", r.Device)
	default:
		return nil, refuse(ErrNotOpen, "%s is not silenced", r.Device)
	}
	e := l.newEvent(collector.EventSilenceEnded, r.Device, r)
	e.Relearn = r.Relearn
	return []collector.Event{e}, nil
}

// EndExpiredSilences returns the events that end the silences whose time is over, without their ids and times.
func (l *List) EndExpiredSilences(now time.Time) (events []collector.Event) {
	for _, silenced := range l.board.withPrefix(silencePrefix) {
		if now.Before(endOf(silenced)) {
			continue
		}
		e := collector.Event{
			Kind: collector.EventSilenceEnded, Device: silenced.Device, DeviceID: silenced.DeviceID,
			By: "collector", Text: "its time is over",
		}
		if name, isListed := l.nameOf(silenced); isListed {
			e.Device = name
		}
		events = append(events, e)
	}
	return events
}

func (l *List) note(r Request, facts Facts) ([]collector.Event, error) {
	about := l.subjectOfNote(r, facts)
	switch {
	case r.ID == "" && r.Device == "":
		return nil, refuse(ErrInvalid, "name an incident or a device")
	case about == nil && r.ID != "":
		return nil, refuse(ErrNotOpen, "no problem or incident has the id %.60q", r.ID)
	case about == nil:
		return []collector.Event{l.newEvent(collector.EventNote, r.Device, r)}, nil
	}
	name, isListed := l.nameOf(about)
	if !isListed {
		name = about.Device
	}
	if r.Device != "" && r.Device != name {
		return nil, refuse(ErrInvalid, "%s is not an incident of %s", r.ID, r.Device)
	}
	e := l.newEvent(collector.EventNote, name, r)
	e.DeviceID = deviceID(about)
	e.Problem = about.ID
	if isBurnerError(about) || about.Kind == collector.EventHistory {
		e.Code, e.CodeText = about.Code, about.CodeText
	}
	return []collector.Event{e}, nil
}

// subjectOfNote returns the event that a note is about, or nil.
// A note on a burner is about its open lockout, or else about its last one if that is recent and has no note yet.
func (l *List) subjectOfNote(r Request, facts Facts) *collector.Event {
	if p := l.ByID(r.ID); p != nil {
		return &p.Event
	}
	incident := facts.Incident
	if r.ID != "" {
		if incident == nil || KeyOf(incident) == "" && incident.Kind != collector.EventHistory {
			return nil
		}
		return incident
	}
	for _, p := range l.Of(r.Device) {
		if p.Kind == KindLockout {
			return &p.Event
		}
	}
	if incident == nil || deviceID(incident) != l.DeviceID(r.Device) || facts.Now.Sub(incident.Time) > noteFollowsLockout {
		return nil
	}
	if note := l.board[noteKey(incident)]; note != nil && note.Problem == incident.ID {
		return nil
	}
	return incident
}
