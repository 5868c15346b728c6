package frame

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
)

// The frames are the examples of the LMV5's and the TR440's manuals.
func TestExampleFramesOfTheManuals(t *testing.T) {
	for text, parse := range map[string]func([]byte) (Frame, int){
		"0B 03 0006 0002 24A0":              RTURequest,
		"0A 10 0010 0002 04 0000 0064 D66C": RTURequest,
		"0B 03 04 0000 42C8 6105":           RTUReply,
		"01 03 08 0032 003C 0046 0050 37F8": RTUReply,
		"01 10 0007 0004 700B":              RTUReply,
		"0A 90 03 7DC3":                     RTUReply,
	} {
		whole, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		f, length := parse(append(whole, 0xFF))
		if length != len(whole) || !bytes.Equal(f.AppendRTU(nil), whole) {
			t.Errorf("%s: got %v, %d bytes", text, f, length)
		}
		for i := range whole {
			if _, length := parse(whole[:i]); length != Incomplete {
				t.Errorf("%s: the first %d bytes give %d", text, i, length)
			}
			damaged := bytes.Clone(whole)
			damaged[i] ^= 0x40
			if _, length := parse(damaged); length > 0 {
				t.Errorf("%s: damage to byte %d is not noticed", text, i)
			}
		}
	}
}

func FuzzAParsedFrameIsTheBytesThatItCameFrom(f *testing.F) {
	f.Add([]byte{0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 7})
	f.Add([]byte{0x0A, 0x90, 3, 0x7D, 0xC3})
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, parse := range []func([]byte) (Frame, int){RTURequest, RTUReply} {
			if f, length := parse(b); length > 0 && !bytes.Equal(f.AppendRTU(nil), b[:length]) {
				t.Errorf("got %v", f)
			}
		}
		if f, length := TCPReply(b); length > 0 && !bytes.Equal(f.AppendTCP(nil), b[:length]) {
			t.Errorf("got %v", f)
		}
	})
}
