package influx

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

func TestAnOpenProblemHasALineUntilItIsOver(t *testing.T) {
	lockout := problem.Problem{
		Key: "b/lockout", ID: "A", Device: "boiler", Kind: "lockout", Severity: "critical",
		Event: collector.Event{Time: time.UnixMilli(5), CodeText: "7", Text: "flame lost"}, Acknowledged: &collector.Event{By: "Anna"},
	}
	var lines problemLines
	var got []byte
	for i, list := range []problem.List{{Open: []problem.Problem{lockout}}, {}, {}} {
		got = lines.append(got, "north", time.UnixMilli(int64(10+i)), &list)
	}
	const series = "collector_problem,device=boiler,problem=b/lockout,site=north "
	want := series + `open=1i,id="A",kind="lockout",severity="critical",text="code 7: flame lost",` +
		`state="acknowledged by Anna",since=5i,urgency=2i 10` + "\n" + series + "open=0i,urgency=0i 11\n"
	if diff := cmp.Diff(want, string(got)); diff != "" {
		t.Errorf("the lines (-want +got):\n%s", diff)
	}
}
