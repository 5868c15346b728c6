package control

import (
	"os"
	"reflect"
	"strings"
	"testing"
)

func TestTheDocsShowTheStateMachine(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/writes.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "| state | meaning | when | next state |\n|---|---|---|---|\n")
	table, _, _ = strings.Cut(table, "\n\n")
	documented, state := map[State]map[cause]State{}, Free
	for row := range strings.Lines(table) {
		cell := func(i int) string { return strings.TrimSpace(strings.Split(row, "|")[i]) }
		if cell(1) != "" {
			state = State(cell(1))
			documented[state] = map[cause]State{}
		}
		documented[state][cause(cell(3))] = State(cell(4))
	}
	if !reflect.DeepEqual(documented, transitions) {
		t.Errorf("the docs have %v, and the code has %v", documented, transitions)
	}
}
