package problem

import (
	"fmt"
	"strings"
	"time"

	"modbus-collector/collector"
)

// The keys of a board's entries begin with these. They are part of the store's format.
const (
	openPrefix         = "open/"         // and the problem's key
	acknowledgedPrefix = "acknowledged/" // and the problem's id
	silencePrefix      = "silence/"      // and the device's id, or nothing for the site
	relearnPrefix      = "relearn/"      // and the same
	notePrefix         = "note/"         // and the device's id and an error code
)

// Board holds the events that still count: those that opened a problem, acknowledged one, or began a silence, the last
// request to relearn, and the last note for each burner and code. An event on it is never changed, only replaced.
type Board map[string]*collector.Event

// Record takes an event that is about to be stored, and returns the keys of the entries that it has changed.
// It sets the event's Problem, Silenced and LastNote.
func (b Board) Record(e *collector.Event) (changed []string) {
	if IsOperatorEvent(e) {
		return b.recordOperatorEvent(e)
	}
	e.Silenced = e.Time.Before(b.silencedUntil(deviceID(e)))
	if note := b[noteKey(e)]; note != nil && isBurnerError(e) {
		e.LastNote = &collector.Note{Text: note.Text, By: note.By, Time: note.Time}
	}
	opens := Opens(e)
	if !opens && !Closes(e) {
		return nil
	}
	key := openPrefix + KeyOf(e)
	var id string
	if earlier := b[key]; earlier != nil {
		id = earlier.ID
		changed = append(b.remove(key), b.remove(acknowledgedPrefix+id)...)
	}
	if opens {
		id = e.ID
	}
	if !repeatsMapEvent(e) {
		e.Problem = id
	}
	if opens {
		changed = append(changed, b.put(key, e)...)
	}
	return changed
}

func (b Board) recordOperatorEvent(e *collector.Event) (changed []string) {
	switch {
	case e.Kind == collector.EventAcknowledged && b.isOpen(e.Problem): // it may have ended since the request
		return b.put(acknowledgedPrefix+e.Problem, e)
	case e.Kind == collector.EventSilenced:
		return b.put(silencePrefix+deviceID(e), e)
	case e.Kind == collector.EventSilenceEnded && e.Relearn:
		return append(b.remove(silencePrefix+deviceID(e)), b.put(relearnPrefix+deviceID(e), e)...)
	case e.Kind == collector.EventSilenceEnded:
		return b.remove(silencePrefix + deviceID(e))
	case e.Kind == collector.EventNote && e.Code != nil:
		return b.put(noteKey(e), e)
	}
	return nil
}

func (b Board) put(key string, e *collector.Event) (changed []string) {
	b[key] = new(*e)
	return []string{key}
}

func (b Board) remove(key string) (changed []string) {
	if b[key] == nil {
		return nil
	}
	delete(b, key)
	return []string{key}
}

// HasOpen reports whether a problem with the key of this event is open.
func (b Board) HasOpen(e *collector.Event) bool { return b[openPrefix+KeyOf(e)] != nil }

func (b Board) isOpen(id string) bool {
	for key, e := range b {
		if e.ID == id && strings.HasPrefix(key, openPrefix) {
			return true
		}
	}
	return false
}

// silencedUntil returns the later end of a device's silence and the site's, or zero if there is neither.
func (b Board) silencedUntil(deviceID string) time.Time {
	own, site := endOf(b[silencePrefix+deviceID]), endOf(b[silencePrefix])
	if own.After(site) {
		return own
	}
	return site
}

func endOf(silenced *collector.Event) time.Time {
	if silenced == nil {
		return time.Time{}
	}
	return silenced.Time.Add(time.Duration(silenced.ForSeconds) * time.Second)
}

// noteKey is "" for an event without a code.
func noteKey(e *collector.Event) string {
	if e.Code == nil {
		return ""
	}
	return fmt.Sprintf("%s%s/%d", notePrefix, deviceID(e), *e.Code)
}

// isBurnerError reports whether an event is a burner's lockout or fault. A map's own event can be called a fault too.
func isBurnerError(e *collector.Event) bool {
	return e.Kind == collector.EventLockout || e.Kind == collector.EventFault && e.Point == ""
}
