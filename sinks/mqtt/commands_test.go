package mqtt

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// The tests write an LMV5's remote timeout, register 42, in seconds.
const (
	setTopic    = "modbus/north/boiler/remote_timeout/set"
	resultTopic = "modbus/north/boiler/remote_timeout/result"
)

func (r *rig) boiler() *collector.Device {
	return r.device("boiler", simulator.LMV5, "remote_timeout", "adaption_control", "w1_temperature")
}

func (r *rig) command(values ...int) {
	for _, value := range values {
		r.watcher.Publish(setTopic, fmt.Sprint(value), false)
	}
}

// attempts waits until so many writes are stored, and returns them, the oldest first.
func (r *rig) attempts(count int) (events []collector.Event) {
	r.t.Helper()
	r.eventually(fmt.Sprint(count, " stored writes"), func() bool {
		events = r.store.Events("boiler", []string{collector.EventWrite}, time.Now().Add(time.Hour), 1000)
		return len(events) >= count
	})
	slices.SortFunc(events, func(a, b collector.Event) int { return a.Time.Compare(b.Time) })
	if len(events) != count {
		r.t.Fatalf("%d writes are stored, want %d: %+v", len(events), count, events)
	}
	return events
}

// expectWire checks every word that the boiler was sent.
func (r *rig) expectWire(want ...uint16) {
	r.t.Helper()
	var got []uint16
	for _, write := range r.simulated["boiler"].Writes() {
		got = append(got, write.Words...)
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("the device was written %v, want %v", got, want)
	}
}

func (r *rig) expectRefusal(e collector.Event, reason string) {
	r.t.Helper()
	if e.Result != collector.WriteRefused || !strings.Contains(e.Text, reason) {
		r.t.Errorf("got %s: %s; want a refusal with %q", e.Result, e.Text, reason)
	}
}

// holdUp has the commands arrive while the first is stuck on its way to the bus.
func (r *rig) holdUp(values ...int) {
	r.t.Helper()
	r.plant.hold("boiler")
	r.command(values...)
	q := r.sink.Load().commands
	r.eventually("the commands to wait", func() bool {
		q.mu.Lock()
		defer q.mu.Unlock()
		return r.plant.waiting.Load() == 1 && q.unfinished == len(values)
	})
}

func TestCommandIsWrittenAndAnswered(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.Units = decode.US
	r.startOnline(r.boiler())
	r.watcher.Publish("modbus/north/boiler/w1_temperature/set", "185", false)
	m := r.expect("modbus/north/boiler/w1_temperature/result", "result")
	if e := parse[collector.Event](t, m.Payload); e.Result != collector.WriteDone || e.Value != "185" ||
		e.Source != "mqtt" || e.Point != "w1_temperature" || e.ID == "" {
		t.Errorf("result %s", m.Payload)
	}
	r.expect("modbus/north/boiler/w1_temperature", `"value":185,"unit":"°F"`)
	r.expect("modbus/north/boiler/event", `"event":"write"`)

	for topic, reason := range map[string]string{
		"boiler/adaption_control": "only `collector write`", // a command is never local
		"boiler/program_stop":     "not listed",
		"boiler/no such":          "no such point",
		"kettle/phase":            "no such device",
	} {
		r.watcher.Publish("modbus/north/"+topic+"/set", "1", false)
		r.expectRefusal(parse[collector.Event](t, r.expect("modbus/north/"+topic+"/result", "result").Payload), reason)
	}
	r.watcher.Publish(setTopic, strings.Repeat(" ", 100_000)+"5", false)
	r.expect(resultTopic, "too long")
	r.expectWire(85) // °C
	for topic := range r.retained() {
		if strings.HasSuffix(topic, "/result") || strings.HasSuffix(topic, "/event") {
			t.Errorf("%s is retained", topic)
		}
	}
}

func TestRetainedCommandIsRecordedOnceAndNeverRun(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.watcher.Publish(setTopic, "101", true)
	r.startOnline(r.boiler())
	r.expect(resultTopic, "a retained command")
	r.reconnect()
	r.startOnline(r.boiler())
	r.command(102)
	r.expect(resultTopic, `"value":"102","result":"done"`)
	r.attempts(2)

	// Clearing it is no command, and after that the same payload is news again.
	r.watcher.Publish(setTopic, "", true)
	r.command(103)
	r.expect(resultTopic, `"value":"103","result":"done"`)
	r.attempts(3)
	r.stop()
	r.watcher.Publish(setTopic, "101", true)
	r.startOnline(r.boiler())
	r.expectRefusal(r.attempts(4)[3], "a retained command")
	r.expectWire(102, 103)
}

// This is MQTT 3.1.1's limit, which the docs describe: live, the broker takes the flag off.
func TestCommandRetainedWhileConnectedRunsOnlyThen(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler())
	r.watcher.Publish(setTopic, "101", true)
	r.expect(resultTopic, `"result":"done"`)
	r.command(102)
	r.expect(resultTopic, `"value":"102","result":"done"`)
	r.reconnect()
	r.expectRefusal(r.attempts(3)[2], "a retained command")
	r.expectWire(101, 102)
}

func TestRedeliveredCommandRunsOnce(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.device("boiler", simulator.TR440, "reset_alarm"))
	r.proxy.redeliver.Store(true)
	r.watcher.Publish("modbus/north/boiler/reset_alarm/set", "PRESS", false)
	r.attempts(2)
	r.expectWire(1)
}

func TestBrokerKeepsNoCommandThroughAnOutage(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler())
	r.proxy.cut()
	r.expect("modbus/north/status", offline)
	r.command(101)
	r.proxy.mend()
	r.expect("modbus/north/status", online)
	r.command(102)
	r.expect(resultTopic, `"value":"102","result":"done"`)
	r.attempts(1)
	r.expectWire(102)
}

func TestLostConnectionCancelsWaitingCommands(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler())
	r.holdUp(101, 102)
	r.reconnect()
	r.plant.release()
	attempts := r.attempts(2)
	slices.SortFunc(attempts, func(a, b collector.Event) int { return strings.Compare(a.Value, b.Value) })
	r.expectWire()
	r.expectRefusal(attempts[0], "withdrawn")
	r.expectRefusal(attempts[1], "stalled or ended")
}

func TestStopCancelsWaitingCommands(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler())
	r.holdUp(101, 102)
	context.AfterFunc(*r.plant.held.Load(), r.plant.release)
	r.stop()
	r.attempts(2)
	r.expectWire()
	r.expect(resultTopic, `"result":"refused"`)
}

func TestCommandHeldUpInTheNetworkIsRefused(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.timing.stall = time.Second
	r.startOnline(r.boiler())
	r.proxy.frozen.Store(true)
	r.command(101)
	time.Sleep(r.timing.stall + 100*time.Millisecond)
	r.proxy.frozen.Store(false)
	r.expectRefusal(r.attempts(1)[0], "stalled")
	r.expectWire()

	count := 1
	r.eventually("commands to be taken again", func() bool {
		r.command(102)
		count++
		return r.attempts(count)[count-1].Result == collector.WriteDone
	})
	r.expectWire(102)
	if r.proxy.attempts.Load() != 1 {
		t.Error("a short stall ended the connection")
	}
}

func TestABurstKeepsItsOrderEndsWithItsLastValueAndBlocksNobody(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler(), r.device("other", simulator.LMV5, "remote_timeout"))
	var burst []int
	for value := range 40 {
		burst = append(burst, 101+value)
	}
	r.holdUp(burst...)
	r.watcher.Publish("modbus/north/other/remote_timeout/set", "77", false)
	r.expect("modbus/north/other/remote_timeout/result", `"result":"done"`)
	r.expectWire()
	r.plant.release()
	for _, e := range r.attempts(len(burst)) {
		if e.Result != collector.WriteDone {
			r.expectRefusal(e, "a newer value")
		}
	}
	var written []uint16
	for _, write := range r.simulated["boiler"].Writes() {
		written = append(written, write.Words...)
	}
	if !slices.IsSorted(written) || len(written) == len(burst) || written[len(written)-1] != 140 {
		t.Errorf("the device was written %v, want a few rising values up to 140", written)
	}
}

func TestCommandsPastTheLimitAreRefused(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline(r.boiler())
	q := r.sink.Load().commands
	q.mu.Lock()
	q.unfinished = mostUnfinished
	q.mu.Unlock()
	r.command(101)
	r.expectRefusal(r.attempts(1)[0], "too many commands")
	r.expectWire()
	q.mu.Lock()
	q.unfinished -= mostUnfinished
	q.mu.Unlock()
}

func TestLivenessFollowsTheProbes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLiveness(t.Context(), 5*time.Second)
		defer l.end()
		delays := make(chan time.Duration, 1)
		go l.watch(func() error {
			select {
			case delay := <-delays:
				time.Sleep(delay)
			default:
			}
			return nil
		})
		time.Sleep(time.Minute + 500*time.Millisecond)
		waiting := l.context()
		delays <- 2 * time.Second
		time.Sleep(10 * time.Second)
		if waiting.Err() != nil {
			t.Fatal("a slow answer cancelled a command")
		}

		delays <- 8 * time.Second // sent 0.5 s from now; the last answered probe was sent 0.5 s ago
		time.Sleep(4600 * time.Millisecond)
		if waiting.Err() == nil {
			t.Error("a command outlived 5 s of silence")
		}
		time.Sleep(4 * time.Second)
		if l.context().Err() == nil {
			t.Error("a command that came with the late answer is trusted")
		}
		time.Sleep(2 * time.Second)
		if l.context().Err() != nil || waiting.Err() == nil {
			t.Error("after a stall, new commands must run, and old ones not")
		}
	})
}
