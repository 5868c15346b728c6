package main

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const logbookUID = "collector-metric-logbook"

func TestTheLogbookOnARealPlant(t *testing.T) {
	t.Parallel()
	p := &plant{t: t, db: testserver.InfluxDB(t, testserver.InfluxOptions{}), binary: testserver.Binary(t),
		devices: map[string]*simulator.Device{}, phaseReads: map[string]*atomic.Int64{}, buses: map[string]string{}}
	p.db.CreateDatabase(t, database)
	burner := p.add("north/boiler", simulator.LMV5, simulator.Options{Still: true}, "")
	burner.SetPhase(12)
	p.collect("north", p.db.URL)
	for _, phase := range []uint16{12, 24, 40, 60, 12} {
		burner.SetPhase(phase)
		p.await("north/boiler", "burner", "phase", float64(phase))
	}
	p.awaitValue("north/boiler", "event", "last(phase_24_seconds)", "", func(seconds float64) bool { return seconds > 0 })
	p.awaitValue("north/boiler", "logbook_day", "sum(hours_fired)", "", func(hours float64) bool { return hours > 0 })

	now, boards := time.Now(), readBoards(t)
	v := viewer{db: p.db, from: now.Add(-48 * time.Hour), to: now, interval: "1m"}
	for _, b := range []*boardFile{boards[logbookUID], boards["collector-us-logbook"]} {
		if got := v.choices(t, b, 1); !slices.Equal(got, []string{"boiler"}) {
			t.Errorf("%s offers the devices %q", b.UID, got)
		}
		for _, panel := range b.Panels {
			if query := panel.Targets[0].Query; len(v.run(t, query)) == 0 {
				t.Errorf("%s, %s has no data: %s", b.UID, panel.Title, query)
			}
		}
	}
}
