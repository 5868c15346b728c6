package digest

import (
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

func TestMessagesCallADeviceByItsTitle(t *testing.T) {
	titled := Site{Name: "north", Zone: site.Zone, Buses: []collector.Bus{{Devices: []*collector.Device{{Name: "boiler1", Title: "Kessel 1 Süd", Map: &devicemaps.Map{}}}}}}
	lockout := &Entry{Event: collector.Event{Time: six, Device: "boiler1", Kind: collector.EventLockout, ID: "A"}, Severity: critical}
	alert := &Entry{Event: collector.Event{Time: six, Device: "boiler1", Kind: collector.EventAlert, Rule: "hot_flue", Text: "too hot"}, Severity: warning}
	for _, entries := range [][]*Entry{{lockout}, {alert}, {lockout, alert}} {
		if m := titled.Compose(entries, six); !strings.Contains(m.Title, "Kessel 1 Süd") || strings.Contains(m.Text(), "boiler1") || m.Event.Device != "boiler1" {
			t.Errorf("about %s:\n%s", m.Event.Device, m.Text())
		}
	}
}

func TestAnOutputsNameKeepsItsCase(t *testing.T) {
	e := collector.Event{
		Time: six, Kind: collector.EventAlert, Rule: "output_failing", Source: "notify/phone", Text: "notify/phone is failing: refused",
	}
	m := site.Compose([]*Entry{{Event: e, Severity: critical}}, six)
	if first, _, _ := strings.Cut(m.Body, "\n"); first != e.Text {
		t.Errorf("the message begins with %q, want %q", first, e.Text)
	}
}
