package influx

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const (
	// restoredNote is set by a restore, to the Unix milliseconds of the backup's newest event.
	restoredNote = "influxdb/restored"
	// lookUpTimeout is short, since a new lockout may wait behind the question.
	lookUpTimeout = 5 * time.Second
	// mostLookedUp keeps the answer within what the client reads.
	mostLookedUp = 400
	// findAgainWithin is the time that the devices get after a restore to tell again what happened since the backup.
	// Whatever they tell later is news.
	findAgainWithin = time.Hour
)

// writtenBefore keeps out events that InfluxDB has from a store that was lost. A restored store finds again
// what happened after its backup, and a new one finds the devices' old records. Only InfluxDB knows which of those it
// has. If it does not answer, all are written: an event that is there twice is better than one that is missing.
type writtenBefore struct {
	sink *Sink
	// sinceBackup is what was written between the backup and the restore, as InfluxDB told at askedAt.
	sinceBackup []writtenEvent
	askedAt     time.Time
	// isWritten has the decisions by event id, so that an event that is sent again is not matched again.
	isWritten map[string]bool
}

// writtenEvent is what tells one point of the measurement `event` from another. Missing fields are empty.
type writtenEvent struct {
	device, kind, record, point, code, diagnostic, starts string
	matched                                               bool
}

// leaveOut returns the events that InfluxDB lacks.
func (w *writtenBefore) leaveOut(ctx context.Context, events []sinks.QueuedEvent) (lacking []sinks.QueuedEvent) {
	w.askSinceBackup(ctx)
	records := map[string][]writtenEvent{}
	for _, e := range events {
		switch {
		case w.isWritten[e.ID]:
		case e.Kind == collector.EventHistory:
			if _, asked := records[e.Device]; !asked {
				records[e.Device], _ = w.ask(ctx, `"device" = `+quoted(e.Device)+` AND "kind" =~ /^(lockout|fault|history)$/`)
			}
			w.decide(e.ID, matchRecord(records[e.Device], &e.Event))
		case e.OrEarlier && time.Since(w.askedAt) < findAgainWithin:
			w.decide(e.ID, matchFoundAgain(w.sinceBackup, &e.Event))
		}
		if !w.isWritten[e.ID] {
			lacking = append(lacking, e)
		}
	}
	return lacking
}

func (w *writtenBefore) decide(id string, isWritten bool) {
	if w.isWritten == nil {
		w.isWritten = map[string]bool{}
	}
	if isWritten {
		w.isWritten[id] = true
	}
}

func (w *writtenBefore) restoredNote() []byte {
	if notes := w.sink.config.Notes; notes != nil {
		return notes.Note(restoredNote)
	}
	return nil
}

func (w *writtenBefore) askSinceBackup(ctx context.Context) {
	newest, notRestored := strconv.ParseInt(string(w.restoredNote()), 10, 64)
	if notRestored != nil || !w.askedAt.IsZero() {
		return
	}
	found, answered := w.ask(ctx, fmt.Sprintf(`time > %dms AND "kind" !~ /^(burner_start|burner_run|write)$/`, newest))
	if answered {
		w.sinceBackup, w.askedAt = found, time.Now()
	}
}

// noteWrite ends the asking: from now on, what InfluxDB has since the backup may be this store's own.
func (w *writtenBefore) noteWrite() {
	if w.restoredNote() == nil {
		return
	}
	w.sink.config.Notes.SetNote(restoredNote, nil)
	if w.askedAt.IsZero() {
		w.sink.log.Warn("InfluxDB did not tell which events it has, so those since the backup may now be there twice",
			"check", "that the login may read as well as write")
	}
}

// matchRecord prefers a point with the record's count of starts. One that was seen live has no such count.
func matchRecord(written []writtenEvent, e *collector.Event) bool {
	withStarts := func(starts string) func(*writtenEvent) bool {
		return func(p *writtenEvent) bool {
			return cmp.Or(p.record, p.kind) == e.Record && p.code == numberText(e.Code) &&
				p.diagnostic == numberText(e.Diagnostic) && p.starts == starts
		}
	}
	return takeMatch(written, withStarts(numberText(e.StartupCount))) || takeMatch(written, withStarts(""))
}

// matchFoundAgain matches an error from a history with any of its kind and code. A state that is found standing
// is the written one only if nothing has followed that.
func matchFoundAgain(written []writtenEvent, e *collector.Event) bool {
	isSame := func(p *writtenEvent) bool {
		return p.device == e.Device && p.kind == e.Kind && p.point == e.Point && p.code == numberText(e.Code)
	}
	if e.Recovered {
		return takeMatch(written, isSame)
	}
	for i, p := range slices.Backward(written) {
		if p.device == e.Device && p.point == e.Point &&
			strings.TrimSuffix(p.kind, "_cleared") == strings.TrimSuffix(e.Kind, "_cleared") {
			return takeMatch(written[i:i+1], isSame)
		}
	}
	return false
}

// takeMatch lets each point stand for one event only.
func takeMatch(written []writtenEvent, matches func(*writtenEvent) bool) bool {
	for i := range written {
		if p := &written[i]; !p.matched && matches(p) {
			p.matched = true
			return true
		}
	}
	return false
}

// ask returns the site's newest events that meet a condition, the oldest first. Every version of InfluxDB has /query.
func (w *writtenBefore) ask(ctx context.Context, condition string) (events []writtenEvent, answered bool) {
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	config := w.sink.config
	query := url.Values{"db": {cmp.Or(config.Database, config.Bucket)}, "epoch": {"ms"}, "q": {fmt.Sprintf(
		`SELECT "id", "device", "kind", "record", "point", "code", "diagnostic", "startup_count" FROM "event" `+
			`WHERE "site" = %s AND %s ORDER BY time DESC LIMIT %d`, quoted(config.Site), condition, mostLookedUp)}}
	client := w.sink.client
	r, err := client.request(ctx, http.MethodGet, client.servers.current()+"query?"+query.Encode(), nil)
	var answer struct {
		Results []struct {
			Error  string
			Series []struct {
				Columns []string
				Values  [][]json.RawMessage
			}
		}
	}
	if err != nil || r.status != http.StatusOK || json.Unmarshal(r.body, &answer) != nil || len(answer.Results) != 1 {
		return nil, false
	}
	for _, series := range answer.Results[0].Series {
		for _, row := range slices.Backward(series.Values) {
			events = append(events, writtenEventOf(series.Columns, row))
		}
	}
	return events, answer.Results[0].Error == ""
}

func writtenEventOf(columns []string, row []json.RawMessage) writtenEvent {
	value := func(column string) (text string) {
		if i := slices.Index(columns, column); i >= 0 && i < len(row) && json.Unmarshal(row[i], &text) != nil {
			return string(row[i]) // a number
		}
		return text
	}
	return writtenEvent{
		device: value("device"), kind: value("kind"), record: value("record"), point: value("point"),
		code: value("code"), diagnostic: value("diagnostic"), starts: value("startup_count"),
	}
}

func numberText(n *int64) string {
	if n == nil {
		return ""
	}
	return strconv.FormatInt(*n, 10)
}

func quoted(text string) string {
	return "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\n", `\n`).Replace(text) + "'"
}
