package main

import (
	"strings"
	"testing"

	"modbus-collector/internal/watch/incident"
)

func TestAReadAfterTheErrorIsNotDrawnLeftOfTheBar(t *testing.T) {
	valve := &incident.Series{Title: "Valve", Role: "output_bit", Times: []int64{-8000, -2000, -200}, Values: []incident.Value{{Number: 1}, {Number: 1}, {}}}
	var out strings.Builder
	printChart(&out, &incident.Recording{Series: []*incident.Series{valve}}, -1300)
	if !strings.Contains(out.String(), "██|▁") {
		t.Error(out.String())
	}
}
