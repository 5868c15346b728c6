package dispatch

import (
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// readEvents judges the new events, and collects all that are accepted.
func (r *round) readEvents() {
	for i := range r.Events {
		e := &r.Events[i]
		a, wasAccepted := r.state.Accepted[e.Sequence]
		if !wasAccepted {
			a = r.judge(e)
		}
		if !r.takesSeverity(a.Severity) {
			delete(r.state.Accepted, e.Sequence)
			r.step.Done = append(r.step.Done, e.Sequence)
			continue
		}
		r.state.Accepted[e.Sequence] = a
		r.step.HasNews = r.step.HasNews || !wasAccepted
		if entry := r.entry(e.Sequence, e.Event, a.Severity); a.Acknowledges != "" {
			r.acknowledgements = append(r.acknowledgements, entry)
		} else {
			r.news = append(r.news, entry)
		}
	}
}

// judge keeps Known up to date. What it returns has no severity if the event is not to be told.
func (r *round) judge(e *sinks.QueuedEvent) accepted {
	switch e.Kind {
	case collector.EventAcknowledged:
		if _, k := r.state.knownByID(e.Problem); k != nil {
			return accepted{Severity: k.Severity, Acknowledges: k.ID}
		}
	case collector.EventSilenced: // what is open at its end is told again
		for _, k := range r.state.Known {
			k.Owed = k.Owed || e.DeviceID == "" || e.DeviceID == k.DeviceID
		}
	}
	var deviceMap *devicemaps.Map
	if device := r.devices[e.DeviceID]; device != nil {
		deviceMap = device.Map
	}
	severity := problem.Severity(&e.Event, deviceMap)
	if severity == "" {
		return accepted{}
	}
	r.state.Judged = e.Sequence
	switch {
	case problem.Closes(&e.Event):
		return r.judgeEnd(&e.Event, severity)
	case !r.wants(&e.Event, severity):
		return accepted{}
	case problem.Opens(&e.Event):
		key := problem.KeyOf(&e.Event)
		if k := r.state.Known[key]; k != nil && k.ID == e.ID && !k.Owed { // told while the disk could not be read
			return accepted{}
		}
		r.state.Known[key] = &known{ID: e.ID, DeviceID: e.DeviceID, Severity: severity, Owed: true}
	}
	return accepted{Severity: severity}
}

// wants reports whether an event is to be told at once. If it is not, and opens a problem, readProblems takes over.
// A failing output is always left to that, since all outputs fail together and it is no news once they work.
func (r *round) wants(e *collector.Event, severity string) bool {
	listed := r.lists(e.DeviceID) || slices.Contains(r.state.Devices, e.DeviceID)
	inHours := r.onDuty || r.rules.Hours.Contain(e.Time.In(r.Site.Zone))
	return listed && inHours && r.takesSeverity(severity) && r.rules.After == 0 && !e.Silenced && e.Device != ""
}

// judgeEnd tells the end of a problem to those who know of it.
func (r *round) judgeEnd(e *collector.Event, severity string) accepted {
	key, k := r.state.knownByID(e.Problem)
	if k == nil { // a lockout gets a new id if its code changes
		key = problem.KeyOf(e)
		k = r.state.Known[key]
	}
	delete(r.state.Known, key)
	switch {
	case k != nil && (e.Device != "" || !k.Told.IsZero()):
		return accepted{Severity: k.Severity}
	case k == nil && (e.Problem == "" || r.state.Upgraded) && r.wants(e, severity): // its beginning is not on record
		return accepted{Severity: severity}
	}
	return accepted{}
}

// dueNews returns the events of the next message, or nil.
func (r *round) dueNews() []*digest.Entry {
	var due []dueSubject
	for _, group := range digest.BySubject(r.news) {
		pause, asSummary := r.state.Pace.pause(group, r.news, r.now, r.Time)
		blocksOwed := slices.ContainsFunc(r.owed, func(e *digest.Entry) bool { return e.Subject() == group[0].Subject() })
		switch {
		case !r.caughtUp():
		case r.isSilenced(group[0].Event.Device):
			continue
		case blocksOwed && r.isFreeOrWithinBudget(digest.MostSevere(group)):
		case !r.isDue(pause):
			continue
		case !r.state.Pace.isUrgent(group, r.Time) && !r.withinBudget(digest.MostSevere(group)):
			continue
		}
		due = append(due, dueSubject{group, asSummary})
	}
	return firstMessage(due)
}

// dueAcknowledgements holds one back until the problem itself is told. A silence does not hold it back.
func (r *round) dueAcknowledgements() []*digest.Entry {
	var due []*digest.Entry
	for _, e := range r.acknowledgements {
		if !r.isAmongNews(e.Event.Problem) {
			due = append(due, e)
		}
	}
	if due == nil || r.caughtUp() && !r.withinBudget(critical) {
		return nil
	}
	return due
}

func (r *round) isAmongNews(eventID string) bool {
	return slices.ContainsFunc(r.news, func(e *digest.Entry) bool { return e.Event.ID == eventID })
}
