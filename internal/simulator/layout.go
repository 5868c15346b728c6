package simulator

import "math"

type location struct {
	table   Table
	address uint16
}

// layout is a manual's address table: the value that each defined word belongs to. A nil layout allows everything.
type layout map[location]*register

type register struct {
	first, words uint16
	access       access
	valid        check
}

type access uint8

const (
	by6 access = 1 << iota
	by16
	indivisible // a 32-bit value, which a read must not split
	byEither    = by6 | by16
)

type check func(words []uint16) bool

func (l layout) define(table Table, first, words uint16, access access, valid check) {
	r := &register{first, words, access, valid}
	for i := range words {
		l[location{table, first + i}] = r
	}
}

func (l layout) readOnly(table Table, first, last uint16) {
	for address := first; address <= last; address++ {
		l.define(table, address, 1, 0, nil)
	}
}

func (l layout) readOnlyWords(addresses ...uint16) {
	for _, address := range addresses {
		l.readOnly(Holding, address, address)
	}
}

func (l layout) settings(access access, valid check, addresses ...uint16) {
	for _, address := range addresses {
		l.define(Holding, address, 1, access, valid)
	}
}

func (l layout) longs(access access, valid check, addresses ...uint16) {
	for _, address := range addresses {
		l.define(Holding, address, 2, access|indivisible, valid)
	}
}

// between checks a signed word.
func between(low, high int) check {
	return func(words []uint16) bool { return signed(words[0]) >= low && signed(words[0]) <= high }
}

func longUpTo(high uint32) check { return func(words []uint16) bool { return long(words) <= high } }

func orInvalid(valid check) check {
	return func(words []uint16) bool { return words[0] == invalidOutput || valid(words) }
}

func signed(word uint16) int { return int(int16(word)) }

// long joins two words, the low one first.
func long(words []uint16) uint32 { return uint32(words[0]) | uint32(words[1])<<16 }

// half gives word 0 (low) or 1 (high) of a whole number.
func half(value float64, index uint16) uint16 { return uint16(uint32(value) >> (16 * index)) }

// whole rounds to a word, in two's complement if negative.
func whole(value float64) uint16 { return uint16(int32(math.Round(value))) }

func tenths(value float64) uint16 { return whole(10 * value) }

func bit(position int, set bool) uint16 {
	if set {
		return 1 << position
	}
	return 0
}

func putText(words []uint16, text string) {
	for i := range len(text) {
		words[i/2] |= uint16(text[i]) << (8 * (1 - i%2))
	}
}

func clamp(value, low, high float64) float64 { return min(max(value, low), high) }

func fahrenheit(celsius float64) float64 { return celsius*1.8 + 32 }

func celsius(fahrenheit float64) float64 { return (fahrenheit - 32) / 1.8 }
