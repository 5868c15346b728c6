package decode

import (
	"math/bits"

	"modbus-collector/devicemaps"
)

// Every number takes the same steps: its words are joined in their order, its field is cut out,
// and that is read as binary or as decimal digits. Writing takes them backwards.

// joinWords returns a number's words as one.
func joinWords(p *devicemaps.Point, words []uint16) (joined uint64) {
	for i := range words {
		joined = joined<<16 | uint64(swapped(p, words[wordIndex(p, i)]))
	}
	return joined
}

func splitWords(p *devicemaps.Point, joined uint64) []uint16 {
	words := make([]uint16, p.Words)
	for i := range words {
		words[wordIndex(p, i)] = swapped(p, uint16(joined>>(16*(p.Words-1-i))))
	}
	return words
}

// wordIndex returns where a number's i-th word stands, counted from the most significant.
func wordIndex(p *devicemaps.Point, i int) int {
	if p.LowWordFirst {
		return p.Words - 1 - i
	}
	return i
}

// swapped swaps a word's bytes, to or from the wire, if the point's order asks for it.
func swapped(p *devicemaps.Point, word uint16) uint16 {
	if p.SwapBytes && !p.Table.IsBits() {
		return bits.ReverseBytes16(word)
	}
	return word
}

func widthOf(p *devicemaps.Point) int {
	if p.Bits > 0 {
		return p.Bits
	}
	return 16 * p.Words
}

// cutBits returns so many bits from low on, as a signed number if the type is one.
func cutBits(t devicemaps.Type, joined uint64, low, width int) int64 {
	spare := uint(64-width) % 64
	top := joined >> (uint(low) % 64) << spare
	if t.Signed() {
		return int64(top) >> spare
	}
	return int64(top >> spare)
}

// fromDigits is not ok if a digit is no digit.
func fromDigits(t devicemaps.Type, field uint64, width int) (number int64, ok bool) {
	digitBits, base := t.Digits()
	for low := width - digitBits; low >= 0; low -= digitBits {
		digit := field >> low & (1<<digitBits - 1)
		if isHighestWord := digitBits == 16 && low == width-16; digit >= base && !isHighestWord {
			return 0, false
		}
		number = number*int64(base) + int64(digit)
	}
	return number, true
}

func toDigits(t devicemaps.Type, number uint64, width int) (field uint64) {
	digitBits, base := t.Digits()
	for low := 0; low < width-digitBits; low += digitBits {
		field, number = field|number%base<<low, number/base
	}
	return field | number<<(width-digitBits)
}

// wordsOf returns the words that hold a raw value, which must fit. All bits outside its field are 0.
func wordsOf(p *devicemaps.Point, raw uint64) []uint16 {
	width := widthOf(p)
	if digitBits, _ := p.Type.Digits(); digitBits > 0 {
		raw = toDigits(p.Type, raw, width)
	}
	return splitWords(p, uint64(cutBits(devicemaps.U64, raw, 0, width))<<p.LowBit)
}

// Merge returns the words that a device holds now, with the point's own bits taken from those that Encode gave.
// It is not ok if the words held are a sentinel, since their other bits then mean nothing.
func Merge(p *devicemaps.Point, held, encoded []uint16) (merged []uint16, ok bool) {
	mask, sentinels := uint64(1<<p.Bits-1)<<p.LowBit, p.WordSentinels
	if p.Bit >= 0 {
		mask, sentinels = 1<<p.Bit, p.Sentinels
	} else if p.Bits == 0 {
		return encoded, true
	}
	joined := joinWords(p, held)
	return splitWords(p, joined&^mask|joinWords(p, encoded)&mask),
		qualityOf(sentinels, cutBits(p.Type, joined, 0, 16*p.Words)) == devicemaps.Good
}

// qualityOf returns the quality of the first sentinel that holds a raw value, or else Good.
func qualityOf(sentinels []devicemaps.Sentinel, raw int64) devicemaps.Quality {
	for _, sentinel := range sentinels {
		if sentinel.Contains(raw) {
			return sentinel.Quality
		}
	}
	return devicemaps.Good
}
