package problem

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// rig is a board for two burners and a relay. Each event takes a second, and the ids are E1, E2 and so on.
type rig struct {
	t       *testing.T
	board   Board
	devices []Device
	now     time.Time
	log     map[string]*collector.Event
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, board: Board{}, now: time.Date(2026, 1, 5, 6, 0, 0, 0, time.UTC), log: map[string]*collector.Event{}}
	for _, d := range [][2]string{{"east", "lmv3"}, {"west", "lmv3"}, {"relay", "tr440"}} {
		m, err := devicemaps.Load(d[1], "")
		if err != nil {
			t.Fatal(err)
		}
		r.devices = append(r.devices, Device{ID: d[0], Name: d[0], Map: m})
	}
	return r
}

func (r *rig) list() *List { return r.board.List(r.devices) }

func (r *rig) record(events ...collector.Event) (last collector.Event) {
	for _, e := range events {
		r.now = r.now.Add(time.Second)
		e.ID, e.Time = fmt.Sprint("E", len(r.log)+1), r.now
		r.board.Record(&e)
		r.log[e.ID] = &e
		last = e
	}
	return last
}

func event(device, kind string, code int64) collector.Event {
	return collector.Event{Device: device, DeviceID: device, Kind: kind, Code: &code}
}

func mapEvent(kind, name string) collector.Event {
	return collector.Event{Device: "relay", DeviceID: "relay", Kind: kind, MapEvent: name, Point: "some_point"}
}

func alert(device, kind, rule string) collector.Event {
	return collector.Event{Device: device, DeviceID: device, Kind: kind, Rule: rule, Severity: "warning"}
}

func (r *rig) try(request Request) error {
	request.Source = "test"
	facts := Facts{Now: r.now, Incident: r.log[request.ID]}
	for _, e := range r.log {
		isNewer := facts.Incident == nil || e.Time.After(facts.Incident.Time)
		if request.ID == "" && e.Device == request.Device && e.Kind == "lockout" && isNewer {
			facts.Incident = e
		}
	}
	events, err := r.list().Decide(request, facts)
	r.record(events...)
	return err
}

func (r *rig) operate(request Request) {
	r.t.Helper()
	if err := r.try(request); err != nil {
		r.t.Fatalf("%+v: %v", request, err)
	}
}

func (r *rig) wantRefusal(request Request, sort error, text string) {
	r.t.Helper()
	if err := r.try(request); !errors.Is(err, sort) || !strings.Contains(err.Error(), text) {
		r.t.Errorf("%.200v: got the error %v, want %q with %q", request, err, sort, text)
	}
}

// wantOpen takes lines such as "E1 east lockout critical by anna silenced".
func (r *rig) wantOpen(when string, want ...string) {
	r.t.Helper()
	var got []string
	for _, p := range r.list().Open {
		line := strings.Join([]string{p.ID, p.Device, p.Kind, p.Severity}, " ")
		if p.Acknowledged != nil {
			line += " by " + p.Acknowledged.By
		}
		if !p.SilencedUntil.IsZero() {
			line += " silenced"
		}
		got = append(got, line)
	}
	equal(r.t, "what is open "+when, got, want)
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
