package service

import (
	"fmt"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
)

func TestAnEventOfTheStopKeepsItsDevicesTags(t *testing.T) {
	r := newRig(t)
	influx := testserver.InfluxDB(t, testserver.InfluxOptions{})
	c := r.config(fmt.Sprintf("influxdb: {url: %q, database: plant}", influx.URL))
	c.Buses[0].Devices[0].Tags = map[string]string{"room": "east"}
	var err error
	r.Service, err = Start(c, r.options())
	must(t, err)
	r.awaitMore("boiler", "output")
	r.Close() // as a stop does first
	must(t, <-r.store.Commit("", nil, []collector.Event{{Time: time.Now(), Device: "boiler", Kind: collector.EventLockout, ID: "last"}}))
	var stored []testserver.Series
	r.await("the event", func() bool {
		stored, _ = influx.TryQuery("plant", "SELECT * FROM event WHERE id = 'last'")
		return len(stored) > 0
	})
	must(t, r.Stop())
	if tagged := influx.Query(t, "plant", "SELECT id FROM event WHERE id = 'last' AND room = 'east'"); len(tagged) != 1 {
		t.Errorf("InfluxDB has %+v", stored)
	}
}
