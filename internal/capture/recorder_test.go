package capture

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/base/frame"
)

func fromHex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func rtu(text string) []byte { return Packet{Data: fromHex(text)}.Frame().AppendRTU(nil) }

func listed(t Traffic) (lines []string) {
	for p := range t.Packets() {
		kind := []string{"request", "reply", "noise"}[p.Kind]
		lines = append(lines, fmt.Sprintf("%dms %s #%d %X", p.Time.Sub(t.Start).Milliseconds(), kind, p.Transaction, p.Data))
	}
	return lines
}

func loneLine(url string) *Line {
	r := NewRecorder(time.Now)
	r.SetBuses([]Bus{{Name: "b", URL: url, Devices: []Device{{Name: "d", Map: "lmv5", Address: 1}}}})
	return r.Lines()[0]
}

func TestRTUBytesBecomePackets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := loneLine("rtu:///dev/ttyUSB0")
		then := func(do func([]byte), b []byte) {
			do(b)
			time.Sleep(10 * time.Millisecond)
		}
		read, reply := rtu("01 03 0000 0001"), rtu("01 03 02 003C")
		then(l.Sent, read)
		then(l.Received, read) // an echo
		then(l.Received, reply[:3])
		then(l.Received, append(bytes.Clone(reply[3:]), 0)) // with the zero, it also has the form of a request
		then(l.Sent, read)
		then(l.Received, fromHex("01 03 02 003C 0000"))
		then(l.Sent, read)
		then(l.Received, rtu("01 83 02"))
		write := rtu("02 06 0029 0001") // another master's, and its reply
		then(l.Received, bytes.Join([][]byte{{0xFF}, write, write}, nil))
		then(l.Received, rtu("01 03 04 0001 0002"))
		want := []string{
			"0ms request #1 010300000001", fmt.Sprintf("10ms noise #0 %X", read), "30ms reply #1 010302003C", "30ms noise #0 00",
			"40ms request #2 010300000001", "50ms noise #0 010302003C0000",
			"60ms request #3 010300000001", "70ms reply #3 018302",
			"80ms noise #0 FF", "80ms request #4 020600290001", "80ms reply #4 020600290001", "90ms reply #0 01030400010002",
		}
		if diff := cmp.Diff(want, listed(l.Last(time.Minute))); diff != "" {
			t.Errorf("packets (-want +got):\n%s", diff)
		}
	})
}

// poll makes an exchange in Modbus TCP whose first word is value.
func poll(l *Line, buffer []byte, address, value byte) {
	var words [41]byte
	words[0] = 40
	words[2] = value
	l.Sent(frame.Frame{Transaction: 9, Unit: 1, Function: 3, Data: []byte{0, address, 0, 20}}.AppendTCP(buffer[:0]))
	l.Received(frame.Frame{Transaction: 9, Unit: 1, Function: 3, Data: words[:]}.AppendTCP(buffer[:0]))
}

func largeSite() *Recorder {
	buses := make([]Bus, 500)
	for i := range buses {
		buses[i] = Bus{Name: fmt.Sprint(i), URL: "tcp://device:502", Devices: []Device{{Address: 1}}}
	}
	r := NewRecorder(time.Now)
	r.SetBuses(buses)
	return r
}

func TestALargeSiteKeepsItsBoundAndAllocatesNothing(t *testing.T) {
	r, buffer, total := largeSite(), make([]byte, 260), 0
	for _, l := range r.Lines() {
		poll(l, buffer, 100, 77)
		for range 200 {
			poll(l, buffer, 0, 1)
		}
		total += cap(l.ring.packed)
	}
	if total > 2<<20 {
		t.Errorf("the rings take %d bytes, over 2 MiB", total)
	}
	l := r.Lines()[0]
	thousandPolls := func() {
		for range 1000 {
			poll(l, buffer, 0, 1)
		}
	}
	if allocations := testing.AllocsPerRun(3, thousandPolls); allocations > 0 {
		t.Errorf("1,000 exchanges made %v allocations", allocations)
	}
	last := l.Last(time.Hour)
	if word := last.LastWords()[Register{1, 3, 100}]; word.Value != 77 || !word.Time.IsZero() {
		t.Errorf("a register that was read once, and has left the ring, is %+v; want 77 with no time", word)
	}
}

func TestAFollowerGetsEachPacketOnceOrIsTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, buffer := largeSite().Lines()[0], make([]byte, 260)
		poll(l, buffer, 0, 1)
		part := l.Follow(Cursor{})
		if len(listed(part.Traffic)) != 0 || len(part.Earlier) != 1 {
			t.Errorf("at the start: packets %q, and %d earlier reads; want none and 1", listed(part.Traffic), len(part.Earlier))
		}
		for _, pause := range []time.Duration{time.Second, time.Second, time.Minute} {
			time.Sleep(pause)
			for range 1000 { // far over the bus's share
				poll(l, buffer, 0, 1)
			}
			part = l.Follow(part.Cursor)
			if count := len(listed(part.Traffic)); part.Lost != (pause == time.Minute) || part.Lost == (count == 2000) {
				t.Errorf("after %s: %d of 2000 packets, and Lost is %v", pause, count, part.Lost)
			}
		}
	})
}

func TestTrafficComesBackFromTheStoreAndFromAFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := loneLine("rtu:///dev/ttyUSB0")
		for _, address := range []string{"0062", "0000"} {
			time.Sleep(time.Minute)
			l.Sent(rtu("01 03" + address + "0001"))
			time.Sleep(25 * time.Millisecond)
			l.Received(append(rtu("01 03 02 003C"), 0xFF, 0xFF))
		}
		time.Sleep(time.Second)
		want := l.Last(10 * time.Second)
		want.Bus.Devices[0].Exclude = strings.Fields(strings.Repeat("a_point_with_a_long_name ", 5000)) // over one option

		stored, err := Expand(want.Compact(time.Now()), time.Now().Add(time.Hour))
		if err != nil || stored.Start.Sub(want.Start) != time.Hour {
			t.Fatalf("with a corrected clock, the start moved by %s (%v); want 1h", stored.Start.Sub(want.Start), err)
		}
		stored.Start = want.Start
		var file bytes.Buffer
		if err := NewWriter(&file).Write(stored); err != nil {
			t.Fatal(err)
		}
		read, err := Read(&file)
		if err != nil || len(read) != 1 {
			t.Fatalf("%d buses, %v", len(read), err)
		}
		got := read[0]
		if diff := cmp.Diff([]string{"0ms request #2 010300000001", "25ms reply #2 010302003C", "25ms noise #0 FFFF"}, listed(got)); diff != "" {
			t.Errorf("packets (-want +got):\n%s", diff)
		}
		got.Packed = want.Packed
		if diff := cmp.Diff(want, got); diff != "" || len(got.Earlier) != 1 {
			t.Errorf("%d earlier reads; the rest (-want +got):\n%s", len(got.Earlier), diff)
		}
	})
}
