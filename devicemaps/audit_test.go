package devicemaps_test

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

// row is a line of testdata/manuals, which is written from a manual and never from the map:
//
//	[table] address[.bit] | format | access | tier | point | codings | codes
//
// Access is R, or W with the function code, then * for EEPROM and ! for local only.
// A tier of - is our choice. Each coding is "scale[offset] [unit] [range] [step n]".
// Each code comes with words of its text, joined by _.
type row struct{ address, format, access, tier, codings, codes string }

func readManual(t *testing.T, name string) map[string]row {
	data, err := os.ReadFile("testdata/manuals/" + name + ".txt")
	if err != nil {
		t.Fatalf("each built-in map needs its manual's table: %v", err)
	}
	rows := map[string]row{}
	for line := range strings.Lines(string(data)) {
		line = strings.TrimSpace(line)
		switch word, rest, _ := strings.Cut(line, " "); word {
		case "#":
		case "as":
			rows = readManual(t, rest)
		case "without":
			delete(rows, rest)
		default:
			cell := append(strings.Split(line, " | "), "", "")
			if other, ok := strings.CutPrefix(cell[6], "as "); ok {
				other, but, _ := strings.Cut(other, " but ")
				cell[6] = strings.Replace(rows[other].codes, but, "", 1)
			}
			rows[cell[4]] = row{cell[0], cell[1], cell[2], cell[3], cell[5], cell[6]}
		}
	}
	return rows
}

func TestMapsAgreeWithTheirManuals(t *testing.T) {
	for _, name := range devicemaps.Names() {
		t.Run(name, func(t *testing.T) {
			m, rows := builtin(t, name), readManual(t, name)
			for _, p := range m.Points {
				if _, ok := rows[p.Name]; !ok && !p.Derived {
					t.Errorf("%s is not in the manual", p.Name)
				}
			}
			for name, want := range rows {
				p := m.Point(name)
				if p == nil {
					t.Errorf("the map lacks %s", name)
					continue
				}
				if got := rowOf(p, want); got != want {
					t.Errorf("%s:\n   map %q\nmanual %q", name, got, want)
				}
				checkCodes(t, p, want.codes)
			}
		})
	}
}

// rowOf writes a point as the manual's row would.
func rowOf(p *devicemaps.Point, like row) row {
	r := row{address: strconv.Itoa(p.Address), format: p.Type.String(), access: "R", tier: p.Tier.String(), codes: like.codes}
	if strings.HasPrefix(like.address, "0x") {
		r.address = fmt.Sprintf("0x%02X", p.Address)
	}
	if p.Table != devicemaps.Holding {
		r.address = p.Table.String() + " " + r.address
	}
	if p.Bit >= 0 {
		r.address += "." + strconv.Itoa(p.Bit)
	}
	if like.tier == "-" {
		r.tier = "-"
	}
	if p.Type < devicemaps.Bool {
		r.format, r.codings = strings.ToUpper(r.format), codingsOf(p)
	}
	switch {
	case p.Command != nil:
		r.format = fmt.Sprint("command ", *p.Command)
	case p.Type == devicemaps.String:
		r.format += fmt.Sprint(" ", p.Words)
	case p.Hex:
		r.format += " hex"
	}
	if p.Writable {
		r.access = fmt.Sprint("W", p.WriteFunction)
	}
	if p.EEPROM {
		r.access += "*"
	}
	if p.LocalOnly {
		r.access += "!"
	}
	return r
}

func codingsOf(p *devicemaps.Point) string {
	number := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	var all []string
	for _, c := range p.Codings {
		text := number(c.Factor / math.Pow10(c.Decimals))
		if c.Offset != 0 {
			text += number(c.Offset / math.Pow10(c.Decimals))
		}
		text = strings.TrimSpace(text + " " + c.Unit)
		if c.Range != nil {
			text += " " + number(c.Range[0]) + ".." + number(c.Range[1])
		}
		if c.Step != 0 {
			text += " step " + number(c.Step)
		}
		all = append(all, text)
	}
	return strings.Join(all, "; ")
}

func checkCodes(t *testing.T, p *devicemaps.Point, codes string) {
	pairs := strings.Fields(codes)
	if len(pairs) != len(p.Texts) {
		t.Errorf("%s has %d texts, and the documents give %d", p.Name, len(p.Texts), len(pairs))
	}
	for _, pair := range pairs {
		written, words, _ := strings.Cut(pair, "=")
		code, err := strconv.ParseInt(written, 0, 64)
		if err != nil || !strings.Contains(p.Texts[code], strings.ReplaceAll(words, "_", " ")) {
			t.Errorf("%s: %s reads %q", p.Name, pair, p.Texts[code])
		}
	}
}
