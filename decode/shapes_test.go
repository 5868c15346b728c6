package decode_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

var orders = []string{"abcd", "cdab", "badc", "dcba"}

func pointWith(t testing.TB, keys string) (*decode.Decoder, *devicemaps.Point) {
	m, err := devicemaps.Parse("m.yaml", []byte("{name: m, points: [{name: p, address: 0, access: rw, "+keys+"}]}"))
	if err != nil {
		t.Fatal(keys, err)
	}
	return decode.New(m.Points, nil), m.Points[0]
}

// onWire turns a number in binary digits, the highest first, into words in an order.
func onWire(binary, order string) (words []uint16) {
	for digits := range slices.Chunk([]byte(binary), 16) {
		if order == "badc" || order == "dcba" {
			digits = slices.Concat(digits[8:], digits[:8])
		}
		word, _ := strconv.ParseUint(string(digits), 2, 16)
		words = append(words, uint16(word))
	}
	if order == "cdab" || order == "dcba" {
		slices.Reverse(words)
	}
	return words
}

// The expected values come from cutting strings of binary digits, which shares nothing with the decoder.
func TestAnyFieldReadsAndWritesOnlyItsOwnBits(t *testing.T) {
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 0))
		width, sign, order := 16*(1+random.IntN(4)), "us"[random.IntN(2):][:1], orders[random.IntN(4)]
		low := random.IntN(width)
		count := 1 + random.IntN(min(width-low, 52))
		keys := fmt.Sprintf("type: %s%d, bits: %d..%d, order: %s", sign, width, low, low+count-1, order)
		d, p := pointWith(t, keys)
		held, other := fmt.Sprintf("%064b", random.Uint64())[:width], fmt.Sprintf("%064b", random.Uint64())[:width]
		from, to := width-low-count, width-low
		want, _ := new(big.Int).SetString(held[from:to], 2)
		if sign == "s" && held[from] == '1' {
			want.Sub(want, new(big.Int).Lsh(big.NewInt(1), uint(count)))
		}
		if got := d.DecodeWords(p, onWire(held, order)).String(); got != want.String() {
			t.Fatalf("{%s} reads %s as %s, want %s", keys, held, got, want)
		}
		words, _, err := d.Encode(p, want.String(), decode.Metric)
		if err != nil {
			t.Fatalf("{%s} refuses %s: %v", keys, want, err)
		}
		if merged, ok := decode.Merge(p, onWire(other, order), words); !ok || !slices.Equal(merged, onWire(other[:from]+held[from:to]+other[to:], order)) {
			t.Fatalf("{%s}: writing %s into %s gives %016b", keys, want, other, merged)
		}
	}
}

func TestDecimalTypesRoundTrip(t *testing.T) {
	for name, words := range map[string]int{"bcd16": 1, "bcd32": 2, "mod10k32": 2, "mod10k48": 3, "mod10k64": 4} {
		for _, order := range orders {
			d, p := pointWith(t, "type: "+name+", order: "+order)
			for seed := range uint64(200) {
				digits, binary := fmt.Sprintf("%016d", rand.New(rand.NewPCG(seed, 0)).Int64N(9e15))[16-4*words:], ""
				for group := range slices.Chunk([]byte(digits), 4) {
					word, _ := strconv.ParseUint(string(group), map[bool]int{true: 16, false: 10}[strings.HasPrefix(name, "bcd")], 16)
					binary += fmt.Sprintf("%016b", word)
				}
				number, _ := strconv.Atoi(digits)
				want := strconv.Itoa(number)
				written, _, err := d.Encode(p, want, decode.Metric)
				if got := d.DecodeWords(p, onWire(binary, order)).String(); got != want || err != nil || !slices.Equal(written, onWire(binary, order)) {
					t.Fatalf("%s %s: %s reads as %s, and is written as %04X: %v", name, order, want, got, written, err)
				}
			}
		}
	}
}

func TestEveryHalfFloatRoundTrips(t *testing.T) {
	d, p := pointWith(t, "type: f16")
	for word := uint16(1); word < 0x7C00; word++ {
		text := d.DecodeWords(p, []uint16{word}).String()
		if words, _, err := d.Encode(p, text, decode.Metric); err != nil || words[0] != word {
			t.Fatalf("%04X reads as %s, which is written as %04X: %v", word, text, words, err)
		}
	}
}

func TestTimesRoundTripWithTheirPartsInAnyOrder(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		at := time.Date(2000, 1, 1, 0, 0, random.IntN(99*365*86400/2)*2, 0, time.UTC)
		parts := [][2]string{{"year", "06"}, {"month", "01"}, {"day", "02"}, {"hour", "15"}, {"minute", "04"}, {"second", "05"}}
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		partBits, bcd, order := 8<<random.IntN(2), random.IntN(2) == 1, orders[2*random.IntN(2)]
		var names []string
		binary := ""
		for _, part := range parts {
			number, _ := strconv.ParseUint(at.Format(part[1]), map[bool]int{true: 16, false: 10}[bcd], 16)
			names, binary = append(names, part[0]), binary+fmt.Sprintf("%0*b", partBits, number)
		}
		keys := fmt.Sprintf("type: datetime, parts: [%s], words: %d, bcd: %t, order: %s", strings.Join(names, ", "), len(binary)/16, bcd, order)
		checkRoundTrip(t, keys, onWire(binary, order), at.Format("2006-01-02T15:04:05"))
	}
}

func TestStringsAndUnixTimesRoundTrip(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		order, perWord, length := orders[random.IntN(4)], 1+random.IntN(2), 1+random.IntN(8)
		text, binary := "", ""
		for range 1 + random.IntN(length*perWord) {
			char := '!' + random.Int32N('~'-' ')
			text, binary = text+string(char), binary+fmt.Sprintf("%0*b", 16/perWord, char)
		}
		binary += strings.Repeat("0", 16*length-len(binary))
		textOrder := orders[2*random.IntN(2)] // the words of a text always come in order
		checkRoundTrip(t, fmt.Sprintf("type: string, words: %d, chars_per_word: %d, order: %s", length, perWord, textOrder), onWire(binary, textOrder), text)

		at, width := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Unix()+random.Int64N(99*365*86400), 32<<random.IntN(2)
		checkRoundTrip(t, fmt.Sprintf("type: unix%d, order: %s", width, order), onWire(fmt.Sprintf("%0*b", width, at), order), time.Unix(at, 0).UTC().Format(time.RFC3339))
	}
}

func checkRoundTrip(t *testing.T, keys string, words []uint16, want string) {
	t.Helper()
	d, p := pointWith(t, keys)
	written, _, err := d.Encode(p, want, decode.Metric)
	if got := d.DecodeWords(p, words).String(); got != want || err != nil || !slices.Equal(written, words) {
		t.Fatalf("{%s}: %s reads as %s, and is written as %04X: %v", keys, want, got, written, err)
	}
}

func TestNoTypeAllocatesForASample(t *testing.T) {
	all := []string{"type: string, words: 20", "type: s8, bits: 0..7", "display: hex"}
	for each := range devicemaps.Unix64 + 1 {
		if each != devicemaps.String && each != devicemaps.S8 {
			all = append(all, "type: "+each.String())
		}
	}
	for _, keys := range all {
		d, p := pointWith(t, keys)
		words := slices.Repeat([]uint16{1}, p.Words)
		if p.Hex || p.Type == devicemaps.String {
			words[0] = 0x4142
		} else if p.Type == devicemaps.Unix64 {
			words[0], words[1] = 0, 0
		}
		var s decode.Sample
		if allocations := testing.AllocsPerRun(10, func() { s = d.DecodeWords(p, words) }); allocations > 0 || !s.Good() {
			t.Errorf("{%s} reads %s with %v allocations", keys, s, allocations)
		}
	}
}

func TestNoShapeAllocatesForASample(t *testing.T) {
	m := load(t, "maps/shapes.yaml")
	d, words := decode.New(m.Points, nil), slices.Repeat([]uint16{1}, 100)
	samples := d.Decode(nil, m.Points, 0, words)
	if allocations := testing.AllocsPerRun(10, func() { d.Decode(samples[:0], m.Points, 0, words) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestATextFollowsItsWordsInAReusedBuffer(t *testing.T) {
	d, p := pointWith(t, "type: string, words: 2")
	words := make([]uint16, 2)
	for _, want := range []string{"abcd", "abcd", "abce", "invalid", "abcd"} {
		clear(words)
		if want != "invalid" {
			words[0], words[1] = uint16(want[0])<<8|uint16(want[1]), uint16(want[2])<<8|uint16(want[3])
		}
		if got := d.DecodeWords(p, words).String(); got != want {
			t.Errorf("%04X reads as %s, want %s", words, got, want)
		}
	}
}
