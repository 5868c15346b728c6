package store

import (
	"cmp"
	"slices"
)

// span is the sequence numbers from the first to the last.
type span [2]int64

func (s span) first() int64 { return s[0] }
func (s span) last() int64  { return s[1] }

// sequenceSet is a set of sequence numbers, as sorted spans that do not touch. Its methods do not change it.
// Its JSON is part of the store's format.
type sequenceSet []span

// search returns the place of the first span that ends at or after a number.
func (s sequenceSet) search(sequence int64) int {
	i, _ := slices.BinarySearchFunc(s, sequence, func(a span, n int64) int { return cmp.Compare(a.last(), n) })
	return i
}

func (s sequenceSet) has(sequence int64) bool {
	i := s.search(sequence)
	return i < len(s) && s[i].first() <= sequence
}

// with returns the set with the numbers from first to last.
func (s sequenceSet) with(first, last int64) sequenceSet {
	if first > last {
		return s
	}
	from := s.search(first - 1)
	to := from
	for ; to < len(s) && s[to].first() <= last+1; to++ {
		first = min(first, s[to].first())
		last = max(last, s[to].last())
	}
	return slices.Concat(s[:from], sequenceSet{{first, last}}, s[to:])
}

// skip returns the last of the numbers that follow one without a gap, or that one itself.
func (s sequenceSet) skip(after int64) int64 {
	if s.has(after + 1) {
		return s[s.search(after+1)].last()
	}
	return after
}

// through returns the number up to which the set has all.
func (s sequenceSet) through() int64 { return s.skip(0) }

// highest is 0 for an empty set.
func (s sequenceSet) highest() int64 {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1].last()
}

// gaps returns the numbers from 1 to last that the set lacks.
func (s sequenceSet) gaps(last int64) (gaps []span) {
	next := int64(1)
	for _, present := range s {
		if end := min(present.first()-1, last); next <= end {
			gaps = append(gaps, span{next, end})
		}
		next = present.last() + 1
	}
	if next <= last {
		gaps = append(gaps, span{next, last})
	}
	return gaps
}
