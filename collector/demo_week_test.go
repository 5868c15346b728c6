package collector_test

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base32"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/app/demo"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/incident"
)

var writeDemoWeek = flag.Bool("write-demo-week", false, "rewrite the demo's past incidents")

// TestTheDemosWeekIsCurrent runs the demo's stories through the collector and the recorder, on a fake clock.
func TestTheDemosWeekIsCurrent(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	t.Parallel()
	const leadUp = incident.LeadUp + 45*time.Second
	store := &weekStore{Week: demo.Week{Recordings: map[string][]byte{}}}
	bus, err := demo.BurnerBus()
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(*testing.T) {
		store.Start = time.Now()
		line := simulator.NewLine(simulator.LineOptions{}, demo.NewBurners(time.Now)...)
		for _, episode := range demo.Episodes {
			time.Sleep(time.Until(store.Start.Add(episode.At - leadUp)))
			recorder := incident.NewRecorder(store, store, clock.New(nil))
			c := collector.New(collector.Options{Log: slog.New(slog.DiscardHandler), Sink: recorder, Store: recorder})
			c.UseLine(line)
			c.Apply([]collector.Bus{bus})
			time.Sleep(leadUp + demo.LockoutLasts + 10*time.Second)
			c.Close()
		}
		time.Sleep(time.Minute) // lets the line's timers run out
	})
	if *writeDemoWeek {
		writeWeek(t, store.Week)
		return
	}
	kept, err := demo.LoadWeek()
	if err != nil {
		t.Fatal(err)
	}
	if got, want := outline(t, kept), outline(t, store.Week); got != want {
		t.Errorf("run `make generate`: the demo has\n%s\nbut the code now gives\n%s", got, want)
	}
}

// outline leaves out what depends on the moment of each read.
func outline(t *testing.T, w demo.Week) string {
	var text strings.Builder
	for _, e := range w.Events {
		fmt.Fprintf(&text, "%s %s %s %s %q", e.Time.Sub(w.Start).Truncate(time.Minute), e.Device, e.Kind, e.CodeText,
			[]string{e.Text, e.DiagnosticMeaning, e.Check, e.PhaseText})
		for _, c := range e.Changed {
			fmt.Fprint(&text, " ", c.Point, "=", c.To)
		}
		if e.Kind == collector.EventLockout {
			recording, err := incident.Decode(w.Recordings[e.ID], decode.Metric)
			if err != nil {
				t.Fatal(err)
			}
			fmt.Fprint(&text, " with ", len(recording.Series), " points until ", recording.Until)
		}
		text.WriteString("\n")
	}
	return text.String()
}

// writeWeek replaces the random ids, so that the same code writes the same file.
func writeWeek(t *testing.T, w demo.Week) {
	for i, e := range w.Events {
		sum := sha256.Sum256(fmt.Append(nil, "demo event ", i))
		w.Events[i].ID = base32.StdEncoding.EncodeToString(sum[:10])
		if recording := w.Recordings[e.ID]; recording != nil {
			w.Recordings[w.Events[i].ID] = recording
			delete(w.Recordings, e.ID)
		}
	}
	var file bytes.Buffer
	zipped := gzip.NewWriter(&file)
	if err := json.NewEncoder(zipped).Encode(w); err != nil || zipped.Close() != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("../internal/app/demo/week.json.gz", file.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
}

// weekStore keeps the lockouts, their ends and their recordings. It keeps no state, so each episode is a first contact.
type weekStore struct {
	mu sync.Mutex
	demo.Week
}

func (*weekStore) Reading(collector.Reading)      {}
func (*weekStore) Status(*collector.Device, bool) {}
func (*weekStore) Load(string) []byte             { return nil }

func (s *weekStore) Commit(_ string, _ []byte, events []collector.Event) <-chan error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range events {
		if e.Kind == collector.EventLockout || e.Kind == collector.EventLockoutCleared {
			s.Events = append(s.Events, e)
		}
	}
	stored := make(chan error, 1)
	stored <- nil
	return stored
}

func (s *weekStore) SaveRecording(e collector.Event, body []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.Kind == collector.EventLockout {
		s.Recordings[e.ID] = body
	}
}
