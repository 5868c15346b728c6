package simulator

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

func TestExampleFramesOfTheManuals(t *testing.T) {
	for _, c := range []struct {
		family         Family
		unit           int
		address        uint16
		words          []uint16
		request, reply string
	}{
		{LMV5, 11, 6, []uint16{0, 0x42C8}, "0B 03 0006 0002 24A0", "0B 03 04 0000 42C8 6105"},
		{LMV3, 11, 6, []uint16{0, 0x42C8}, "0B 03 0006 0002 24A0", "0B 03 04 0000 42C8 6105"},
		{LMV6, 11, 6, []uint16{0, 0x42C8}, "0B 03 0006 0002 24A0", "0B 03 04 0000 42C8 6105"},
		{TR440, 1, 1, []uint16{50, 60, 70, 80}, "01 03 0001 0004 15C9", "01 03 08 0032 003C 0046 0050 37F8"},
		{TR440, 10, 0x11, []uint16{0x025A, 0xFFFB}, "0A 03 0011 0002 9575", "0A 03 04 025A FFFB 612B"},
		// The manual's reply to this write has a misprinted count, so its CRC is worked out.
		{TR440, 10, 0, nil, "0A 10 0010 0002 04 0000 0064 D66C", fmt.Sprintf("%X", frame(10, 16, 0x10, 2))},
		// The values of this example break the manual's own ranges, so two are changed.
		{TR440, 1, 0, nil, "01 10 0007 0004 08 005A 0005 000A FFFE", "01 10 0007 0004 700B"},
		{TR440, 10, 0, nil, "0A 10 0000 0001 02 0009", "0A 90 03 7DC3"},
	} {
		onLine(t, LineOptions{}, func() []*Device { return []*Device{MustDevice(c.family, c.unit, still)} }, func(m master) {
			m.device.Set(Holding, c.address, c.words...)
			request := unhex(c.request)
			if request[1] == 16 && len(request) == 7+int(request[6]) {
				request = appendCRC(request)
			}
			if got := m.ask(request); !bytes.Equal(got, unhex(c.reply)) {
				m.Errorf("%s, %s: got % X, want %s", c.family, c.request, got, c.reply)
			}
		})
	}
}

func TestRefusalsAndTheRulesTheyCount(t *testing.T) {
	const silence, served = -1, 0
	refusing, ignoring := Options{OldFirmware: RefuseWithException}, Options{OldFirmware: RefuseWithSilence}
	for name, c := range map[string]struct {
		family    Family
		options   Options
		request   []byte
		exception int
		rule      Rule
	}{
		"lmv5 21 words":             {LMV5, still, frame(1, 3, 0, 21), silence, TooManyWords},
		"lmv5 7 words written":      {LMV5, still, frame(1, 16, 41, 7, 0, 0, 0, 0, 0, 0, 0), silence, TooManyWords},
		"lmv5 coils":                {LMV5, still, frame(1, 1, 0, 1), silence, UnsupportedFunction},
		"lmv5 across 33":            {LMV5, still, frame(1, 4, 30, 6), silence, NeverAskAddress},
		"lmv5 36":                   {LMV5, still, frame(1, 3, 35, 3), silence, NeverAskAddress},
		"lmv5 138":                  {LMV5, still, frame(1, 3, 137, 2), silence, NeverAskAddress},
		"lmv5 half a lockout":       {LMV5, still, frame(1, 3, 400, 8), silence, PartialRecord},
		"lmv5 between errors":       {LMV5, still, frame(1, 3, 548, 8), silence, PartialRecord},
		"lmv5 last lockout":         {LMV5, still, frame(1, 3, 528, 16), served, ""},
		"lmv5 last two errors":      {LMV5, still, frame(1, 3, 696, 16), served, ""},
		"lmv5 low word only":        {LMV5, still, frame(1, 3, 20, 2), served, SplitValue},
		"lmv5 high word only":       {LMV5, still, frame(1, 3, 22, 3), served, SplitValue},
		"lmv5 write phase":          {LMV5, still, frame(1, 6, 0, 1), silence, WriteToReadOnly},
		"lmv5 function 6 at 135":    {LMV5, still, frame(1, 6, 135, 100), silence, WrongWriteFunction},
		"lmv5 function 6 at 47":     {LMV5, still, frame(1, 6, 47, 70), served, ""},
		"lmv5 part of a date":       {LMV5, still, frame(1, 16, 50, 2, 26, 1), silence, SplitValue},
		"lmv5 adaption at 45 %":     {LMV5, still, frame(1, 16, 134, 1, 45), silence, ValueOutOfRange},
		"old lmv5 refuses":          {LMV5, refusing, frame(1, 3, 82, 2), 2, ""},
		"old lmv5 ignores":          {LMV5, ignoring, frame(1, 4, 98, 8), silence, ""},
		"old lmv5 has 82":           {LMV5, ignoring, frame(1, 3, 82, 1), served, ""},
		"lmv3 undefined":            {LMV3, still, frame(1, 3, 2, 2), served, ""},
		"lmv3 write 68":             {LMV3, still, frame(1, 16, 68, 2, 0, 0), silence, WriteToReadOnly},
		"lmv3 write fuel 1":         {LMV3, still, frame(1, 6, 85, 0), silence, WriteToReadOnly},
		"lmv26 write fuel 1":        {LMV26, still, frame(1, 6, 85, 0), served, ""},
		"lmv3 half a counter":       {LMV3, still, frame(1, 6, 56, 0), silence, SplitValue},
		"lmv6 defined in the lmv5":  {LMV6, still, frame(1, 3, 0, 16), served, ""},
		"lmv6 undefined":            {LMV6, still, frame(1, 3, 1305, 3), 2, NeverAskAddress},
		"lmv6 write 44":             {LMV6, still, frame(1, 6, 44, 1), 2, WriteToReadOnly},
		"tr440 function 4":          {TR440, still, frame(1, 4, 0, 1), 1, UnsupportedFunction},
		"tr440 function 6":          {TR440, still, frame(1, 6, 0, 1), 1, UnsupportedFunction},
		"tr440 past the end":        {TR440, still, frame(1, 3, 0x3B, 2), 2, ""},
		"tr440 write sensor 2":      {TR440, still, frame(1, 16, 0x29, 1, 1), 2, WriteToReadOnly},
		"nvav input as holding":     {NVAVM2, still, frame(1, 3, 1, 1), 2, NeverAskAddress},
		"nvav factory registers":    {NVAVM2, still, frame(1, 4, 61440, 1), 2, NeverAskAddress},
		"nvav 126 words":            {NVAVM2, still, frame(1, 4, 1, 126), 3, TooManyWords},
		"nvav 101 %":                {NVAVM2, still, frame(1, 6, 4097, 101), 3, ValueOutOfRange},
		"old nvav":                  {NVAVM2, refusing, frame(1, 3, 4096, 29), 2, ""},
		"generic past 65535":        {Generic, still, frame(1, 3, 65535, 2), 2, NeverAskAddress},
		"no words":                  {Generic, still, frame(1, 3, 0, 0), 3, DamagedRequest},
		"unusual function":          {TR440, still, appendCRC([]byte{1, 17}), 1, UnsupportedFunction},
		"another unit":              {TR440, still, frame(2, 3, 0, 1), silence, ""},
		"broadcast":                 {LMV5, still, frame(0, 6, 41, 1), silence, Broadcast},
		"the manual's swapped CRC ": {LMV5, still, unhex("0B 03 0006 0002 A024"), silence, DamagedRequest},
	} {
		t.Run(name, func(t *testing.T) {
			with(t, c.family, c.options, func(m master) {
				got := silence
				if reply := m.ask(c.request); reply != nil {
					got = int(reply[2]) * int(reply[1]>>7)
				}
				if got != c.exception {
					m.Errorf("got %d, want %d (-1 is silence, 0 an answer)", got, c.exception)
				}
				m.expectBroken(slices.DeleteFunc([]Rule{c.rule}, func(r Rule) bool { return r == "" })...)
			})
		})
	}
}

func TestReplyTimes(t *testing.T) {
	for _, c := range []struct {
		family         Family
		line           LineOptions
		address, count uint16
		bits           int
		handling       time.Duration
	}{
		{LMV5, LineOptions{}, 0, 1, 11, 25 * ms},
		{LMV5, LineOptions{}, 0, 2, 11, 50 * ms},
		{LMV5, LineOptions{}, 0, 4, 11, 75 * ms},
		{LMV5, LineOptions{}, 0, 6, 11, 95 * ms},
		{LMV5, LineOptions{Parity: NoParity}, 0, 16, 10, 175 * ms},
		{LMV5, LineOptions{}, 0, 20, 11, 225 * ms},
		{LMV3, LineOptions{}, 0, 1, 11, 50 * ms},
		{LMV3, LineOptions{}, 0, 13, 11, 85 * ms},
		{LMV3, LineOptions{}, 0, 20, 11, 120 * ms},
		{LMV6, LineOptions{Parity: NoParity, StopBits: 2}, 0, 20, 11, 50 * ms},
		{LMV6, LineOptions{}, 2000, 1, 11, 2000 * ms},
		{TR440, LineOptions{}, 0, 60, 11, 20 * ms},
		{NVAVM2, LineOptions{}, 4096, 30, 11, 15 * ms},
		{LMV5, LineOptions{Instant: true}, 0, 20, 0, 0},
		{Generic, LineOptions{}, 0, 60, 0, 0},
	} {
		onLine(t, c.line, func() []*Device { return []*Device{MustDevice(c.family, 1, still)} }, func(m master) {
			start := time.Now()
			m.send(frame(1, 3, c.address, c.count))
			characters := 8 + len(m.receive())
			want := c.handling + time.Duration(characters*c.bits)*time.Second/19200
			if took := time.Since(start); (took - want).Abs() > time.Microsecond {
				m.Errorf("%+v: took %s, want %s", c, took, want)
			}
		})
	}
}

func TestSilenceIsOwedByTheWholeLine(t *testing.T) {
	for family, owed := range map[Family]time.Duration{LMV5: 20 * ms, LMV3: 50 * ms, NVAVM2: 50 * ms, LMV6: 2 * ms, TR440: 2 * ms} {
		devices := func() []*Device { return []*Device{MustDevice(family, 1, still), MustDevice(TR440, 2, still)} }
		onLine(t, LineOptions{}, devices, func(m master) {
			for _, wait := range []time.Duration{owed, owed - 100*time.Microsecond} {
				m.expectBroken()
				m.send(frame(1, 3, 4096*bit(0, family == NVAVM2), 1))
				m.receive()
				time.Sleep(wait)
				m.ask(frame(2, 3, 0, 1))
			}
			m.expectBroken(SilenceNotKept)
		})
	}
}

func TestRequestsOnABusyLineAreLost(t *testing.T) {
	for rule, after := range map[Rule]time.Duration{RequestDuringHandling: 100 * ms, RequestDuringReply: 240 * ms} {
		with(t, LMV5, still, func(m master) {
			m.send(frame(1, 3, 0, 20))
			time.Sleep(after)
			reply := m.ask(frame(1, 3, 0, 1))
			if intact := crc16(reply) == 0; len(reply) != 45 || intact != (rule == RequestDuringHandling) || m.receive() != nil {
				m.Errorf("%s: got % X", rule, reply)
			}
			m.expectBroken(rule)
		})
	}
}

func TestRequestsInPiecesAndAfterAFragment(t *testing.T) {
	with(t, LMV5, still, func(m master) {
		request := frame(1, 3, 0, 1)
		m.send(request[:3])
		if m.ask(request[3:]) == nil {
			m.Error("no reply to a request in two pieces")
		}
		m.expectBroken()
		m.send(request[:5])
		m.expect(0, 60)
		m.expectBroken(DamagedRequest)
	})
}

func TestWireFaults(t *testing.T) {
	request, good := frame(1, 3, 0, 1), appendCRC(unhex("01 03 02 003C"))
	for kind, want := range map[FaultKind][][]byte{
		NoFault:       {good},
		Drop:          nil,
		Late:          {good},
		Doubled:       {good, good},
		CutShort:      {good[:4]},
		Damaged:       {slices.Concat(unhex("01 03 02 0038"), good[5:])},
		TrailingNoise: {slices.Concat(good, noise)},
		LeadingNoise:  {slices.Concat(noise, good)},
		OtherUnit:     {appendCRC(unhex("02 03 02 0169"))},
		Echo:          {request, good},
	} {
		with(t, LMV5, still, func(m master) {
			exchanges := m.line.Record()
			m.line.SetFault(func(Request) WireFault { return WireFault{Kind: kind, Delay: time.Second} })
			m.send(request)
			var got [][]byte
			for reply := m.receive(); reply != nil; reply = m.receive() {
				got = append(got, reply)
			}
			if !slices.EqualFunc(got, want, bytes.Equal) {
				m.Errorf("%s: got % X, want % X", kind, got, want)
			}
			if seen := exchanges(); len(seen) != 1 || seen[0].Fault.Kind != kind || slices.Equal(seen[0].Words, []uint16{60}) == (kind == Drop) {
				m.Errorf("%s: observed %+v", kind, seen)
			}
			m.expectBroken()
		})
	}
}

func TestTheLineServesOthersWhileAReplyIsLate(t *testing.T) {
	with(t, LMV5, still, func(m master) {
		exchanges := m.line.Record()
		m.line.SetFault(func(r Request) WireFault {
			return WireFault{Kind: FaultKind(bit(0, r.Covers(0))) * Late, Delay: 2 * time.Second}
		})
		m.send(frame(1, 3, 0, 1))
		time.Sleep(500 * ms)
		m.expect(10, 634)
		if late := m.receive(); !bytes.Equal(late, appendCRC(unhex("01 03 02 003C"))) {
			m.Errorf("got % X", late)
		}
		if e := exchanges()[1]; e.Address != 0 || e.Replied.Sub(e.Time).Round(ms) != 2034*ms {
			m.Errorf("observed %+v", e)
		}
		m.expectBroken()
	})
}

func TestAStalledMachineBlamesNobody(t *testing.T) {
	with(t, LMV5, still, func(m master) {
		m.line.stalls.note(time.Now())
		time.Sleep(time.Second)
		m.ask(slices.Concat(frame(1, 3, 0, 1), frame(1, 3, 0, 1)))
		m.expectBroken()
	})
}

func TestWriteModesAndTheLog(t *testing.T) {
	with(t, LMV5, still, func(m master) {
		m.device.SetWriteMode(AcknowledgeOnly)
		m.write(47, 70)
		m.expect(47, 80)
		m.device.SetWriteMode(ApplySilently)
		if reply := m.ask(frame(1, 6, 47, 71)); reply != nil {
			m.Errorf("got % X", reply)
		}
		m.expect(47, 71)
		m.device.SetWriteMode(ApplyAndAcknowledge)
		m.device.Set(Input, 47, 5)
		m.expect(47, 5)
		m.write(47, 72, 60)
		m.expect(47, 72, 60)
		m.ask(frame(1, 16, 47, 2, 73, 9999)) // One bad word spoils the whole write.
		m.write(45, 500)
		m.expect(47, 72, 60)

		var accepted []bool
		for _, w := range m.device.Writes() {
			accepted = append(accepted, w.Accepted)
		}
		if !slices.Equal(accepted, []bool{false, true, true, false, true}) {
			m.Errorf("accepted %v", accepted)
		}
	})
}

func FuzzAnyRequest(f *testing.F) {
	f.Add(unhex("03 0000 0014"))
	f.Add(unhex("10 0032 0003 06 001A 000C 0014"))
	f.Add(unhex("0F 0000 0009 02 FF01"))
	f.Add(unhex("06 FF80 0008"))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if len(pdu) == 0 || len(pdu) > largestPDU {
			return
		}
		for _, family := range Families() {
			r := parseRequest(time.Now(), 1, pdu)
			if a := MustDevice(family, 1, still).answer(r); !a.silent && len(appendReply(nil, r, a.words, a.exception)) > largestPDU {
				t.Errorf("%s: the reply to % X is too long", family, pdu)
			}
		}
	})
}
