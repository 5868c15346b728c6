package incident

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/frame"
	"modbus-collector/internal/capture"
)

// bytesByKind is a Store that counts what it is given.
type bytesByKind struct {
	collector.Store
	written map[string]int
}

func (s bytesByKind) SaveRecording(e collector.Event, body []byte) { s.written[e.Kind] += len(body) }

func TestAFaultEveryTenMinutesKeepsToItsBudgetAndLeavesThatOfLockouts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		recorder := capture.NewRecorder(time.Now)
		recorder.SetBuses([]capture.Bus{{Name: "b", URL: "tcp://b:502", Devices: []capture.Device{{Name: "boiler"}}}})
		line, store := recorder.Lines()[0], bytesByKind{written: map[string]int{}}
		saver := NewTrafficSaver(store, recorder, clock.New(nil))
		random, words := rand.NewChaCha8([32]byte{}), make([]byte, 251)
		happen := func(kind string, n int) {
			for range 200 { // 50 kB that cannot be compressed
				_, _ = random.Read(words)
				line.Sent(frame.Frame{Unit: 1, Function: 3, Data: []byte{0, 0, 0, 125}}.AppendTCP(nil))
				line.Received(frame.Frame{Unit: 1, Function: 3, Data: words}.AppendTCP(nil))
			}
			saver.SaveRecording(collector.Event{ID: fmt.Sprint(n), Kind: kind, Device: "boiler", Time: time.Now()}, nil)
			saver.Wait()
			time.Sleep(10 * time.Minute)
		}
		for n := range 144 {
			if n == 72 {
				clear(store.written) // the first day's budget is used up
			}
			happen(collector.EventFault, n)
		}
		if got := store.written["fault/traffic"]; got < 400<<10 || got > 600<<10 {
			t.Errorf("half a day of faults wrote %d bytes, want about 512 KiB", got)
		}
		happen(collector.EventLockout, 999)
		if store.written["lockout/traffic"] == 0 {
			t.Error("the lockout got no traffic")
		}
	})
}
