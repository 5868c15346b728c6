package demo

import (
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/simulator"
)

func TestTheMeterMapsAreTheExamples(t *testing.T) {
	for _, name := range []string{"gas-meter.yaml", "heat-meter.yaml"} {
		embedded, err := fs.ReadFile(meterMaps, name)
		must(t, err)
		example, err := os.ReadFile("../../../examples/" + name)
		must(t, err)
		if diff := cmp.Diff(string(example), string(embedded)); diff != "" {
			t.Errorf("copy examples/%s here (-example +embedded):\n%s", name, diff)
		}
	}
}

func TestTheMetersFollowTheBurners(t *testing.T) {
	now := time.Now()
	burners := NewBurners(func() time.Time { return now })
	gas, heat := simulator.NewGasMeter(6, burners), simulator.NewHeatMeter(7, burners)
	count := func(d *simulator.Device) float64 {
		words := d.Get(simulator.Holding, 0, 2)
		return float64(words[0])*65536 + float64(words[1])
	}
	gasBefore, heatBefore := count(gas), count(heat)
	now = now.Add(time.Hour)
	cubicMetres, kWh := (count(gas)-gasBefore)/100, (count(heat)-heatBefore)/10
	if efficiency := kWh / (10 * cubicMetres); !(efficiency >= 0.89 && efficiency <= 0.93) {
		t.Errorf("an hour gave %v kWh from %v m³, want 89 to 93 %% of 10 kWh for each", kWh, cubicMetres)
	}
}
