package listen

import (
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// pieces are the words of a value that the master reads in parts.
type pieces []piece

// piece is a word that has read the same from since until last.
type piece struct {
	asked       bool
	word        uint16
	since, last time.Time
}

// joinable reports whether a word of the point that reads the same twice has been the same in between.
// A counter only rises and a constant stays. Any other value may have gone away and come back.
func joinable(p *devicemaps.Point) bool {
	return p.Words > 1 && (p.Counter || p.Tier == devicemaps.Constant)
}

// addressesOf lists where a point's words are, in the order that the decoder takes them.
func addressesOf(p *devicemaps.Point) []int {
	if p.Addresses != nil {
		return p.Addresses
	}
	addresses := make([]int, p.Words)
	for i := range addresses {
		addresses[i] = p.Address + i
	}
	return addresses
}

// ask notes a read of some of the words, and reports whether all have now been asked for.
func (ps pieces) ask(addresses []int, e plan.Extent) bool {
	all := true
	for i, address := range addresses {
		ps[i].asked = ps[i].asked || e.Has(address)
		all = all && ps[i].asked
	}
	return all
}

// join takes a read of some of the words. It returns all of them if there was a moment at which each is known.
func (ps pieces) join(addresses []int, e plan.Extent, words []uint16, now time.Time) []uint16 {
	for i, address := range addresses {
		if !e.Has(address) {
			continue
		}
		if word := words[address-e.Address]; ps[i].since.IsZero() || ps[i].word != word {
			ps[i].word, ps[i].since = word, now
		}
		ps[i].last = now
	}
	joined := make([]uint16, len(ps))
	for i, a := range ps {
		for _, b := range ps {
			if a.since.IsZero() || a.since.After(b.last) {
				return nil
			}
		}
		joined[i] = a.word
	}
	return joined
}

func (ps pieces) forget() {
	for i := range ps {
		ps[i] = piece{asked: ps[i].asked}
	}
}
