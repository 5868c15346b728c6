package influx

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

func TestADevicesTagsAreOnItsValuesAndEvents(t *testing.T) {
	d := &collector.Device{Name: "m1", Map: &devicemaps.Map{Name: "meter", Measurement: "power"}, Tags: map[string]string{"room": "Süd, a=b", "area": "1", "phase": "L1"}}
	equal(t, "values", string(deviceSeries("north", map[string]string{"area": "the device's wins"}, d)), `power,area=1,device=m1,map=meter,phase=L1,room=Süd\,\ a\=b,site=north`)
	e := collector.Event{Time: time.UnixMilli(5), Device: "m1", Kind: "offline", ID: "A"}
	equal(t, "an event, which has a field named phase", string(appendEvent(nil, "north", d.Tags, &e)), `event,area=1,device=m1,kind=offline,room=Süd\,\ a\=b,site=north id="A" 5`+"\n")
}
