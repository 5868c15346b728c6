package listen

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/base/frame"
)

func bytesOf(words ...uint16) (bytes []byte) {
	for _, word := range words {
		bytes = binary.BigEndian.AppendUint16(bytes, word)
	}
	return bytes
}

func request(unit byte, address, count uint16) []byte {
	return frame.Frame{Unit: unit, Function: 3, Data: bytesOf(address, count)}.AppendRTU(nil)
}

func reply(unit byte, words ...uint16) []byte {
	return frame.Frame{Unit: unit, Function: 3, Data: append([]byte{byte(2 * len(words))}, bytesOf(words...)...)}.AppendRTU(nil)
}

// ear feeds a line, in pieces of a size, and keeps the reads that it gives.
type ear struct {
	Line
	now   time.Time
	piece func() int
	reads []Exchange
}

func newEar(piece int) *ear { return &ear{now: time.Unix(1e9, 0), piece: func() int { return piece }} }

func (e *ear) hear(after time.Duration, bytes []byte) {
	e.now = e.now.Add(after)
	e.take(nil)
	for len(bytes) > 0 {
		n := min(e.piece(), len(bytes))
		e.take(bytes[:n])
		bytes = bytes[n:]
	}
}

func (e *ear) take(bytes []byte) {
	for _, x := range e.Hear(bytes, e.now) {
		if x.Outcome == Answered && !x.IsWrite() {
			e.reads = append(e.reads, x)
		}
	}
}

func (e *ear) result() string {
	e.hear(10*time.Second, nil)
	var reads []string
	for _, x := range e.reads {
		reads = append(reads, fmt.Sprint(x.Address, "=", strings.Trim(fmt.Sprint(x.Words), "[]")))
	}
	return strings.Join(reads, " ")
}

// play hears a script, a step every 30 ms. ?7 asks for register 7, =5 answers 5, and 7=5 does both.
// A ! damages the frame, a ~ cuts it short, and a < has it come at once.
// .. is the master's timeout, ... a long pause, | a lost port, x an exception, and 0 a stray zero.
func (e *ear) play(script string) {
	number := func(text string) uint16 {
		n, _ := strconv.Atoi(text)
		return uint16(n)
	}
	for step := range strings.FieldsSeq(script) {
		step, damaged := strings.CutSuffix(step, "!")
		step, cut := strings.CutSuffix(step, "~")
		step, atOnce := strings.CutPrefix(step, "<")
		var bytes []byte
		switch address, value, isReply := strings.Cut(step, "="); {
		case step == "..":
			e.hear(time.Second, nil)
		case step == "...":
			e.hear(10*time.Second, nil)
		case step == "|":
			e.Interrupted(e.now)
		case step == "0":
			bytes = []byte{0}
		case step == "x":
			bytes = frame.Frame{Unit: 1, Function: 0x83, Data: []byte{2}}.AppendRTU(nil)
		case !isReply:
			bytes = request(1, number(step[1:]), 1)
		case address != "":
			e.hear(30*time.Millisecond, request(1, number(address), 1))
			fallthrough
		default:
			bytes = reply(1, number(value))
		}
		if damaged {
			bytes[4] ^= 0x10
		}
		if cut {
			bytes = bytes[:4]
		}
		if !atOnce {
			e.hear(30*time.Millisecond, nil)
		}
		e.hear(0, bytes)
	}
}

func TestPairing(t *testing.T) {
	for name, c := range map[string]struct{ script, want string }{
		"clean":                           {"1=10 2=20 1=11", "1=10 2=20 1=11"},
		"starts at a reply":               {"=5 1=10", "1=10"},
		"stray zeros":                     {"0 ?1 0 =10 0 ?2 0 0 =20 0", "1=10 2=20"},
		"a damaged reply":                 {"?1 =10! 2=20", "2=20"},
		"a damaged request":               {"1=10 ?2! =20 3=30", "1=10 3=30"},
		"both damaged":                    {"?1 =10! ?2! =20", ""},
		"no reply, damaged request":       {"?1 .. ?2! =20", ""},
		"no reply, lost request":          {"1=10 2=20 ?1 .. =20", "1=10 2=20"},
		"damaged request, late reply":     {"1=10 2=20 ?1! .. ?2 =11", "1=10 2=20"},
		"a retry":                         {"?1 .. 1=10", "1=10"},
		"a retry, then the late reply":    {"?1 .. 1=10 ?2 =10", "1=10"},
		"a late reply":                    {"?1 .. ?2 =10 =20 ... 2=21", "2=21"},
		"a reply after the window":        {"?1 ... =10", ""},
		"a later reply":                   {"2=20 3=30 ?1 .. 3=30 2=20 ?3 =10 3=31 3=31", "2=20 3=30 2=20 3=31"},
		"late in every round":             {strings.Repeat("?1 .. ?2 =10 ?3 =20 =30 ... ", 6), ""},
		"one behind for long":             {"1=10 2=20 ?1 .. " + strings.Repeat("2=10 1=20 ", 100), "1=10 2=20"},
		"a copy":                          {"1=10 ?2 =10 =20 2=20", "1=10 2=20"},
		"a copy puts replies behind":      {"1=10 2=10 3=20 =30", "1=10"},
		"a copy, and the last is lost":    {"1=10 2=20 3=30 2=10 ?3 <=20", "1=10 2=20 3=30"},
		"a copy, and then no reply":       {"1=10 2=20 2=10 ?3 ?3", "1=10 2=20"},
		"a copy, the real one damaged":    {"1=10 2=20 2=10 =20! .. .. 1=10", "1=10 2=20 1=10"},
		"a copy, the real one cut":        {"1=10 2=20 2=10 =20~", "1=10 2=20"},
		"a copy, the next one damaged":    {"1=10 2=20 2=10 ?3 =20! 1=10", "1=10 2=20 1=10"},
		"a copy, the port lost":           {"1=10 2=20 2=10 |", "1=10 2=20"},
		"a copy for a lost reply":         {"1=10 =10 ... 1=10 2=20 1=10 2=10 1=10 2=20", "1=10 1=10 2=20 1=10 1=10 2=20"},
		"equal values among copies":       {"1=0 =0 2=60 2=61 2=60 .. 1=0 2=0 1=0 2=0", "1=0 2=60 2=61 2=60 1=0 1=0 2=0"},
		"equal values long after a copy":  {"1=0 =0 " + strings.Repeat("... ", 61) + "2=60 1=0 2=0", "1=0 2=60 1=0 2=0"},
		"equal values, then noise":        {"1=0 2=60 2=0 ?1! .. 2=0 2=0", "1=0 2=60 2=0 2=0"},
		"equal values after noise":        {"1=0 2=60 ?1! =0 1=0 2=0", "1=0 2=60 1=0 2=0"},
		"equal values, stray zeros":       {"1=0 0 2=60 0 2=0 0 0", "1=0 2=60 2=0"},
		"a copy in the first round":       {"1=10 ?2 <=10 ?3 <=20 4=40 ... 2=20 3=30", "1=10 2=20 3=30"},
		"a copy, then a new value behind": {"1=10 2=20 3=30 ... 1=10 ?2 <=10 3=21 1=10 3=31", "1=10 2=20 3=30 1=10 1=10 3=31"},
		"equal values":                    {"1=0 2=60 1=0 2=0", "1=0 2=60 1=0 2=0"},
		"equal values after a miss":       {"1=0 2=60 ?2 .. 1=0 2=0 1=0 2=0 1=0 2=0", "1=0 2=60 1=0 2=0 1=0 2=0"},
		"an exception ends a request":     {"?1 x 2=20", "2=20"},
		"a late exception ends none":      {"?1 .. ?2 x ?1 =20", ""},
		"a register that is never there":  {strings.Repeat("?1 .. 2=20 3=30 ", 4) + "?1 .. 2=20 .. .. .. .. 3=31", "3=31"},
	} {
		for _, piece := range []int{1, 3, 300} {
			e := newEar(piece)
			e.play(c.script)
			if e.result() != c.want {
				t.Errorf("%s, in pieces of %d: got %q, want %q", name, piece, e.result(), c.want)
			}
		}
	}
}

func TestACopyWaitsForBytesThatAreNotYetUnderstood(t *testing.T) {
	e := newEar(1)
	e.play("1=10 2=20 2=10")
	e.hear(900*time.Millisecond, reply(1, 20)[:4])
	e.hear(200*time.Millisecond, nil)
	if e.result() != "1=10 2=20" {
		t.Errorf("got %q", e.result())
	}
}

// A frame and a zero have a right CRC too, so some replies start a request, and some requests a reply.
func TestFramesThatAreBothRequestAndReply(t *testing.T) {
	twoFaced := 0
	for n := range uint16(512) {
		for _, zero := range [][]byte{nil, {0}} {
			e := newEar(1)
			e.hear(0, slices.Concat(request(1, 9, 3), zero, reply(1, 1, 2, 3), zero, request(1, 0, 1), zero, reply(1, n<<8), zero))
			if want := fmt.Sprint("9=1 2 3 0=", n<<8); e.result() != want {
				t.Errorf("got %q, want %q", e.result(), want)
			}
		}
		for count := uint16(1); count < 20; count++ {
			e := newEar(1)
			e.hear(0, slices.Concat(request(1, 0, 2), reply(1, n<<8, count<<8|n&0xFF)))
			if want := fmt.Sprint("0=", n<<8, " ", count<<8|n&0xFF); e.result() != want {
				t.Errorf("got %q, want %q", e.result(), want)
			}
			if asked := request(byte(1+n%200), 512+n%256, count); asked[7] == 0 {
				twoFaced++
				e = newEar(1)
				e.hear(0, slices.Concat(request(asked[0], 0, 1), asked))
				if e.result() != "" {
					t.Errorf("the request % X passed for the reply %q", asked, e.result())
				}
			}
		}
	}
	if twoFaced == 0 {
		t.Error("no request had the form of a reply")
	}
}

func TestFramesInsideAReplyAreData(t *testing.T) {
	var words []uint16
	for pair := range slices.Chunk(slices.Concat(request(1, 7, 1), reply(1, 99), []byte{0}), 2) {
		words = append(words, binary.BigEndian.Uint16(pair))
	}
	e := newEar(1)
	e.hear(0, slices.Concat(request(1, 0, 8), reply(1, words...)))
	if len(e.reads) != 1 || !slices.Equal(e.reads[0].Words, words) {
		t.Errorf("got %q", e.result())
	}
}

// Each reply holds its own address, so a false pair shows. One thing goes wrong at a time, as often as one exchange in
// 30.
func TestNoFalseValueOnABadLine(t *testing.T) {
	asked, given := 0, 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		e := newEar(0)
		e.piece = func() int { return 1 + random.IntN(12) }
		var late []byte
		lateIn, registers := 0, 2+random.IntN(5)
		for turn := range 400 {
			address := uint16(turn % registers)
			question, answer := request(1, address, 1), reply(1, address<<8|uint16(turn/50))
			fault := random.IntN(240)
			if late != nil {
				fault = -1
			}
			switch fault {
			case 0:
				question = nil
			case 1:
				question[random.IntN(8)] ^= 1 << random.IntN(8)
			case 2:
				answer[random.IntN(7)] ^= 1 << random.IntN(8)
			case 3:
				answer = answer[:random.IntN(7)]
			case 4:
				answer = append(answer, byte(random.Uint32()), byte(random.Uint32()), byte(random.Uint32()))
			case 5, 6:
				late, lateIn, answer = answer, 1+random.IntN(20), nil
			case 7:
				late, lateIn = answer, 1+random.IntN(20)
			}
			e.hear(20*time.Millisecond, question)
			lateIn--
			if lateIn == -1 && late != nil {
				e.hear(10*time.Millisecond, late)
				late = nil
			}
			e.hear(30*time.Millisecond, answer)
			if len(answer) < 7 {
				e.hear(time.Second, nil)
			}
		}
		e.result()
		for _, x := range e.reads {
			if int(x.Words[0]>>8) != x.Address {
				t.Fatalf("seed %d: register %d has the value of %d at %s", seed, x.Address, x.Words[0]>>8, x.Time.Format("04:05.000"))
			}
		}
		asked, given = asked+400, given+len(e.reads)
	}
	t.Logf("%d of %d reads gave a value", given, asked)
	if given < asked/2 {
		t.Error("too few")
	}
}

// FuzzLine checks that any bytes, cut in any way, give only reads whose two frames are in them, and leave the line able
// to go on.
func FuzzLine(f *testing.F) {
	f.Add(slices.Concat(request(1, 0, 2), reply(1, 60, 634), request(1, 544, 16)), byte(3))
	f.Add(slices.Concat(frame.Frame{Unit: 1, Function: 16, Data: []byte{0, 45, 0, 1, 2, 1, 194}}.AppendRTU(nil), frame.Frame{Unit: 1, Function: 16, Data: bytesOf(45, 1)}.AppendRTU(nil)), byte(0))
	f.Add(slices.Concat(frame.Frame{Unit: 2, Function: 1, Data: bytesOf(768, 20)}.AppendRTU(nil), frame.Frame{Unit: 2, Function: 1, Data: []byte{3, 1, 0, 9}}.AppendRTU(nil)), byte(200))
	f.Fuzz(func(t *testing.T, input []byte, piece byte) {
		// Chance gives no right CRC, so the input is heard as it is, and again as frames that each have one.
		var framed []byte
		for rest := input; len(rest) > 3; {
			n := min(3+int(rest[0])%16, len(rest))
			framed, rest = frame.Frame{Unit: rest[0] >> 6, Function: rest[1], Data: rest[2:n]}.AppendRTU(framed), rest[n:]
		}
		for _, bytes := range [][]byte{input, framed} {
			e := newEar(1 + int(piece))
			e.hear(0, bytes)
			e.result()
			for _, x := range e.reads {
				asked := frame.Frame{Unit: byte(x.Unit), Function: byte(x.Function), Data: bytesOf(uint16(x.Address), uint16(x.Count))}.AppendRTU(nil)
				answered := frame.Frame{Unit: byte(x.Unit), Function: byte(x.Function), Data: append([]byte{byte(2 * x.Count)}, bytesOf(x.Words...)...)}.AppendRTU(nil)
				if _, after, found := strings.Cut(string(bytes), string(asked)); !found || len(x.Words) != x.Count || x.Function > 2 && !strings.Contains(after, string(answered)) {
					t.Fatalf("%+v is not in % X", x, bytes)
				}
			}
			e.reads = nil
			e.hear(0, slices.Concat(request(200, 5, 3), reply(200, 1, 2, 3), request(200, 5, 3), reply(200, 1, 2, 3)))
			if !strings.HasSuffix(e.result(), "5=1 2 3") {
				t.Fatalf("after % X, a clean exchange gives %q", bytes, e.result())
			}
		}
	})
}
