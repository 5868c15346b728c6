package replay

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/capture"
)

func fromHex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func TestWhatADeviceAnswers(t *testing.T) {
	const both, first = "01 03 0000 0002", "01 03 0000 0001"
	var packets []capture.Packet
	for i, x := range []struct {
		second         float64
		request, reply string
	}{
		{0, both, "01 03 04 0001 000A"}, {0.2, both, "01 03 04 0002 000A"}, {0.4, both, "01 03 04 0003 000A"},
		{1, "01 03 0063 0001", ""}, {2, "01 01 0000 000A", "01 01 02 05 02"}, {3, "01 06 0000 0009", "01 06 0000 0009"},
		{10, both, ""}, {12, both, ""}, {20, both, "01 83 0B"}, {22, both, "01 83 0B"}, {30, both, "01 03 04 0004 000B"},
	} {
		at := time.Unix(0, int64(x.second*1e9))
		packets = append(packets, capture.Packet{Time: at, Transaction: uint16(i + 1), Data: fromHex(x.request)})
		if x.reply != "" {
			packets = append(packets, capture.Packet{Time: at.Add(30 * time.Millisecond), Kind: capture.Reply, Transaction: uint16(i + 1), Data: fromHex(x.reply)})
		}
	}
	var traffic capture.Traffic
	traffic.Pack(slices.Values(packets))
	s := newScript(&traffic)
	for _, step := range []struct {
		why           string
		second        float64
		request, want string
	}{
		{"the first reply", 0, both, "01 03 04 0001 000A"},
		{"a master that is a little early gets the next", 0.05, both, "01 03 04 0002 000A"},
		{"a register does not go back", 0.1, first, "01 03 02 0002"},
		{"a master that is a little late misses none", 0.8, both, "01 03 04 0003 000A"},
		{"no word is made up", 1, "01 03 0001 0002", "01 83 02"},
		{"functions 3 and 4 are different tables", 1, "01 04 0000 0001", "01 84 02"},
		{"an unknown unit is silent", 1, "02 03 0000 0001", ""},
		{"what was ignored stays ignored", 5, "01 03 0063 0001", ""},
		{"other coils than were asked for", 5, "01 01 0002 0008", "01 01 01 81"},
		{"a write that was not captured", 5, "01 06 0000 0001", "01 86 01"},
		{"a write changes nothing", 6, first, "01 03 02 0003"},
		{"an outage covers other requests", 11, first, ""},
		{"so does a gateway's exception", 21, first, "01 83 0B"},
		{"the last values stay", 99, both, "01 03 04 0004 000B"},
	} {
		var got string
		for _, out := range s.answer(fromHex(step.request), time.Duration(step.second*1e9)) {
			got += fmt.Sprintf("%X after %s", out.Data, out.after)
		}
		want := strings.ReplaceAll(step.want, " ", "")
		if want != "" {
			want += " after 30ms"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", step.why, got, want)
		}
	}
}
