package service

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func pageOn(address string) string { return fmt.Sprintf("http: {listen: %q}\n", address) }

func serves(address string) bool {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + address + "/")
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

func TestReloadAddsAndRemovesABusAndLeavesTheOtherAlone(t *testing.T) {
	r := newRig(t).start("")
	r.takeLease()
	r.await("the constants", func() bool { return len(r.printed("boiler", "controller_type")) > 0 })
	_, gateway := r.newGateway(simulator.MustDevice(simulator.TR440, 1, simulator.Options{Still: true}))

	must(t, r.Reload(r.config(fmt.Sprintf("  - {name: cellar, url: %q, devices: [{name: relay, map: tr440, address: 1}]}\n", gateway.URL()))))
	r.awaitMore("relay", "sensor1_temperature")
	must(t, r.Reload(r.config("")))
	r.await("the removed bus to hang up", func() bool { return gateway.Connections() == 0 })
	r.awaitMore("boiler", "output")

	// A bus that starts anew ends its leases, and reads the constants again.
	if reads := len(r.printed("boiler", "controller_type")); reads != 1 || !r.isRemote() || len(r.Devices()) != 1 {
		t.Errorf("%d reads of a constant, remote: %t, %d devices", reads, r.isRemote(), len(r.Devices()))
	}
}

func TestReloadOfABurnersBusReturnsItToLocal(t *testing.T) {
	r := newRig(t).start("")
	r.takeLease()
	changed := r.config("")
	changed.Buses[0].Devices[0].Exclude = []string{"air_position"}
	must(t, r.Reload(changed))
	if r.isRemote() {
		t.Error("the burner is still remote")
	}
	r.awaitMore("boiler", "output")
}

func TestRefusedReloadChangesNothing(t *testing.T) {
	page := testserver.FreeAddress(t)
	r := newRig(t).start(pageOn(page))
	r.takeLease()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()

	moved := r.config("")
	moved.DataDir, moved.Buses = t.TempDir(), nil
	wantError(t, r.Reload(moved), "data_dir cannot change")
	blocked := r.config(pageOn(taken.Addr().String()))
	blocked.Buses = nil
	wantError(t, r.Reload(blocked), "cannot listen")

	r.awaitMore("boiler", "output")
	if !serves(page) || r.PageURL() != "http://"+page || !r.isRemote() {
		t.Errorf("the page is at %s, and remote: %t", r.PageURL(), r.isRemote())
	}
}

func TestReloadKeepsMovesAndClosesThePage(t *testing.T) {
	first, second := testserver.FreeAddress(t), testserver.FreeAddress(t)
	r := newRig(t).start(pageOn(first))
	for _, step := range []struct {
		config string
		want   []bool
	}{
		{pageOn(first) + "site: renamed\n", []bool{true, false}},
		{pageOn(second), []bool{false, true}},
		{"", []bool{false, false}},
	} {
		must(t, r.Reload(r.config(step.config)))
		if got := []bool{serves(first), serves(second)}; !slices.Equal(got, step.want) {
			t.Errorf("with %q, the two ports serve: %v", step.config, got)
		}
	}
}

func TestASinkMadeByAReloadGetsTheValuesReadBefore(t *testing.T) {
	r := newRig(t).start("")
	r.await("the constants", func() bool { return len(r.printed("boiler", "controller_type")) == 1 })
	must(t, r.Reload(r.config("units: us\n"))) // which replaces the JSON sink
	r.await("the constants again", func() bool { return len(r.printed("boiler", "controller_type")) == 2 })
}
