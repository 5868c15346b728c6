package devicemaps

import (
	"cmp"
	"math"
	"slices"
)

// Layout holds the less usual ways in which a value lies in the device.
type Layout struct {
	// LowBit and Bits give the field that holds the value, counted after the byte order. Bits is 0 if it fills its words.
	LowBit, Bits int
	// Addresses, if not nil, lists words that are not neighbours, the highest first.
	// Point.Address is then the lowest of them, or the first if they are Apart.
	Addresses []int
	// Apart says that no one request may hold all of Addresses.
	Apart bool
	// WriteAddress, if not nil, is where the point is written.
	WriteAddress *int
	// Parts are the numbers that make up a date or a time, in their order on the wire.
	// Each has a word, or if Packed a byte, and is in BCD if BCDParts.
	Parts            []Part
	Packed, BCDParts bool
	// CharsPerWord is 1 or 2 for a string, or 0 to detect it from the words.
	CharsPerWord int
}

// Part is one number of a date or a time.
type Part uint8

// The parts. Year is written with two digits. FullYear is written with four, and always has a whole word.
const (
	Year Part = iota
	Month
	Day
	Hour
	Minute
	Second
	FullYear
	Skip
)

var partNames = []string{"year", "month", "day", "hour", "minute", "second", "full_year", "skip"}

// ReadWords returns how many addresses, from Address on, one read of the point covers.
func (p *Point) ReadWords() int {
	if p.Addresses == nil {
		return p.Words
	}
	last := p.Address
	for _, address := range p.Addresses {
		if !p.Apart {
			last = max(last, address)
		}
	}
	return last - p.Address + 1
}

// WrittenAt returns the table and the address that a write goes to.
func (p *Point) WrittenAt() (Table, int) {
	switch {
	case p.WriteAddress == nil:
		return p.Table, p.Address
	case p.Table.IsBits():
		return Coil, *p.WriteAddress
	}
	return Holding, *p.WriteAddress
}

// RawRange returns the raw values that a whole number can have. That of a u64 ends where int64 does.
func (p *Point) RawRange() Span {
	width := p.width()
	if bits, base := p.Type.Digits(); bits > 0 {
		highest := int64(1)<<bits - 1 // the highest word of a mod10k may be any number
		if p.Type.is(bcd) {
			highest = 9
		}
		for range width/bits - 1 {
			highest = highest*int64(base) + int64(base) - 1
		}
		return Span{0, highest}
	}
	return rangeOfBits(width, p.Type.Signed())
}

// width returns how many bits the value has.
func (p *Point) width() int { return cmp.Or(p.Bits, p.wordBits()) }

func (p *Point) wordBits() int { return 16 * min(p.Words, 4) }

func rangeOfBits(width int, signed bool) Span {
	if signed {
		return Span{-1 << (width - 1), 1<<(width-1) - 1}
	}
	return Span{0, int64(min(uint64(math.MaxUint64)>>(64-width), math.MaxInt64))}
}

// ScaleBy names the points that hold a further scale: a value is multiplied by each
// of Factors, and by 10 to the power of PowerOfTen, which may be nil.
type ScaleBy struct {
	PowerOfTen *Point
	Factors    []*Point
}

// Has reports whether p is one of the points. A nil ScaleBy has none.
func (s *ScaleBy) Has(p *Point) bool {
	return s != nil && (p == s.PowerOfTen || slices.Contains(s.Factors, p))
}

// Fractions are those of a float's sentinels, valid values and zeros that are no whole numbers.
type Fractions struct {
	// Sentinels has the narrowest first.
	Sentinels   []FloatSentinel
	Valid, Zero []FloatSpan
}

// FloatSpan is a range of values, both ends included.
type FloatSpan struct{ From, To float64 }

// Contains reports whether the value is in the span.
func (s FloatSpan) Contains(value float64) bool { return s.From <= value && value <= s.To }

// FloatSentinel is a range of a float's values that stands for a quality.
type FloatSentinel struct {
	FloatSpan
	Quality Quality
}
