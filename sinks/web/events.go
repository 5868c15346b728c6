package web

import (
	"iter"
	"net/http"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/sinks"
)

const (
	mostEventsListed = 2000
	// largePageOfEvents is how many are loaded at a time to go through the whole log.
	largePageOfEvents = 500
)

// eventPages serves the event log and the incidents.
type eventPages struct {
	config  Config
	plant   sinks.Plant
	archive Archive
}

type eventList struct {
	Events []eventtext.Worded `json:"events"`
	More   bool               `json:"more"`
}

func (pages *eventPages) serveEvents(w http.ResponseWriter, r *http.Request) *refusal {
	filter, refused := parseEventFilter(r, pages.plant.Devices(), pages.config.Zone)
	if refused != nil {
		return refused
	}
	limit, refused := numberParameter(r, "limit", 100, 1, mostEventsListed)
	if refused != nil {
		return refused
	}
	// One more than asked for tells whether there are more, and another that the archive's page has not cut it off.
	pageSize := limit + 2
	if len(filter.words) > 0 {
		pageSize = largePageOfEvents
	}
	var events []collector.Event
	more := false
	for e := range filter.events(pages.archive, pageSize) {
		more = len(events) == limit
		if more {
			break
		}
		events = append(events, e)
	}
	writeJSON(w, http.StatusOK, eventList{eventtext.WordAll(events), more})
	return nil
}

// allEvents yields all stored events, newest first, loading a page of them at a time.
func allEvents(archive Archive, device string, kinds []string, pageSize int) iter.Seq[collector.Event] {
	return eventsBefore(archive, device, kinds, time.Time{}, pageSize)
}

// eventsBefore is like allEvents, but leaves out those at or after a time, unless that is zero.
func eventsBefore(
	archive Archive, device string, kinds []string, before time.Time, pageSize int,
) iter.Seq[collector.Event] {
	return func(yield func(collector.Event) bool) {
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
