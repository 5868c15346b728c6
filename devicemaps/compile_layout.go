package devicemaps

import (
	"cmp"
	"slices"
	"strings"
)

// layout compiles how a point's value lies in its words.
func (p *pointCompiler) layout() {
	p.Words = cmp.Or(p.Type.Words(), p.file.Words, 1)
	switch {
	case p.Table.IsBits():
		if p.Type != U16 && p.Type != Bool || p.file.Bit != nil || p.file.Bits != nil {
			p.Addf(p.file.At(), "%s is a single bit: leave out `type`, and `bit` on a coil or discrete input", p.Name)
		}
		p.Type, p.Words = Bool, 1
	case p.file.Bit != nil:
		p.bit()
	default:
		p.bitField()
	}
	p.parts()
	p.CharsPerWord = p.file.CharsPerWord
	if p.Type != String {
		p.CharsPerWord = 0
	} else if p.Writable {
		p.CharsPerWord = cmp.Or(p.CharsPerWord, 2) // a write has no words to detect it from
	}
	p.scatteredWords()
	_, writeAddress := p.WrittenAt()
	switch {
	case p.Type == String && p.file.Words == 0 && !p.file.Bad("words"):
		p.Addf(p.file.At(), "the string %s needs `words`, its length at two characters a word", p.Name)
	case p.file.Words != 0 && p.file.Words != p.Words:
		p.Addf(p.file.At("words"), "a %s has %d words; leave out `words`, or choose another type, such as u48 for 3 words",
			p.Type, p.Words)
	case p.Addresses == nil && max(p.Address, writeAddress)+p.Words > 0x10000:
		p.Addf(p.file.At("address"), "%s runs past the last address, 65535", p.Name)
	case p.Polled() && !p.limits.Supports(p.Table.ReadFunction()):
		p.Addf(p.file.At("table"), "%s needs function %d, which is not in limits.functions", p.Name, p.Table.ReadFunction())
	}
}

func (p *pointCompiler) bit() {
	switch {
	case p.file.Bits != nil:
		p.Addf(p.file.At("bits"), "%s has both `bit` and `bits`; keep one", p.Name)
	case !p.Type.is(unsigned, signed, boolean):
		p.Addf(p.file.At(), "%s is a single bit, which a %s does not have: leave out `type`, or give one such as u32",
			p.Name, p.Type)
	case *p.file.Bit >= 16*p.Words:
		p.Addf(p.file.At("bit"), "bit %d: a %s has bits 0 to %d; for a higher one, give a wider `type` such as u32",
			*p.file.Bit, p.Type, 16*p.Words-1)
	}
	p.Type, p.Bit = Bool, *p.file.Bit
}

func (p *pointCompiler) bitField() {
	isByte := p.Type == U8 || p.Type == S8
	if isByte {
		p.Bits = 8
	}
	if p.Type == S8 && p.Writable && p.file.Bits == nil {
		p.Addf(p.file.At(), "to write the s8 %s, say what the high byte is: use `type: "+
			"s16` with a `range` if it repeats the sign, or add `bits: 0..7` to keep it", p.Name)
	}
	if p.file.Bits == nil || p.file.Bad("bits") {
		return
	}
	field, at := *p.file.Bits, p.file.At("bits")
	switch count := int(field.To - field.From + 1); {
	case !p.Type.is(unsigned, signed, bcd):
		p.Addf(at, "%s is a %s, which takes no `bits`", p.Name, p.Type)
	case !strings.Contains(p.file.Node.Get("bits").Text(), ".."):
		p.Addf(at, "`bits` takes the lowest and the highest bit, as in 8..15; for a single bit, use `bit`")
	case field.From < 0 || field.To >= int64(16*p.Words):
		p.Addf(at, "bits %s: a %s has bits 0 to %d; for higher ones, give a wider `type` such as u32", field, p.Type,
			16*p.Words-1)
	case isByte && count > 8:
		p.Addf(at, "bits %s: a %s has at most 8 bits", field, p.Type)
	case p.Type.is(bcd) && count%4 != 0:
		p.Addf(at, "bits %s: a BCD digit has 4 bits", field)
	case count < 16*p.Words:
		p.LowBit, p.Bits = int(field.From), count
	}
}

var usualParts = map[Type][]Part{
	Date: {Year, Month, Day}, Time: {Hour, Minute, Second}, DateTime: {Year, Month, Day, Hour, Minute, Second},
}

// parts compiles a date or a time. Its number of words tells whether each part has a word or a byte.
func (p *pointCompiler) parts() {
	if !p.Type.is(calendar) || p.file.Bad("parts") {
		return
	}
	usual := usualParts[p.Type]
	p.Parts, p.BCDParts = usual, p.file.BCD
	if len(p.file.Parts) > 0 {
		p.Parts = nil
	} else if p.Type == Time && p.file.Words == 1 {
		p.Parts = usual[:2]
	}
	for _, name := range p.file.Parts {
		p.Parts = append(p.Parts, Part(slices.Index(partNames, name)))
	}
	var named []Part
	bytes := len(p.Parts)
	for _, part := range p.Parts {
		if part == FullYear {
			part, bytes = Year, bytes+1
		}
		if part != Skip {
			named = append(named, part)
		}
	}
	slices.Sort(named)
	p.Words = cmp.Or(p.file.Words, len(p.Parts))
	p.Packed = p.Words != len(p.Parts)
	switch {
	case !slices.Equal(named, usual) && (p.Type == Date || !slices.Equal(named, usual[:len(usual)-1])):
		p.Addf(p.file.At("parts"), "`parts` must name each part of a %s once, in any order; only second may be left out",
			p.Type)
	case p.Packed && bytes != 2*p.Words:
		p.Addf(p.file.At("words"),
			"%s has %d parts, which do not fill %d words at a word or a byte each; "+
				"list them in `parts`, with skip for one that is not used", p.Name, len(p.Parts), p.Words)
	case p.Writable && slices.Contains(p.Parts, Skip):
		p.Addf(p.file.At("parts"), "%s cannot be written, since the part that it skips would be overwritten", p.Name)
	}
}

// scatteredWords checks a point that has `addresses`.
func (p *pointCompiler) scatteredWords() {
	if p.Addresses == nil {
		return
	}
	p.LowWordFirst = false // the addresses say which word is which
	switch at := p.file.At("addresses"); {
	case p.Type == String || p.Words == 1:
		p.Addf(at, "`addresses` is for a number or a time of several words; give %s a `type` such as u32, or use `address`",
			p.Name)
	case len(p.Addresses) != p.Words:
		p.Addf(at, "%s has %d words, so `addresses` must list %[2]d, the highest word first", p.Name, p.Words)
	case len(slices.Compact(slices.Sorted(slices.Values(p.Addresses)))) != p.Words:
		p.Addf(at, "`addresses` lists an address twice")
	case p.Writable:
		p.Addf(at, "%s cannot be written: with `addresses` that would take several requests, "+
			"and the device would act on half a value", p.Name)
	}
}
