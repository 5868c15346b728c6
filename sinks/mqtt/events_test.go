package mqtt

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// commit stores events, each given as "DEVICE KIND", with ids that count from 0.
func (r *rig) commit(events ...string) {
	var batch []collector.Event
	for i, event := range events {
		device, kind, _ := strings.Cut(event, " ")
		batch = append(batch, collector.Event{Time: time.Date(2026, 12, 20, 6, 0, i, 0, time.UTC), Device: device, Kind: kind, ID: fmt.Sprint(i)})
	}
	if err := <-r.store.Commit("old", nil, batch); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) expectNoBacklog() {
	r.t.Helper()
	r.eventually("an empty queue", func() bool { return r.sink.Load().Health().Backlog == 0 })
}

func TestLockoutBecomesAnEvent(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.device("boiler", simulator.LMV5))
	r.expect("modbus/north/boiler/lockout", "false")
	r.simulated["boiler"].Lockout(0x21, 0)
	m := r.expect("modbus/north/boiler/event", `"event":"lockout"`)
	for _, part := range []string{`"code":33,"code_text":"0x21","text":"safety loop open"`, `"id":"`, `"site":"north","event_type":"lockout"}`} {
		if !strings.Contains(m.Payload, part) || m.QoS != 1 {
			t.Errorf("QoS %d, and no %s in %s", m.QoS, part, m.Payload)
		}
	}
	r.expect("modbus/north/boiler/lockout", "true")
}

func TestEventStaysQueuedUntilThePUBACK(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	const topic = "modbus/north/old/event"
	r.proxy.deafAt.Store(new(topic))
	r.startOnline()
	r.commit("old lockout", "old lockout_cleared")
	r.expect(topic, "lockout_cleared")
	r.proxy.cut()
	r.expectProblem()
	if backlog := r.sink.Load().Health().Backlog; backlog != 2 {
		t.Fatalf("%d events are queued, though none was acknowledged", backlog)
	}
	r.proxy.deafAt.Store(nil)
	r.proxy.mend()
	r.expectNoBacklog()
	r.eventually("the repeats", func() bool { return len(r.watcher.On(topic)) == 4 })
	if m := r.watcher.On(topic); m[0].Payload != m[2].Payload || m[1].Payload != m[3].Payload {
		t.Errorf("a repeat differs: %v", m)
	}
}

func TestHistoryAndUnfitNamesHoldNothingUp(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.commit("old history", "a+b write", "# write", "a\nb write", " write", "old lockout", "old history")
	r.startOnline()
	r.expectNoBacklog()
	r.expect("modbus/north/old/event", "lockout")
	r.stop()
	health, events := r.sink.Load().Health(), r.events("modbus/north/old/event")
	if len(events) != 1 || health.Rejected != 4 || health.Delivered != 1 || r.proxy.attempts.Load() != 1 {
		t.Errorf("events %+v, health %+v, %d connections", events, health, r.proxy.attempts.Load())
	}
}

func TestBacklogKeepsItsOrderWhileStateFlows(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	const count = 5000
	r.commit(slices.Repeat([]string{"old lockout"}, count)...)
	relay := r.device("relay", simulator.TR440)
	r.config.Heartbeat, relay.Poll[0] = time.Millisecond, 10*time.Millisecond
	r.start(relay)
	r.expect("modbus/north/old/event", fmt.Sprintf(`"id":"%d"`, count-1))
	events, stateBetween := 0, 0
	for _, m := range r.watcher.Messages() {
		if m.Topic == "modbus/north/old/event" {
			if id := parse[collector.Event](t, m.Payload).ID; id != fmt.Sprint(events) {
				t.Fatalf("event %s came in place %d", id, events)
			}
			events++
		} else if events > 0 && events < count && m.Topic == "modbus/north/relay/sensor1_temperature" {
			stateBetween++
		}
	}
	if stateBetween == 0 {
		t.Error("no state came while the backlog drained")
	}
	r.expectNoBacklog()
}

func TestStopSendsWhatIsLeft(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline()
	s := r.sink.Swap(nil) // so that it is not told of the event
	r.commit("old write")
	r.stop()
	r.expect("modbus/north/old/event", "write")
	if s.Health().Backlog != 0 {
		t.Error("the event is still queued")
	}
}
