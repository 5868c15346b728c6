package registerlist

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestAColumnIsTakenForWhatItHolds(t *testing.T) {
	for name, c := range map[string]struct{ list, base, want, marked string }{
		"a factory setting":     {"Address;Name;Type;Factory setting\n0;a;u16;10", "0", "a holding 0 u16", ""},
		"the end of a scale":    {"Address;Name;Type;Full scale\n0;a;u16;100", "0", "a holding 0 u16", ""},
		"a scale twice":         {"Address;Name;Type;Scale;Resolution\n0;a;u16;0.1;0.1", "0", "a holding 0 u16 *0.1", ""},
		"a resolution":          {"Address;Name;Type;Resolution\n0;a;f32;0.1\n2;b;u16;0.1", "0", "a holding 0 f32\nb holding 2 u16 *0.1", ""},
		"swapped words":         {"Address;Name;Type;Word swap\n0;a;u32;yes\n2;b;u32;no", "0", "a holding 0 u32 low-first\nb holding 2 u32", ""},
		"something swapped":     {"Address;Name;Type;Swapped\n0;a;u32;x\n2;b;u32", "0", "a holding 0 u32\nb holding 2 u32", "a"},
		"two bases, from 0":     {"Address;Register;Name;Type\n0;1;a;u16\n1;2;b;u16", "0", "a holding 0 u16\nb holding 1 u16", ""},
		"two bases, from 1":     {"Register;Address;Name;Type\n101;100;a;u16\n102;101;b;u16", "1", "a holding 100 u16\nb holding 101 u16", ""},
		"two bases, reversed":   {"Address;Offset;Name;Type\n101;100;a;u16\n102;101;b;u16", "0", "a holding 100 u16\nb holding 101 u16", ""},
		"two bases, 40001":      {"Register;Address;Name;Type\n40101;100;a;u16\n40102;101;b;u16", "40001", "a holding 100 u16\nb holding 101 u16", ""},
		"two bases, hex":        {"Register;Address (hex);Name;Type\n17;0010;a;u16\n18;0011;b;u16", "1", "a holding 16 u16\nb holding 17 u16", ""},
		"two bases, two tables": {"Register;Address;Name;Type\n30001;0;a;u16\n40002;1;b;u16", "0", "a input 0 u16\nb holding 1 u16", ""},
		"an offset in a block":  {"Address;Offset;Name;Type\n40002;1;a;u16\n40003;2;b;u16", "0", "a holding 40002 u16\nb holding 40003 u16", ""},
		"a default scale":       {"Address;Name;Type;Default scale\n0;a;u16;0.1", "0", "a holding 0 u16 *0.1", ""},
		"a float's scale":       {"Address;Name;Type;Scale/Resolution\n0;a;f32;0.001", "0", "a holding 0 f32 *0.001", ""},
		"a resolution's unit":   {"Address;Name;Type;Resolution\n0;a;f32;0.1 V", "0", "a holding 0 f32 V", ""},
		"swapped bytes":         {"Address;Name;Type;Byte swap\n0;a;s16;yes\n1;b;s16;no", "0", "a holding 0 s16\nb holding 1 s16", "a"},
		"two invalid values":    {"Address;Name;Type;Invalid value\n0;a;s16;32767/-32768", "0", "a holding 0 s16", "a"},
		"an address in bytes":   {"Address;Name;Type;Scale;Hi Byte;Lo Byte\n6;a;u16;1;00;06", "0", "a holding 6 u16", ""},
		"widths":                {"Address;Name;Type;Bits\n0;a;unsigned;32\n2;b;u16;12\n3;c;bool;1", "0", "a holding 0 u32\nb holding 2 u16\nc holding 3 bool", ""},
		"a bit with a unit":     {"Address;Name;Type;Bit;Unit\n0;a;u16;12;mV\n1;b;u16", "0", "b holding 1 u16", ""},
		"raw values":            {"Address;Name;Type;Raw range;Range\n0;a;u16;0...1000;0...100", "0", "a holding 0 u16 *0.1", "a"},
		"an example":            {"Address;Name;Type;Example\n0;a;u16;235 = 23.5\n1;b;u16;7", "0", "a holding 0 u16 *0.1\nb holding 1 u16", "a"},
		"10,000 percent":        {"Address;Name;Type;Unit;Max\n0;a;u16;%;10000\n1;b;u16;%;65535", "0", "a holding 0 u16 %\nb holding 1 u16 %", "a"},
		"decimal limits":        {"Address;Name;Type;Min;Max\n0;a;s16;5.5;35.0", "0", "a holding 0 s16", "a"},
		"limits that end in .0": {"Address;Name;Type;Min;Max\n0;a;s16;5.0;35.0\n1;b;s16;0;35,00\n2;c;s16;5;35\n3;d;f32;5.0;35.0", "0", "a holding 0 s16\nb holding 1 s16\nc holding 2 s16\nd holding 3 f32", "a b"},
		"all numbers end in .0": {"Address;Name;Type;Min;Max\n1.0;a;s16;5.0;35.0", "0", "a holding 1 s16", ""},
		"an odd invalid one":    {"Address;Name;Type;Invalid value\n0;a;s16;-999", "0", "a holding 0 s16", "a"},
		"an exponent's row":     {"Address;Name;Type\n0;a;u16\n1;a exponent;s16", "0", "a holding 0 u16\na_exponent holding 1 s16", "a"},
		"a longer resolution":   {"Address;Name;Type;Measurement resolution\n0;a;f32;0.1\n2;b;u16;0.1", "0", "a holding 0 f32\nb holding 2 u16 *0.1", ""},
		"a factory's quarters":  {"Address;Name;Type;Factory scale\n0;a;u16;0.25", "0", "a holding 0 u16 *0.25", ""},
		"a scale's start":       {"Address;Name;Type;Scale min\n0;a;u16;0.1", "0", "a holding 0 u16", "a"},
		"a step is no length":   {"Address;Object designation;Step size;Type\n1;Tank;;s16\n2;Overrun;5;u16", "1", "tank holding 0 s16\noverrun holding 1 u16", ""},
		"a number is no name":   {"Address;Type;Parameter;Description\n0;s16;21 01;Flow", "0", "flow holding 0 s16", ""},
		"unknown headings":      {"Address;Type;Grandeur;Mesure\n0;s16;Retour;°C\n1;u16;Vitesse;Hz", "0", "retour holding 0 s16 °C\nvitesse holding 1 u16 Hz", ""},
		"units with a step":     {"Address;Name;Type;Unit\n0;a;s16;1°C\n1;b;u16;1Hz\n2;c;u16;100W", "0", "a holding 0 s16 °C\nb holding 1 u16 Hz\nc holding 2 u16 *100 W", ""},
		"a factory scale":       {"Address;Name;Type;Factory scale\n0;a;u16;0.1", "0", "a holding 0 u16 *0.1", ""},
		"a repeated offset":     {"Address;Name;Type;Offset\n1;a;u16;0\n2;b;u16;0\n3;c;u16;10", "0", "a holding 1 u16\nb holding 2 u16\nc holding 3 u16 +10", ""},
		"offsets in two blocks": {"Address;Name;Type;Offset\n100;a;u16;0\n101;b;u16;2\n110;c;u16;0\n111;d;u16;2", "0", "a holding 100 u16\nb holding 101 u16\nc holding 110 u16\nd holding 111 u16", ""},
		"binary codes": {"Address;Name;Type;Bit;Values\n0;a;u16;0-1;00=A,01=B,10=C,11=D\n1;b;u16;0-3;0001=A,0010=B\n2;c;u16;0-1;1=A,10=B", "0",
			"a holding 0 u16 map[0:A 1:B 2:C 3:D]\nb holding 1 u16 map[1:A 2:B]\nc holding 2 u16 map[1:A 2:B]", ""},
		"decimal codes": {"Address;Name;Type;Bit;Values\n0;a;u16;0-3;1=A,10=B\n1;b;u16;;00=A,01=B\n2;c;u16;;10=A,11=B", "0",
			"a holding 0 u16 map[1:A 10:B]\nb holding 1 u16 map[0:A 1:B]\nc holding 2 u16 map[10:A 11:B]", ""},
		"doubtful codes":     {"Address;Name;Type;Bit;Values\n0;a;u16;;00=A,01=B,10=C\n1;b;u16;0-1;0=A,16=B", "0", "a holding 0 u16\nb holding 1 u16", "a b"},
		"high and low bytes": {"Address;Name;Type\n17 H;a;u8\n17 L;b;u8\n18 H;c;u16\n19 L;d;u16", "0", "a holding 17 u8 from8\nb holding 17 u8", ""},
		"a byte's H alone":   {"Address;Name;Type\n7 H;a;u8\n10 H;b;u16\n11H;c;u8", "0", "a holding 7 u8\nb holding 16 u16\nc holding 17 u8", "a"},
		"padded decimals":    {"Address;Name;Type\n0006;a;f32\n0008;b;f32\n0010;c;f32", "0", "a holding 6 f32\nb holding 8 f32\nc holding 10 f32", ""},
		"padded, and said":   {"Address (dec);Name;Type\n0010;a;f32", "0", "a holding 10 f32", ""},
		"plain remarks":      {"Address;Name;Type;Unit;Note\n0;a;u16;s;Default 60\n1;b;u16;%;0 = closed, 100 = open", "0", "a holding 0 u16 s\nb holding 1 u16 %", ""},
	} {
		t.Run(name, func(t *testing.T) {
			options := answered
			options.Base = c.base
			if got := markedPoints(t, check(t, "list.csv", c.list, options, c.want)); got != c.marked {
				t.Errorf("marked %q, want %q", got, c.marked)
			}
		})
	}
}

func TestAColumnThatMayChangeTheValuesIsAskedAbout(t *testing.T) {
	for list, want := range map[string]string{
		"Address;Name;Type;Bits\n0;a;u16;12\n1;b;u16;10":                   `"Bits=ROLE"`,
		"Address;Name;Type;Byte swap;Word swap\n0;a;u32;no;yes":            `"Word swap=ROLE"`,
		"Address;Name;Type;Low word first\n0;a;u32;TRUE":                   `"Low word first=ROLE"`,
		"Address;Name;Type;Resolution (bits)\n0;a;u16;12":                  `"Resolution (bits)=ROLE"`,
		"Address;Name;Type;Bits\n0;a;bool;3\n1;b;s16;16":                   `"Bits=ROLE"`,
		"Address;Name;Type;Bits\n0;a;u16;1\n1;b;u16;16\n2;c;u16;4":         `"Bits=ROLE"`,
		"Address;Name;Type;Offset\n1;a;u16;0\n2;b;u16;5\n3;c;u16;20":       `"Offset=ROLE"`,
		"Address;Name;Type;Offset\n100;a;u16;0\n200;b;u16;0\n210;c;u16;10": `"Offset=ROLE"`,
		"Address;Name;Type\n0000;a;f32\n0008;b;f32\n0010;c;f32":            `"Address=hex"`,
		"Register;Address;Name;Type\n40101;101;a;u16\n40102;102;b;u16":     "do not agree",
	} {
		if _, err := parse("list.csv", []byte(list), answered); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", list, err, want)
		}
	}
}

func TestAColumnOfInvalidValuesGivesSentinels(t *testing.T) {
	result := check(t, "list.csv", "Address;Name;Type;Unit;Sensor fault\n0;a;u16;bar;FFFFh", answered, "a holding 0 u16 bar")
	if !strings.Contains(string(result.Map), "sentinels: {65535: invalid}") {
		t.Errorf("%s", result.Map)
	}
}

func TestTheColumnsAreNamedEvenWithAQuestion(t *testing.T) {
	result, err := parse("list.csv", []byte("Reg;Label;Type;Gain;Page\n0;a;u16;10;7"), Options{})
	want := []Header{{Line: 1, Columns: []Column{
		{"Reg", "address", []string{"0"}}, {"Label", "name", []string{"a"}}, {"Type", "type", []string{"u16"}},
		{"Gain", "scale", []string{"10"}}, {"Page", "", []string{"7"}},
	}}}
	if diff := cmp.Diff(want, result.Headers); err == nil || diff != "" {
		t.Errorf("got %v, and (-want +got)\n%s", err, diff)
	}
}

func TestYesAndNoMeanTheSameInEveryColumn(t *testing.T) {
	for yes, no := range map[string]string{"yes": "no", "Y": "N", "ja": "nein", "TRUE": "FALSE", "x": "kein", "✓": "keine"} {
		rows := "\n0;a;u32;" + yes + "\n2;b;u32;" + no
		check(t, "list.csv", "Address;Name;Type;Word swap"+rows, answered, "a holding 0 u32 low-first\nb holding 2 u32")
		check(t, "list.csv", "Address;Name;Type;FC04"+rows, answered, "a input 0 u32\nb holding 2 u32")
		check(t, "list.csv", "Address;Name;Type;Signed"+strings.ReplaceAll(rows, "u32", "16 bit"), answered, "a holding 0 s16\nb holding 2 u16")
		if _, err := parse("list.csv", []byte("Address;Name;Type;Low word first"+rows), answered); err == nil || !strings.Contains(err.Error(), "=ROLE") {
			t.Errorf("%s and %s under a byte order give %v", yes, no, err)
		}
	}
}

func TestAnAddressOf1IsNoTick(t *testing.T) {
	check(t, "list.csv", "Address;Name;Type;Input register\n0;a;u16;1\n1;b;u16;2", answered, "a holding 0 u16\nb holding 1 u16")
}
