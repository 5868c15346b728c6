package listen

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Source is that of the other master's writes.
const Source = "other master"

// Many controllers write their setpoints in every cycle. These limits keep that from flooding the event log.
const (
	// A write is a repeat if the last one of its point was the same, and came within repeatWithin.
	repeatWithin, commandRepeatWithin = 10 * time.Minute, 5 * time.Second
	// A point has writeBurst events at once, and then one for each writeEvery.
	writeBurst, writeEvery = 20, time.Minute
	// mostTargets bounds the places that are followed one by one.
	mostTargets = 1000
)

// Write is a value that the master has written.
type Write struct {
	event.Event
	// Of is nil if the map has no point for it.
	Of *devicemaps.Point
}

// Written returns what one of the device's writes sets. From then on, a unit that it may have changed is not known.
func (d *Device) Written(x *Exchange) (writes []Write) {
	if x.ShowsDevice() {
		d.noteOutcome(x)
	}
	e, m := x.Extent(), d.table.Map
	decoder := decode.New(m.Points, d.table.Options)
	for _, p := range m.Points {
		decoder.Set(d.known(p))
	}
	named := make([]bool, e.Count)
	for _, p := range m.Points {
		place := plan.Extent{Count: p.Words}
		place.Table, place.Address = p.WrittenAt()
		if p.Derived || p.Addresses != nil || !e.Contains(place) {
			continue
		}
		s := decoder.DecodeWords(p, x.Words[place.Address-e.Address:][:p.Words])
		if decoder.Follows(p) && x.Outcome != Refused && s != d.known(p) {
			delete(d.stated, p)
			d.table.Decoder.Set(decode.Missing(p, devicemaps.Stale))
		}
		if !s.Good() || p.Command != nil && s.Int != *p.Command {
			continue
		}
		value := s.Text
		if value == "" {
			value = string(s.AppendValue(nil))
		}
		writes = append(writes, Write{describeWrite(x, p.Name, value, s.String()), p})
		for i := range p.Words {
			named[place.Address-e.Address+i] = true
		}
	}
	for from := 0; from < e.Count; from++ {
		to := from
		for to < e.Count && !named[to] {
			to++
		}
		if to > from {
			raw := strings.Trim(fmt.Sprint(x.Words[from:to]), "[]")
			writes = append(writes,
				Write{Event: describeWrite(x, plan.Extent{Table: e.Table, Address: e.Address + from, Count: to - from}.String(),
					raw, "the raw value "+raw)})
		}
		from = to
	}
	return writes
}

func describeWrite(x *Exchange, point, value, shown string) event.Event {
	e := event.Event{
		Kind: event.Write, Time: x.Asked, Source: Source, Point: point, Value: value, Result: control.Unconfirmed,
	}
	outcome := "no reply was heard"
	switch {
	case x.Outcome == Answered:
		e.Result, outcome = control.Done, "the device acknowledged it"
	case x.Outcome == Refused:
		e.Result, outcome = control.Failed, "the device refused it with "+x.Exception.Error()
	case x.Outcome == Discarded:
		outcome = "the reply may be to an earlier request"
	case x.Unit == Broadcast:
		outcome = "it went to all devices, so none answered"
	}
	e.Text = "the other master wrote " + shown + "; " + outcome
	return e
}

// WriteLog decides which of one device's writes become events. Its zero value is ready for use.
type WriteLog struct{ byPoint map[string]*lastWrite }

type lastWrite struct {
	Write
	// waiting counts the changes since the last event. fullAt is when the point may again have a whole burst of events.
	waiting int
	fullAt  time.Time
	// overruled says that the point has since been read with another value.
	overruled bool
}

// Add notes a write, which Due then tells of unless it only repeats the last one.
func (l *WriteLog) Add(w Write) {
	if l.byPoint == nil {
		l.byPoint = map[string]*lastWrite{}
	}
	key := w.Point
	if w.Of == nil && l.byPoint[key] == nil && len(l.byPoint) >= mostTargets {
		key = ""
	}
	last := l.byPoint[key]
	if last == nil {
		last = &lastWrite{}
		l.byPoint[key] = last
	}
	within := repeatWithin
	if w.Of != nil && w.Of.Command != nil {
		within = commandRepeatWithin
	}
	if w.Point != last.Point || w.Text != last.Text || w.Time.Sub(last.Time) > within || last.overruled {
		last.waiting++
	}
	last.Write, last.overruled = w, false
}

// Changed notes that a point has been read with a new value. If that is not the one written, writing it again is news.
func (l *WriteLog) Changed(s *decode.Sample) {
	if last := l.byPoint[s.Point.Name]; last != nil && s.Good() && last.Value != s.Text &&
		last.Value != string(s.AppendValue(nil)) {
		last.overruled = true
	}
}

// Due returns the events to raise now. With all set, it leaves none waiting.
func (l *WriteLog) Due(now time.Time, all bool) (events []event.Event) {
	for _, key := range slices.Sorted(maps.Keys(l.byPoint)) {
		last := l.byPoint[key]
		if last.waiting == 0 || !all && last.fullAt.Sub(now) > (writeBurst-1)*writeEvery {
			continue
		}
		e := last.Event
		if last.waiting > 1 {
			e.Text += fmt.Sprintf(". It is the last of %d writes since the last event", last.waiting)
		}
		events, last.waiting = append(events, e), 0
		if last.fullAt.Before(now) {
			last.fullAt = now
		}
		last.fullAt = last.fullAt.Add(writeEvery)
	}
	return events
}
