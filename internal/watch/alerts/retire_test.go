package alerts

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/alerts/rules"
	"modbus-collector/sinks"
)

// silentPlant has one device, which does not answer.
type silentPlant struct {
	Plant
	device *collector.Device
}

func (p silentPlant) Devices() []*collector.Device  { return []*collector.Device{p.device} }
func (silentPlant) Values(string) []collector.Value { return nil }
func (silentPlant) Stamp(e *collector.Event)        { e.ID, e.Time = e.Device+e.Kind, time.Now() }
func (p silentPlant) Health() []collector.BusHealth {
	return []collector.BusHealth{{Devices: []collector.DeviceHealth{{Name: p.device.Name, Status: collector.StatusOffline}}}}
}

func TestARenamedDevicesAlertEndsOnceAndBeginsUnderItsNewName(t *testing.T) {
	relay, err := devicemaps.Load("tr440", "")
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		dir, told := t.TempDir(), []string{}
		for _, name := range []string{"old", "new", "new"} {
			s, err := store.Open(dir, slog.New(slog.DiscardHandler), func(e collector.Event) { told = append(told, e.Device+" "+e.Kind) })
			if err != nil {
				t.Fatal(err)
			}
			s.SetDevices([]problem.Device{{ID: "old", Name: name, Map: relay}})
			plant := silentPlant{device: &collector.Device{Name: name, Map: relay}}
			m := Start(s, plant, func() []sinks.Health { return nil }, clock.New(time.Now))
			m.Configure(rules.Defaults(), decode.Metric)
			time.Sleep(2 * time.Minute)
			m.Stop()
			if err := s.Close(); err != nil {
				t.Fatal(err)
			}
		}
		if got := strings.Join(told, ", "); got != "old alert, old alert_cleared, new alert" {
			t.Error(got)
		}
	})
}
