package service

import (
	"fmt"
	"strconv"
	"testing"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
)

const computedHouse = `computed:
  - name: boiler-house
    points:
      - {name: above, expression: boiler.phase + 1}
      - {name: sum, expression: integral(boiler.phase * 3600), counter: true}
alerts: {rules: [{name: high, point: above, above: 60, for: 1s}]}
`

func TestAComputedDeviceIsLikeAnyOther(t *testing.T) {
	r := newRig(t).start(computedHouse)
	r.await("the alert", func() bool { return len(r.store.Problems().Of("boiler-house")) == 1 })
	if got := string(r.printed("boiler-house", "above")[0].Value); got != "61" {
		t.Errorf("above is %s in phase 60, want 61", got)
	}
	running := r.Devices()[1]
	must(t, r.Reload(r.config(computedHouse)))
	if values := r.Values("boiler-house"); len(values) != 2 || !values[0].Good() || r.Devices()[1] != running {
		t.Errorf("a reload that changes nothing left the values %v, or another device", values)
	}

	must(t, r.stop())
	sums := r.printed("boiler-house", "sum")
	before, _ := strconv.ParseFloat(string(sums[len(sums)-1].Value), 64)
	r.start(computedHouse).awaitMore("boiler-house", "sum")
	after, _ := strconv.ParseFloat(string(r.printed("boiler-house", "sum")[len(sums)].Value), 64)
	if before == 0 || after != before {
		t.Errorf("the integral was %v before a restart and %v after it, want the same and not 0", before, after)
	}

	r.burner.SetDead(true)
	r.await("a stale result", func() bool { return r.Values("boiler-house")[0].Quality == devicemaps.Stale })
}

func TestAComputedPointReachesInfluxDB(t *testing.T) {
	r, db := newRig(t), testserver.InfluxDB(t, testserver.InfluxOptions{})
	db.CreateDatabase(t, "plant")
	r.start(computedHouse + fmt.Sprintf("influxdb: {url: %q, database: plant}", db.URL))
	r.await("the value 61 in InfluxDB", func() bool {
		return len(db.Query(t, "plant", `SELECT above FROM computed WHERE device = 'boiler-house' AND above = 61`)) > 0
	})
}
