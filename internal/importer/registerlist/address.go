package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const oneAddress = `((?:0x|\$)[0-9a-f]{1,5}|[0-9a-f]{1,5} ?h|[1-9]\d{0,2}[.,' ]\d{3}|\d{1,6}|[0-9a-f]{1,4})`

var (
	addressForm = pattern{source: `(?i)^` + oneAddress + `(?: ?(?:[-–~/+&]|\.\.\.?|…|to|bis) ?` + oneAddress + `)?$`}
	// A spreadsheet may show 40002 as 4.0002E+04.
	withExponent = pattern{source: `(?i)^(\d)(?:[.,](\d+)e\+?|e\+)0?([0-5])$`}
	withBit      = pattern{source: `(?i)^(0x[0-9a-f]{1,4}|\d{1,6})(?:[.:]|,? ?bit ?)(\d{1,2})$`}
	withByte     = pattern{source: `(?i)^(0x[0-9a-f]{1,4}|\d{1,6})[ ._]?\(?(?:(h|hi|high)|l|lo|low)(?: byte)?\)?$`}
	// spacedH may be hexadecimal, or a high byte.
	spacedH   = pattern{source: `(?i)^\d+ h$`}
	bareHex   = pattern{source: `(?i)^[0-9a-f]{1,4}$`}
	notADigit = pattern{source: `0x|[$h.,' ]`}
	// Hexadecimal addresses would not go on from 0009 to 0010, or from 0006 and 0008.
	countsInDecimal = pattern{source: `(9|6 \d*8) \d*0\b`}
	saysDecimal     = pattern{source: `(?i)\bde[cz]`}
)

func isAddress(cell string) bool {
	return len(cell) < 30 && strings.ContainsAny(cell, "0123456789") &&
		(len(cell) <= 6 && isDigits(cell) || addressForm.matches(withoutExponent(cell)) || withBit.matches(cell))
}

// withoutExponent leaves a number as it is unless all of its digits are shown.
func withoutExponent(cell string) string {
	if match := withExponent.groups(cell); match != nil {
		if places := int(match[3][0] - '0'); len(match[2]) >= places && strings.Trim(match[2][places:], "0") == "" {
			return match[1] + match[2][:places]
		}
	}
	return cell
}

func isMarkedHex(address string) bool { return strings.ContainsAny(address, "xXhH$") }

// parseAddress reads an address, or a range of them. Without a range, words is 0.
func parseAddress(cell string, hex bool) (first, words int, err error) {
	match := addressForm.groups(withoutExponent(strings.ToLower(cell)))
	if cell == "" {
		return 0, 0, errors.New("it has no address")
	} else if match == nil {
		return 0, 0, fmt.Errorf("%.40q is no address", cell)
	}
	var numbers []int
	for _, written := range slices.DeleteFunc(match[1:], func(group string) bool { return group == "" }) {
		digits := notADigit.replace(written, "")
		base := 10
		hex = hex || isMarkedHex(written)
		if hex {
			base = 16
		}
		number, err := strconv.ParseInt(digits, base, 32)
		if err != nil {
			return 0, 0, fmt.Errorf("%.40q is no address", cell)
		}
		numbers = append(numbers, int(number))
	}
	if len(numbers) == 2 {
		words = numbers[1] - numbers[0] + 1
		if words < 1 {
			return 0, 0, fmt.Errorf("the addresses %.40q do not rise", cell)
		}
	}
	return numbers[0], words, nil
}

// splitBitAddresses reads addresses such as 11.3. Beside those, a bool at 11 is the bit 0, since spreadsheets save 11.0
// so.
func splitBitAddresses(entries []entry) {
	if !slices.ContainsFunc(entries, func(e entry) bool { return withBit.matches(e.cells[addressColumn]) }) {
		return
	}
	seen := map[string]bool{}
	for i := range entries {
		e := &entries[i]
		address, bit, kind := &e.cells[addressColumn], &e.cells[bitColumn], &e.cells[typeColumn]
		switch match := withBit.groups(*address); {
		case *bit != "":
		case match != nil && strings.HasSuffix(*address, ".1") && seen[*address]:
			e.fault = fmt.Sprintf("its address %s comes twice; a spreadsheet may have saved %[1]s0 so", *address)
		case match != nil:
			seen[*address] = true
			*address, *bit, *kind = match[1], match[2], cmp.Or(*kind, "bit")
		case parseType(*kind, false).isBool():
			*bit = "0"
		}
	}
}

// splitByteAddresses reads addresses such as "7 H" and "7 L". Beside an L, an H does not mean hexadecimal.
func splitByteAddresses(entries []entry) {
	if !slices.ContainsFunc(entries, func(e entry) bool {
		return withByte.matches(e.cells[addressColumn]) && !isAddress(e.cells[addressColumn])
	}) {
		return
	}
	for i := range entries {
		e := &entries[i]
		switch match := withByte.groups(e.cells[addressColumn]); {
		case match == nil:
		case !parseType(e.cells[typeColumn], false).isByte() || e.cells[bitColumn] != "":
			e.fault = fmt.Sprintf(
				`its address %q may name a byte or a word; write the number alone, and a byte as 0-7 or 8-15 in a column "Bit"`,
				match[0])
		case match[2] != "":
			e.cells[addressColumn], e.cells[bitColumn] = match[1], "high byte"
		default:
			e.cells[addressColumn], e.cells[bitColumn] = match[1], "low byte"
		}
	}
}

// holdsHex reports whether the heading or the role of a column of addresses says so. It asks if only a title or some of
// the cells suggest it.
func holdsHex(addresses listColumn, role, titleSaysHex string, r *report) bool {
	if role == "hex" || addresses.saysHex() {
		return true
	}
	isStated := role != "" || saysDecimal.matches(addresses.wholeHeading())
	marked, bare := 0, 0
	var firstBare, padded, reason string
	for _, row := range addresses.body {
		switch cell := addresses.cellIn(row); {
		case !isAddress(cell):
		case isMarkedHex(cell):
			marked++
		case !isDigits(cell) && bareHex.matches(cell):
			reason = cmp.Or(reason, fmt.Sprintf("Line %d has the address %q.", row.Line, cell))
		case len(strings.TrimLeft(cell, "0")) > 1: // below 10, both readings agree
			bare, firstBare = bare+1, cmp.Or(firstBare, fmt.Sprintf("Line %d has %q", row.Line, cell))
			if len(cell) == len("FFFF") && cell[0] == '0' {
				padded = cmp.Or(padded, fmt.Sprintf("Line %d has %q, with zeros in front as is usual for them.", row.Line, cell))
			}
		}
	}
	switch {
	case isStated && (reason == "" || role != ""):
		return false
	case bare > 0 && marked >= bare:
		reason = firstBare + " among hexadecimal addresses."
	case bare > 0 && titleSaysHex != "":
		reason = fmt.Sprintf("The list says %.80q.", titleSaysHex)
	case reason == "" && padded != "" && !countsInDecimal.matches(strings.Join(addresses.sample(), " ")):
		reason = padded
	}
	if reason != "" {
		r.ask("hex", `Are all addresses hexadecimal? %s Give --column "%.80s=hex" if they are, `+
			`or --column "%.80[2]s=address" if not.`, reason, addresses.name())
	}
	return false
}
