package web

import (
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

const mostEventsListed = 2000

// eventPages serves the event log and the incidents.
type eventPages struct {
	config  Config
	plant   sinks.Plant
	archive Archive
}

type eventList struct {
	Events []collector.Event `json:"events"`
	More   bool              `json:"more"`
}

func (pages *eventPages) serveEvents(w http.ResponseWriter, r *http.Request) *refusal {
	kinds, refused := pages.kindsParameter(r)
	if refused != nil {
		return refused
	}
	limit, refused := numberParameter(r, "limit", 100, 1, mostEventsListed)
	if refused != nil {
		return refused
	}
	events := pages.archive.Events(r.FormValue("device"), kinds, time.Time{}, limit+1)
	writeJSON(w, http.StatusOK, eventList{
		append([]collector.Event{}, events[:min(limit, len(events))]...), len(events) > limit,
	})
	return nil
}

func (pages *eventPages) kindsParameter(r *http.Request) ([]string, *refusal) {
	switch show := r.FormValue("show"); show {
	case "", "all":
		return nil, nil
	case "important":
		return importantKinds(pages.plant.Devices()), nil
	case "lockouts":
		return []string{collector.EventLockout}, nil
	case "history":
		return []string{collector.EventHistory}, nil
	default:
		return nil, &refusal{
			http.StatusBadRequest, fmt.Sprintf("show must be all, important, lockouts or history, not %q", show),
		}
	}
}

// importantKinds leaves out old records, and the momentary events, such as starts, that a healthy plant has all day.
func importantKinds(devices []*collector.Device) []string {
	kinds := []string{
		collector.EventLockout, collector.EventLockoutCleared, collector.EventFault, collector.EventFaultCleared,
		collector.EventOffline, collector.EventOnline, collector.EventWrite, collector.EventAlert,
		collector.EventAlertCleared,
	}
	seen := map[*devicemaps.Map]bool{}
	for _, d := range devices {
		if seen[d.Map] {
			continue
		}
		seen[d.Map] = true
		for _, kind := range collector.EventKinds(d.Map) {
			routine := slices.ContainsFunc(d.Map.Events, func(rule devicemaps.EventRule) bool {
				return rule.Kind == kind && rule.Momentary
			})
			if !routine && !slices.Contains(kinds, kind) {
				kinds = append(kinds, kind)
			}
		}
	}
	return kinds
}

// allEvents yields all stored events, newest first, loading a page of them at a time.
func allEvents(archive Archive, device string, kinds []string, pageSize int) iter.Seq[collector.Event] {
	return func(yield func(collector.Event) bool) {
		var before time.Time
		for {
			page := archive.Events(device, kinds, before, pageSize)
			last := len(page) < pageSize
			if !last {
				// Devices can share a millisecond, and a page may end within it. The next takes it whole.
				oldest := page[len(page)-1].Time.UnixMilli()
				page = page[:slices.IndexFunc(page, func(e collector.Event) bool { return e.Time.UnixMilli() == oldest })]
				if len(page) == 0 {
					pageSize *= 2
					continue
				}
				before = time.UnixMilli(oldest + 1)
			}
			for _, e := range page {
				if !yield(e) {
					return
				}
			}
			if last {
				return
			}
		}
	}
}
