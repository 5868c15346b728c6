package e2e

import (
	"encoding/csv"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/simulator"
)

// Two gateways lead to the same burner, as when one has got a new address.
func TestALockoutThatBeganWhileTheCollectorWasDownSaysOrEarlierAndComesOnce(t *testing.T) {
	t.Parallel()
	burner, page := still(simulator.LMV5, 1), freeAddress(t)
	config := func(name string) string {
		_, endpoint := serve(t, "rtuovertcp", burner)
		return "http: {listen: \"" + page + "\"}\nbuses:\n" + bus("b", endpoint, "name: "+name+", map: lmv5, address: 1")
	}
	s := newSite(t, config("boiler")).run()
	s.awaitValue("boiler", "lockout", "false")
	s.stop(syscall.SIGTERM)
	burner.Lockout(0x21, 0)
	id := s.run().awaitEvent("boiler", "lockout", 1).ID
	s.awaitLog("or earlier", 1)

	response, err := http.Get("http://" + page + "/events.csv")
	must(t, err)
	defer response.Body.Close()
	rows, err := csv.NewReader(response.Body).ReadAll()
	must(t, err)
	column := slices.Index(rows[0], "or_earlier")
	saysSo := func(row []string) bool { return slices.Contains(row, id) && row[column] == "true" }
	if column < 0 || !slices.ContainsFunc(rows, saysSo) {
		t.Errorf("events.csv gives the time as a fact: %q", rows)
	}
	for place, text := range map[string]string{
		"the list":           s.command(0, "incidents").Stdout(),
		"the incident":       s.command(0, "incidents", id).Stdout(),
		"the incident's CSV": s.command(0, "incidents", id, "--csv").Stdout(),
		"the problems":       s.command(0, "problems").Stdout(),
	} {
		if !strings.Contains(text, "or earlier") {
			t.Errorf("%s gives the time as a fact:\n%s", place, text)
		}
	}

	s.stop(syscall.SIGTERM)
	s.configure(config("renamed"))
	s.run().awaitValue("renamed", "lockout", "true")
	s.await("the problem under the new name", func() bool {
		problems := s.command(0, "problems").Stdout()
		return strings.Contains(problems, id) && strings.Contains(problems, "renamed")
	})
	if again := s.events("renamed", "lockout"); len(again) > 0 {
		t.Errorf("after a new name and URL, it is announced again: %v", again)
	}
}
