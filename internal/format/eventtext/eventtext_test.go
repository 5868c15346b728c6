package eventtext

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
)

var noon = time.Date(2026, 12, 20, 12, 0, 0, 0, time.UTC)

func seenLockout() collector.Event {
	return collector.Event{
		Time: noon, Device: "boiler1", Kind: "lockout", ID: "ID1", Code: new(int64(33)), CodeText: "0x21", Text: "safety loop open",
		Class: new(int64(0)), Phase: new(int64(60)), PhaseText: "operation", FuelText: "gas", Output: new(63.4),
		Phases: []collector.PhaseChange{{Time: noon.Add(-3100 * time.Millisecond), Phase: 60, Text: "operation"}, {Time: noon, Phase: 0}},
	}
}

func TestEveryKeyOfTheJSONIsAColumn(t *testing.T) {
	e := seenLockout()
	e.Stands, e.OrEarlier, e.By, e.ForSeconds, e.LastNote = true, true, "Anna", 60, &collector.Note{Text: "new fuse"}
	encoded, _ := json.Marshal(e)
	var object map[string]json.RawMessage
	if err := json.Unmarshal(encoded, &object); err != nil {
		t.Fatal(err)
	}
	columns := Columns()
	row := Row(&e, columns)
	for key := range object {
		if i := slices.Index(columns, key); i < 0 || row[i] == "" {
			t.Errorf("%s is in the JSON, but has no cell", key)
		}
	}
	const released = "time,device,event,code,code_text,text,diagnostic,diagnostic_text,class,phase,phase_text,fuel,fuel_text,output," +
		"output_stage,startup_count,hours_run,recovered,record,device_time,phases,point,value,result,source,id,diagnostic_meaning,check,changed,rule,severity,"
	if got := strings.Join(columns, ","); !strings.HasPrefix(got, released) {
		t.Errorf("the released columns have moved: %s", got)
	}
}

func TestKnownFieldsKeepTheirTypes(t *testing.T) {
	e := seenLockout()
	e.Stands = true
	got := map[string]Field{}
	for _, f := range Fields(&e) {
		if f.Known && slices.Contains([]string{"class", "fuel", "output", "phases", "recovered", "stands"}, f.Name) {
			got[f.Name] = Field{Type: f.Type, Text: f.Text, Integer: f.Integer, Float: f.Float}
		}
	}
	want := map[string]Field{
		"class":  {Type: Integer, Text: "0"},
		"output": {Type: Float, Text: "63.4", Float: 63.4},
		"phases": {Type: Text, Text: "60 operation (-3.1 s) > 0 (0.0 s)"},
		"stands": {Type: Flag, Text: "true"},
	}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(Field{})); diff != "" {
		t.Errorf("fields (-want +got):\n%s", diff)
	}
}

func TestATimeThatWasNotSeenIsNeverGivenAsAFact(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*collector.Event)
		want   string
	}{
		"seen":                     {func(*collector.Event) {}, "12:00"},
		"there at the first read":  {func(e *collector.Event) { e.OrEarlier = true }, "12:00 or earlier"},
		"the same, from format 2":  {func(e *collector.Event) { e.Phases = e.Phases[1:] }, "12:00 or earlier"},
		"from the history":         {func(e *collector.Event) { e.Recovered = true }, "found 12:00"},
		"an old record":            {func(e *collector.Event) { e.Kind = "history" }, "found 12:00"},
		"a reset during an outage": {func(e *collector.Event) { e.Kind, e.OrEarlier = "lockout_cleared", true }, "12:00 or earlier"},
	} {
		e := seenLockout()
		c.change(&e)
		if got := When(&e, "12:00"); got != c.want || (HowFound(&e) == "") != (got == "12:00") {
			t.Errorf("%s: got %q and %q, want %q", name, got, HowFound(&e), c.want)
		}
	}
}

func TestThePageGetsTheEventWithItsWords(t *testing.T) {
	encoded, err := json.Marshal(Worded{seenLockout()})
	if err != nil {
		t.Fatal(err)
	}
	type page struct {
		Time, Event string
		Words       words
	}
	var got page
	if err := json.Unmarshal(encoded, &got); err != nil {
		t.Fatal(err)
	}
	want := page{"2026-12-20T12:00:00.000Z", "lockout", words{
		Kind: "Lockout", Description: "Safety loop open", Tone: "bad", When: "{}",
		Facts: []Fact{{"Class", "0"}, {"Phase", "60 operation"}, {"Fuel", "gas"}, {"Output", "63.4 %"}},
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
