package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
)

var (
	lengthForm = pattern{source: `(?i)^(\d{1,3}) ?(bytes?|bits?|words?|w[oö]rte?r?|reg\w*)?$`}
	bitForm    = pattern{source: `(?i)^(?:bits? ?)?(\d{1,2})(?: ?(?:[-–:]|\.\.\.?) ?(\d{1,2}))?$`}
)

// widthReader finds which words and bits a point's value takes, and so its exact type.
type widthReader struct {
	*settings
	*report
	// lengthPerWord is 1 if lengths count words, 2 for bytes and 16 for bits. It is 0 if the rows do not show that.
	lengthPerWord int
	// sizePerWord is the same for the number in string[8].
	sizePerWord int
}

// newWidthReader finds what lengths count in: from the types whose length is known, and from values that end at the
// next address.
func newWidthReader(points []*point, s *settings, r *report) widthReader {
	var lengths, sizes [17]int
	hasOneWord, fillsGap := false, false
	for _, p := range points {
		length, _ := strconv.Atoi(p.cells[lengthColumn]) // 0 for none
		words := cmp.Or(p.written.Words(), p.gap)
		// A length of 1 fits these in words and in bytes.
		fillsNoWord := p.written.isBool() || p.written.isByte()
		for _, perWord := range []int{1, 2, 16} {
			if p.written.known && !fillsNoWord && length > 0 && length == perWord*words {
				lengths[perWord]++
			}
			if p.written.size > 0 && p.written.size == perWord*p.gap {
				sizes[perWord]++
			}
		}
		if p.written.family != "" {
			hasOneWord, fillsGap = hasOneWord || length == 1, fillsGap || length > 1 && length == p.gap
		}
	}
	commonest := func(counts []int) int { return slices.Index(counts, slices.Max(counts)) }
	w := widthReader{s, r, commonest(lengths[:]), commonest(sizes[:])}
	if w.lengthPerWord == 0 && hasOneWord && fillsGap {
		w.lengthPerWord = 1
	}
	return w
}

// askAboutUnknownTypes says once how to import their rows. A list that numbers its types cannot do without the answer.
func (w widthReader) askAboutUnknownTypes(points []*point) {
	var unknown []string
	numbered := 0
	for _, p := range points {
		if cell := p.cells[typeColumn]; cell != "" && !p.written.known && !isType(cell) && !p.inBitTable() {
			if len(unknown) <= mostListed && !slices.Contains(unknown, cell) {
				unknown = append(unknown, cell)
			}
			if isDigits(cell) {
				numbered++
			}
		}
	}
	if len(unknown) == 0 {
		return
	}
	advice := fmt.Sprintf(`as in --type "%.40s=TYPE", where TYPE is u16, s16, u32 or the like, or s16/10 for tenths`,
		unknown[0])
	if 2*numbered > len(points) && len(w.typeNames) == 0 {
		w.ask("types", "What do the types %s mean? Say it of each, %s.", quoted(unknown), advice)
	} else {
		w.warnf(0, "to import rows of the types %s, say what each means, %s", quoted(unknown), advice)
	}
}

// statedWords returns the length that a row gives apart from its type, or 0.
func (w widthReader) statedWords(p *point) (words int, mayBeBytes bool) {
	match := lengthForm.groups(strings.ToLower(p.cells[lengthColumn]))
	if p.rangeWords > 0 || match == nil {
		return p.rangeWords, false
	}
	length, _ := strconv.Atoi(match[1])
	switch unit, perWord := match[2], cmp.Or(p.lengthPerWord, w.lengthPerWord); {
	case strings.HasPrefix(unit, "byte"):
		return inWords(length, 2), false
	case strings.HasPrefix(unit, "bit"):
		return inWords(length, 16), false
	case unit != "":
		return length, false
	case perWord == 0 && (length == 1 || length == p.gap):
		return length, length > 1
	default:
		return inWords(length, perWord), false
	}
}

func inWords(length, perWord int) int {
	if perWord == 0 {
		return 0
	}
	return (length + perWord - 1) / perWord
}

func (w widthReader) read(p *point) error {
	t, cell := &p.written, p.cells[typeColumn]
	words, mayBeBytes := w.statedWords(p)
	p.words = words
	if t.family != "" && (p.words > 0 || p.gap == 1) {
		t.Type, t.known = devicemaps.ParseType(t.family + strconv.Itoa(16*max(1, p.words)))
		if t.known && mayBeBytes {
			p.doubt("Its length of %d is taken as words, but may be bytes.", p.words)
		}
	}
	if p.inBitTable() {
		return p.makeSingleBit()
	} else if err := p.readSign(); err != nil {
		return err
	}
	switch {
	case cell == "" && !t.known && !p.hasTypes:
		w.ask("type", `Which type do the registers have? No column of types was found. Name it with --column `+
			`"HEADING=type", or give one type for all, as in --type u16, --type s16 or --type f32.`)
		return nil
	case cell == "" && !t.known:
		return errors.New("it has no type; --type gives one to all such rows")
	case !t.known && t.family != "":
		return fmt.Errorf(`the type %.40q does not say its width; give one, as in --type "%.40[1]s=%s32"`, cell, t.family)
	case !t.known && t.bareWidth != "":
		return fmt.Errorf(`the type %.40q does not say whether it has a sign; give one, as in --type "%.40[1]s=s%s"`,
			cell, t.bareWidth)
	case !t.known:
		return fmt.Errorf("unknown type %.40q", cell)
	case t.isString():
		p.words = cmp.Or(p.words, inWords(t.size, w.sizePerWord))
		if p.words == 0 {
			return errors.New(
				`the length of the string is missing, or may be in words or characters; give it in a column "Length", as in ` +
					`"8 words"`)
		}
		if p.words == 2*p.gap {
			w.warnf(p.line, "the string would run into the next register, so its length is taken as characters: %d words", p.gap)
			p.words = p.gap
		}
	case p.words != 0 && p.words != t.Words():
		return fmt.Errorf("it has %d words, but a %s has %d", p.words, t.Type, t.Words())
	default:
		p.words = t.Words()
	}
	if t.isCounter {
		p.extras = append(p.extras, field{"counter", "true"})
	}
	return p.readBits()
}

// makeSingleBit is for coils and discrete inputs. A row that describes a number is not made into one.
func (p *point) makeSingleBit() error {
	t, cell := p.written, p.cells[typeColumn]
	// Some lists give one integer type to all rows. That is believed only of a row that names its table itself.
	isLoose := (p.cells[tableColumn] != "" || p.tableAbove == "") &&
		(t.family != "" || t.known && t.Words() == 1 && !t.IsFloat())
	switch unit, scale := p.cells[unitColumn], p.cells[scaleColumn]; {
	case p.words > 1 || cell != "" && !t.isBool() && !isLoose:
		return fmt.Errorf("it is in the %s table, which holds single bits, but has the type %.40q", p.table, cell)
	case isUnit(unit) || scale != "" && scale != "1" && scale != "0":
		return fmt.Errorf("it is in the %s table, which holds single bits, but has a unit or a scale", p.table)
	}
	p.written, p.words = writtenType{Type: devicemaps.Bool, known: true}, 1
	return nil
}

func (p *point) readSign() error {
	t, sign := &p.written, "u"
	switch cell := strings.ToLower(p.cells[signColumn]); {
	case saysYes.matches(cell) || cell == "s" || cell == "signed":
		sign = "s"
	case saysNo.matches(cell) || cell == "u" || cell == "unsigned":
	default:
		return nil
	}
	switch name := t.String(); {
	case t.bareWidth != "":
		t.Type, t.known = devicemaps.ParseType(sign + t.bareWidth)
	case !t.known:
	case t.family == "u" || t.family == "s":
		t.Type, _ = devicemaps.ParseType(sign + name[1:])
	case t.Signed() && sign == "u" || name[0] == 'u' && sign == "s":
		return fmt.Errorf("its type %s contradicts its sign, %.20q", name, p.cells[signColumn])
	}
	return nil
}

func (p *point) readBits() error {
	cell, t := p.cells[bitColumn], p.written
	match := bitForm.groups(cell)
	switch {
	case t.isHighByte || strings.EqualFold(cell, "high byte"):
		p.bits = field{"bits", "8..15"}
	case strings.EqualFold(cell, "low byte"):
		p.bits = field{"bits", "0..7"}
	case cell == "" && (t.isBit || t.isBool() && p.sharesAddress):
		return errors.New(`it does not say which bit of the register it is; give that in a column "Bit"`)
	case cell == "" && p.sharesAddress && t.order == "" && t.isByte():
		return errors.New(`it does not say which byte of the register it is; give 0-7 or 8-15 in a column "Bit"`)
	case cell == "" && t.isByte() && spacedH.matches(p.cells[addressColumn]):
		p.doubt("The H of its address is taken as hexadecimal. If it means the high byte, " +
			"check the address and add `bits: 8..15`.")
	case cell == "", cell == strconv.Itoa(16*p.words) && !t.isBool(), cell == "8" && t.isByte():
		// the column gives the width
	case match == nil:
		return fmt.Errorf("%.40q is no bit", cell)
	case match[2] == "" && isUnit(p.cells[unitColumn]):
		return fmt.Errorf(
			`it has a unit, but is the single bit %s; if that column holds widths, give it the role ignore with --column`,
			match[1])
	case match[2] == "":
		bit, _ := strconv.Atoi(match[1])
		p.bits = field{"bit", strconv.Itoa(bit)}
	default:
		from, _ := strconv.Atoi(match[1])
		to, _ := strconv.Atoi(match[2])
		p.bits = field{"bits", fmt.Sprintf("%d..%d", min(from, to), max(from, to))}
	}
	return nil
}

// fieldWidth returns how many bits the point takes, or 0 if it takes whole words.
func (p *point) fieldWidth() int {
	from, to, isRange := strings.Cut(p.bits.value, "..")
	low, _ := strconv.Atoi(from) // readBits wrote them
	high, _ := strconv.Atoi(to)
	switch {
	case isRange:
		return min(high-low+1, 62) // so that an int64 holds its end
	case p.bits.key == "bit":
		return 1
	case p.written.isByte():
		return 8
	}
	return 0
}
