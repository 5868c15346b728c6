package service

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"modbus-collector/internal/simulator"
)

func TestARenamedDeviceKeepsItsTrendsThroughAReloadAndARestart(t *testing.T) {
	const page = "http: {listen: '127.0.0.1:0'}"
	r := newRig(t)
	showsSpike := func(device string) bool {
		answer, err := http.Get(r.PageURL() + "/trend.csv?point=air_position&device=" + device)
		must(t, err)
		defer answer.Body.Close()
		file, err := io.ReadAll(answer.Body)
		must(t, err)
		return strings.Contains(string(file), ",87.6,")
	}
	r.burner.Set(simulator.Holding, airPosition, 876)
	r.start(page)
	r.await("the spike in the trend", func() bool { return showsSpike("boiler") })
	r.burner.Unpin(simulator.Holding, airPosition)

	renamed := r.config(page)
	renamed.Buses[0].Devices[0].Name = "kettle"
	must(t, r.Reload(renamed))
	if !showsSpike("kettle") {
		t.Error("the trend is lost after a reload with a new name")
	}
	must(t, r.stop())
	r.start(page)
	if !showsSpike("boiler") {
		t.Error("the trend is lost after a restart with the old name")
	}
}
