package web

import (
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
)

// eventFilter is what the event log and its CSV file are asked for.
type eventFilter struct {
	device string
	kinds  []string // nil is all
	// from is included, and to is not. Either may be zero.
	from, to time.Time
	words    []string
	// titles is by device, and named is as in a search of the plant.
	titles map[string]string
	named  map[string]bool
}

func parseEventFilter(
	r *http.Request, devices []*collector.Device, zone *time.Location,
) (f eventFilter, refused *refusal) {
	search := newSearch(r.FormValue("q"), devices)
	f = eventFilter{
		device: r.FormValue("device"), words: search.words, titles: map[string]string{}, named: map[string]bool{},
	}
	for _, d := range devices {
		f.titles[d.Name] = d.Title
		if search.named[d] {
			f.named[d.Name] = true
		}
	}
	f.kinds, refused = kindsParameter(r, devices)
	if refused != nil {
		return f, refused
	}
	f.from, refused = timeParameter(r, "from", time.Time{}, zone)
	if refused != nil {
		return f, refused
	}
	f.to, refused = timeParameter(r, "to", time.Time{}, zone)
	return f, refused
}

func kindsParameter(r *http.Request, devices []*collector.Device) ([]string, *refusal) {
	switch show := r.FormValue("show"); show {
	case "", "all":
		return nil, nil
	case "important":
		return importantKinds(devices), nil
	case "lockouts":
		return []string{collector.EventLockout}, nil
	case "alerts":
		return []string{collector.EventAlert, collector.EventAlertCleared}, nil
	case "notes":
		return []string{collector.EventNote}, nil
	case "history":
		return []string{collector.EventHistory}, nil
	default:
		reason := fmt.Sprintf("show must be all, important, lockouts, alerts, notes or history, not %q", show)
		return nil, &refusal{http.StatusBadRequest, reason}
	}
}

// importantKinds leaves out old records, and the momentary events, such as starts, that a healthy plant has all day.
func importantKinds(devices []*collector.Device) []string {
	kinds := []string{
		collector.EventLockout, collector.EventLockoutCleared, collector.EventFault, collector.EventFaultCleared,
		collector.EventOffline, collector.EventOnline, collector.EventWrite, collector.EventAlert,
		collector.EventAlertCleared, collector.EventAcknowledged, collector.EventSilenced, collector.EventSilenceEnded,
		collector.EventNote,
	}
	seen := map[*devicemaps.Map]bool{}
	for _, d := range devices {
		if seen[d.Map] {
			continue
		}
		seen[d.Map] = true
		for _, kind := range collector.EventKinds(d.Map) {
			routine := slices.ContainsFunc(d.Map.Events,
				func(rule devicemaps.EventRule) bool { return rule.Kind == kind && rule.Momentary })
			if !routine && !slices.Contains(kinds, kind) {
				kinds = append(kinds, kind)
			}
		}
	}
	return kinds
}

// events yields those that pass the filter, newest first.
func (f *eventFilter) events(archive Archive, pageSize int) iter.Seq[collector.Event] {
	return func(yield func(collector.Event) bool) {
		for e := range eventsBefore(archive, f.device, f.kinds, f.to, pageSize) {
			if e.Time.Before(f.from) || f.hasWords(&e) && !yield(e) {
				return
			}
		}
	}
}

// hasWords searches what the page shows of an event.
func (f *eventFilter) hasWords(e *collector.Event) bool {
	if len(f.words) == 0 {
		return true
	}
	if len(f.named) > 0 && !f.named[e.Device] {
		return false
	}
	text := strings.Join([]string{
		e.Device, f.titles[e.Device], e.Kind, eventtext.Kind(e), e.CodeText, eventtext.Description(e), e.Rule, e.Point,
		e.DiagnosticMeaning, e.PhaseText, eventtext.Changes(e.Changed, e.Time),
	}, " ")
	return len(missingFrom(text, f.words)) == 0
}
