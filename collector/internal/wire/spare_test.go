package wire

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/base/frame"
)

func TestSpareBytesAreLeftOutOnlyWhereTheMapAllowsThem(t *testing.T) {
	rtu := func(data ...byte) string {
		return fmt.Sprintf("% X", frame.Frame{Unit: 11, Function: 3, Data: data}.AppendRTU(nil))
	}
	for name, c := range map[string]struct{ url, reply, heard string }{
		"counted by the header":  {tcpGateway.url, "0001 0000 0008 0B 03 04 0000 1267 5F", "1 byte after its data"},
		"and by the byte count":  {tcpGateway.url, "0001 0000 0008 0B 03 05 0000 1267 5F", "1 byte after its data"},
		"counted by nothing":     {tcpGateway.url, "0001 0000 0007 0B 03 04 0000 1267 5F5F", "more bytes came"},
		"before the CRC":         {"rtu:///test", rtu(4, 0, 0, 0x12, 0x67, 0x5F, 0x5F), "2 bytes after its data"},
		"in an RTU's byte count": {"rtu:///test", rtu(5, 0, 0, 0x12, 0x67, 0x5F), "1 byte after its data"},
	} {
		request := read(11, 6, 2)
		_, err := scripted(t, c.url, request, c.reply)
		if err == nil || !strings.Contains(err.Error(), c.heard) || !strings.Contains(fmt.Sprint(Advice(err)), "spare_bytes") {
			t.Errorf("%s: without the key, got %v and %q", name, err, Advice(err))
		}
		request.SpareBytes = true
		if words, err := scripted(t, c.url, request, c.reply); fmt.Sprint(words, err) != "[0 4711] <nil>" {
			t.Errorf("%s: with the key, got %v and %v", name, words, err)
		}
	}
}

func TestTheReplyToALongerReadIsNotTakenForOneWithSpareBytes(t *testing.T) {
	request := read(11, 6, 2)
	request.SpareBytes = true
	if words, err := scripted(t, tcpGateway.url, request, "0001 0000 0009 0B 03 06 0000 1267 0001"); err == nil {
		t.Errorf("got %v", words)
	}
}

func TestAReplyThatIsPassedOverIsNotCalledSilence(t *testing.T) {
	l := NewLineOn(Settings{URL: "rtu:///test"}, slog.New(slog.DiscardHandler), nil)
	l.link.everAnswered = true
	tooLong := message{kind: reply, Frame: frame.Frame{Unit: 11, Function: 3, Data: []byte{6, 0, 0, 0x12, 0x67, 0, 0}}}
	for range 2 { // the second time, it looks like a copy
		x := &exchange{Request: read(11, 6, 2), sent: time.Now()}
		l.overhear(x, tooLong, time.Now())
		if said := l.explain(x).Error(); strings.Contains(said, "nothing at all") || !strings.Contains(said, " 6") {
			t.Errorf("got %q", said)
		}
	}
}
