package listen

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/base/frame"
)

// writeOutcomes hears frames and the milliseconds between them, and returns the outcomes of the writes.
func writeOutcomes(script string) (outcomes []string) {
	rtu := func(function byte, data ...byte) []byte {
		return frame.Frame{Unit: 1, Function: function, Data: data}.AppendRTU(nil)
	}
	frames := map[string][]byte{
		"read": request(1, 7, 1), "value": reply(1, 5), "write": rtu(6, 0, 45, 1, 244), "coil": rtu(5, 0, 3, 0xFF, 0),
		"refusal": rtu(0x86, 3), "block1": rtu(16, 0, 45, 0, 1, 2, 0, 1), "block2": rtu(16, 0, 45, 0, 1, 2, 0, 2),
		"block-ack": rtu(16, 0, 45, 0, 1),
	}
	var line Line
	now := time.Unix(1e9, 0)
	hear := func(bytes []byte) {
		for _, x := range line.Hear(bytes, now) {
			if x.IsWrite() {
				outcomes = append(outcomes, x.Outcome.String())
			}
		}
	}
	for step := range strings.FieldsSeq(script + " 10000") {
		pause, _ := strconv.Atoi(step)
		for range pause / 10 {
			now = now.Add(10 * time.Millisecond)
			hear(nil)
		}
		hear(frames[step])
	}
	return outcomes
}

func TestOnlyAReplyAcknowledgesAWrite(t *testing.T) {
	const quick, slow = "read 20 value 500 ", "read 220 value 500 "
	for name, c := range map[string]struct{ script, want string }{
		"a quick reply":                {"write 30 write", "answered"},
		"a slow reply":                 {slow + "write 200 write 20 read", "answered"},
		"the same write in each cycle": {slow + "write 120 write 80 write 120 write", "answered answered"},
		"three tries":                  {"write 200 write 200 write", "unanswered unanswered unanswered"},
		"three tries with a coil":      {"coil 200 coil 200 coil", "unanswered unanswered unanswered"},
		"four tries at a slow device": {
			slow + "write 200 write 210 write 190 write", "unanswered unanswered unanswered unanswered",
		},
		"two tries at a quick device":  {quick + "write 200 write", "unanswered unanswered"},
		"two tries at a silent device": {slow + "read 1000 write 200 write", "unanswered unanswered"},
		"two tries, then a read":       {"write 200 write 200 read", "unanswered unanswered"},
		"the second try is answered":   {"write 200 write 30 write", "unanswered answered"},
		"the third try is answered":    {"write 200 write 200 write 30 write", "unanswered unanswered answered"},
		"the second try is refused":    {slow + "write 200 write 30 refusal", "unanswered refused"},
		"a block's second try":         {"block1 200 block1 30 block-ack", "unanswered answered"},
		"a reply that may be another block's": {
			"block1 200 block2 30 block-ack 200 block2 30 block-ack", "unanswered discarded answered",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(strings.Fields(c.want), writeOutcomes(c.script)); diff != "" {
				t.Errorf("outcomes (-want +got):\n%s", diff)
			}
		})
	}
}
