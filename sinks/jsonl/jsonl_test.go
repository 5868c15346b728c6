package jsonl

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

var at = time.Date(2026, 12, 20, 7, 0, 0, 120e6, time.FixedZone("CET", 3600))

func reading(t *testing.T, mapName string, address int, words []uint16, points ...string) collector.Reading {
	m, err := devicemaps.Load(mapName, "")
	if err != nil {
		t.Fatal(err)
	}
	r := collector.Reading{Device: &collector.Device{Name: "boiler1", Map: m}, Time: at}
	for _, name := range points {
		r.Samples = decode.New(m.Points, nil).Decode(r.Samples, []*devicemaps.Point{m.Point(name)}, address, words)
	}
	return r
}

func TestLinesHaveTheDocumentedForm(t *testing.T) {
	var out bytes.Buffer
	sink := New(&out, decode.Metric)
	sink.Reading(reading(t, "lmv5", 0, []uint16{0: 60, 10: 634, 35: 0x100}, "output", "phase", "safety_loop"))
	sink.Reading(reading(t, "lmv6", 6, []uint16{0x7FFF}, "aux2_position"))
	sink.Event(collector.Event{Time: at, Device: "boiler1", Kind: "lockout", Code: new(int64(33)), CodeText: "0x21", Text: "safety loop open", Phase: new(int64(60))})
	stopped, stop := context.WithCancel(context.Background())
	stop()
	sink.Run(stopped)
	const start = `{"time":"2026-12-20T06:00:00.120Z","device":"boiler1",`
	want := start + `"point":"output","table":"holding","address":10,"value":63.4,"unit":"%","quality":"good"}` + "\n" +
		start + `"point":"phase","table":"holding","address":0,"value":60,"text":"operation","quality":"good"}` + "\n" +
		start + `"point":"safety_loop","table":"holding","address":35,"bit":8,"value":true,"quality":"good"}` + "\n" +
		start + `"point":"aux2_position","table":"holding","address":6,"value":null,"unit":"°","quality":"unconfigured"}` + "\n" +
		start + `"event":"lockout","code":33,"code_text":"0x21","text":"safety loop open","phase":60}` + "\n"
	if out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &out, want)
	}
}

func TestADevicesTextStaysText(t *testing.T) {
	r := reading(t, "lmv5", 115, []uint16{'"'<<8 | '\\', '\n'<<8 | 0x1B, '}'<<8 | 0xFF, 0, 0, 0, 0, 0}, "burner_id")
	var line struct{ Value string }
	if err := json.Unmarshal(AppendSample(nil, "b", at, r.Samples[0]), &line); err != nil || line.Value != "\"\\\uFFFD\uFFFD}\uFFFD" {
		t.Errorf("got %q, %v", line.Value, err)
	}
}

func TestAReaderThatStallsLosesSamplesBeforeEventsAndHoldsNothingUp(t *testing.T) {
	r := reading(t, "lmv5", 0, make([]uint16, 16), "output", "phase")
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		defer reader.Close()
		sink := New(writer, decode.Metric)
		ctx, stop := context.WithTimeout(context.Background(), time.Second)
		defer stop()
		for range 40_000 {
			sink.Reading(r)
		}
		before := sink.Health()
		sink.Event(collector.Event{Kind: "lockout"})
		sink.Run(ctx)
		if after := sink.Health(); before.Dropped == 0 || after.Dropped != before.Dropped || after.Backlog != before.Backlog+1 {
			t.Errorf("the health was %+v, then %+v", before, after)
		}
	})
}
