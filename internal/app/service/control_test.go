package service

import (
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

func TestWriteInOtherUnitsIsRefused(t *testing.T) {
	r := newRig(t).start("")
	result, err := WriteThrough(t.Context(), r.dir, collector.WriteRequest{Device: "boiler", Point: "remote_output", Value: "45", Units: decode.US, Source: "mqtt"})
	must(t, err)
	if result.Result != collector.WriteRefused || !strings.Contains(result.Text, "`units`") || result.Source != CommandLine || r.isRemote() {
		t.Errorf("got %+v", result)
	}
}

func TestRequestOfAnUnknownKindIsNoWrite(t *testing.T) {
	r := newRig(t).start("")
	_, err := ask[string](t.Context(), r.dir, "newer", collector.WriteRequest{Device: "boiler", Point: "remote_output", Value: "45"})
	wantError(t, err, "older version")
	if r.isRemote() {
		t.Error("it was taken for a write")
	}
}
