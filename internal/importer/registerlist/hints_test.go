package registerlist

import (
	"math"
	"slices"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

func TestWhatARowSaysIsUsedOrMarked(t *testing.T) {
	const used, marked = false, true
	for _, c := range []struct {
		heading, cells, scale, want string
		marked                      bool
	}{
		{"Gain", "u16;V;x0.01", "divide", "u16 *0.01 V", used},
		{"Gain", "u16;V;*0.1", "", "u16 *0.1 V", used},
		{"Gain", "u16;V;10^-2", "divide", "u16 *0.01 V", used},
		{"Gain", "u16;V;10^-2", "power", "u16 *0.01 V", used},
		{"Gain", "u16;V;1/10", "divide", "u16 *0.1 V", used},
		{"Gain", "u16;V;0.1 V", "divide", "u16 *0.1 V", used},
		{"Gain", "u16;V;x10", "multiply", "u16 *10 V", used},
		{"Gain", "u16;V;x10", "divide", "u16 *0.1 V", marked},
		{"Gain", "u16;V;x2", "power", "u16 *2 V", marked},
		{"Scale;Decimals", "u16;V;1;2", "", "u16 V", marked},
		{"Scale;Note", "u16;V;1;in 0.1 V", "", "u16 V", marked},

		{"Note", "u32;W;Total, low word first", "", "u32 low-first W", used},
		{"Note", "u32;W;high word first", "", "u32 W", used},
		{"Note", "f32;W;Niederwertiges Wort zuerst", "", "f32 low-first W", used},
		{"Note", "u32;W;little endian", "", "u32 W", marked},
		{"Note", "u32;W;not low word first", "", "u32 W", marked},
		{"Note", "u16;W;low byte first", "", "u16 W", marked},
		{"Order", "u32;W;3412", "", "u32 W", marked},
		{"Order;Note", "u32;W;abcd;low word first", "", "u32 W", marked},

		{"Size", "int;W;2\n3;b;Word;W", "", "s32 W\nb holding 3 u16 W", marked},
		{"Size", "int;W;2\n3;b;u8;W;1", "", "s32 W\nb holding 3 u8 W", marked},
		{"Size", "int;W;2\n3;b;u32;W;4", "", "s16 W\nb holding 3 u32 W", used},
		{"Words", "int;W;2", "", "s32 W", used},

		{"Range", "u16;°C;0...1200 = 0...120,0 °C", "", "u16 *0.1 °C", used},
		{"Range", "u16;%;0-10000 entspricht 0-100%", "", "u16 *0.01 %", used},
		{"Range", "u16;°C;0..1000 = -40..60 °C", "", "u16 *0.1 -40 °C", used},
		{"Range", "u16;%;0..27648 = 0..100 %", "", "u16 %", marked},
		{"Range", "u16;%;0-100 % = 0-1000", "", "u16 *0.1 %", used},
		{"Range", "u16;°C;0.0 to 120.0", "", "u16 °C", marked},
		{"Range", "u16;W;0..100000", "", "u16 W", marked},
		{"Range", "u16;W;0 to 65536", "", "u16 W", used},
		{"Scale;Range", "u16;%;10;0..1000 = 0..100 %", "multiply", "u16 *0.1 %", marked},
		{"Note", "u16;°C;215 = 21.5 °C", "", "u16 *0.1 °C", marked},
		{"Range", "Word;°C;-40...50", "", "u16 °C", marked},
		{"Range", "s16;°C;-40...50", "", "s16 °C", used},
		{"Min", "u16;°C;-40", "", "u16 °C", marked},
		{"Max", "u16;%RH;1000", "", "u16 %RH", marked},
		{"Note", "u16;°C;two's complement", "", "u16 °C", marked},

		{"Range / Enumeration", "u16;°C;-2'000...12'000", "", "u16 °C", marked},
		{"Min;Max", "s16;°C;0;99,9", "", "s16 °C", marked},
		{"Min;Max", "s16;°C;0;99", "", "s16 °C", used},
		{"Scale;Note", "s16;°C;1/10;e.g. 490 = 49.0°C", "", "s16 *0.1 °C", used},
		{"Scale;Note", "s16;°C;1/10;e.g. 490 = 4.9°C", "", "s16 *0.01 °C", marked},
		{"Gain", "u16;W;0.1", "divide", "u16 *10 W", marked},
		{"Gain;Range", "u16;W;0.1;0 to 655350", "divide", "u16 *10 W", used},
		{"Divisor", "u16;W;10", "multiply", "u16 *0.1 W", used},
		{"Scale", "u16;;0.1 m3/h", "", "u16 *0.1 m³/h", used},
		{"Note", "s16;°C;two decimal places", "", "s16 °C", marked},
		{"Note", "s16;°C;eine Nachkommastelle", "", "s16 °C", marked},
		{"Note", "u16;V;LSB = 10 mV", "", "u16 V", marked},
		{"Note", "u16;W;in units of 10 W", "", "u16 W", marked},
		{"Note", "u16;V;divided by ten", "", "u16 V", marked},
		{"Note", "u16;V;in decimal", "", "u16 V", used},
		{"Note", "u16;°C;raw - 50", "", "u16 °C", marked},
		{"Note", "u16;°C;with an offset of 50", "", "u16 °C", marked},
		{"Note", "s16;K;Offset of the curve", "", "s16 K", used},
		{"Note", "u32;kWh;as BCD", "", "u32 kWh", marked},
		{"Note", "s16;W;bit 15 is the sign", "", "s16 W", marked},
		{"Note", "s16;W;since version 1.0.1", "", "s16 W", used},
		{"Note", "16-bit float;°C;", "", "f16 °C", marked},
		{"Note", "float16;°C;", "", "f16 °C", used},
		{"Words", "MOD10;Wh;2", "", "mod10k32 Wh", marked},
		{"Scope", "s16;°C;divide by 10", "", "s16 °C", marked},
		{"Value (x0.1)", "s16;°C;", "", "s16 °C", marked},
		{"Format", "s16;;x.x", "", "s16", marked},
		{"Format", "s16;°C;T10", "", "s16 °C", marked},

		{"Scale;Note", "u16;A;0.001;multiply by CT ratio", "multiply", "u16 *0.001 A", marked},
		{"Scale;Note", "u16;A;0.001;mit Wandlerfaktor multiplizieren", "multiply", "u16 *0.001 A", marked},
		{"Scale;Note", "u16;A;0.001;scale depends on register 20", "multiply", "u16 *0.001 A", marked},
		{"Scale;Note", "u16;A;0.001;Faktor siehe Register 20", "multiply", "u16 *0.001 A", marked},
		{"Scale;Note", "u16;A;0.001;see scale factor in register 21", "multiply", "u16 *0.001 A", marked},
		{"Note", "f32;A;multiplied by register 20", "", "f32 A", marked},
		{"Note", "u16;W;value x CT x PT", "", "u16 W", marked},
		{"Note", "u32;kWh;unit depends on the model", "", "u32 kWh", marked},
		{"Scope", "u16;A;Nachkommastellen laut Parameter 7", "", "u16 A", marked},
		{"Scale;Note", "u16;A;0.1;multiply by factor 0.1 to get A", "multiply", "u16 *0.1 A", used},
		{"Note", "u16;%;power factor, see register 20 for its sign", "", "u16 %", used},
		{"Note", "u16;s;factory setting, see the manual", "", "u16 s", used},
		{"Note", "u16;h;in operation, see register 20", "", "u16 h", used},
		{"Note", "u16;A;measured by the CT, see page 7", "", "u16 A", used},

		{"Note", "s16;°C;0x8000 bei Fühlerbruch", "", "s16 °C", marked},
		{"Note", "s16;°C;999.9 if the sensor is broken", "", "s16 °C", marked},
		{"Note", "u16;W;65535 = no limit", "", "u16 W", marked},
		{"Note", "s16;0.1 °C;-999 = sensor fault", "", "s16 *0.1 °C", marked},
		{"Note", "s16;°C;99999 = sensor fault", "", "s16 °C", marked},
		{"Note", "u16;V;Output 1 - voltage, high = full", "", "u16 V", used},
		{"Note", "u16;s;255: never", "", "u16 s", marked},
		{"Note", "u16;;0=by 1 V, 1=by 0.1 V", "", "u16 map[0:by 1 V 1:by 0.1 V]", used},
		{"Note", "u16;s;0 = off", "", "u16 s", used},
	} {
		t.Run(c.cells, func(t *testing.T) {
			result := check(t, "list.csv", "Address;Name;Type;Unit;"+c.heading+"\n1;a;"+c.cells, Options{Base: "0", Order: "abcd", Scale: c.scale}, "a holding 1 "+c.want)
			_, remarks := describe(t, result)
			if strings.Contains(string(result.Map), "unconfirmed:") != c.marked || strings.Contains(remarks, `2: check "a"`) != c.marked {
				t.Errorf("want marked: %v\n%s%s", c.marked, remarks, result.Map)
			}
		})
	}
}

func TestAFaultIsASentinelOfAQuantityButAValueOfAState(t *testing.T) {
	result := check(t, "list.csv", "Address;Name;Type;Unit;Note\n1;a;s16;0.1 °C;32767 = sensor fault\n2;b;u16;;1 = fault", Options{Base: "0", Table: "holding"}, "a holding 1 s16 *0.1 °C\nb holding 2 u16")
	if text := string(result.Map); !strings.Contains(text, "sentinels: {32767: invalid}") || strings.Count(text, "sentinels") != 1 || len(result.Remarks) > 0 {
		t.Errorf("%v\n%s", result.Remarks, text)
	}
}

// markedPoints returns the names of the points that the map calls unconfirmed.
func markedPoints(t *testing.T, result Result) string {
	m, err := devicemaps.Parse("imported.yaml", result.Map)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, p := range m.Points {
		if p.Unconfirmed != "" {
			names = append(names, p.Name)
		}
	}
	return strings.Join(names, " ")
}

func TestWhatStandsAroundARowMarksIt(t *testing.T) {
	const header = "Address;Name;Type;Unit;Scale\n"
	for name, c := range map[string]struct{ list, marked string }{
		"a title with a scale":       {"Werte mit Faktor 10\n" + header + "1;a;s16;°C\n2;b;f32;°C\n4;c;s16;°C;0.1", "a"},
		"a title with a version":     {"Pump 10, version 0.1 of 12/10/2025\n" + header + "1;a;s16;°C", ""},
		"a title between the rows":   {header + "1;a;s16\nIn tenths\n2;b;s16\nOthers\n3;c;s16", "b"},
		"a remark at the end":        {header + "1;a;s16\nDivide all by 10", "a"},
		"a footnote":                 {header + "1;a;s16\n2;b *);s16\n*) divide by 10", "a b"},
		"a title with an order":      {"Long values: low word first\n" + header + "1;a;u32\n3;b;u16", "a"},
		"a title that agrees":        {"Long values: high word first\n" + header + "1;a;u32", ""},
		"a title with a sign":        {"All values are signed\n" + header + "1;a\n2;b;u16", "a"},
		"settings below inputs":      {header + "Input registers\n1;a;u16\nPressures\n2;b;u16\nSettings\n3;c;u16", "c"},
		"high and low":               {header + "1;HeatHI;u16\n2;HeatLO;u16\n3;Limit high;u16\n4;Limit low;u16\n5;E H;u16\n6;E L;u16\n7;Voltage high;u16\n8;Voltage low;u16", "heat_hi heat_lo e_h e_l"},
		"a remark in two cells":      {header + "1;a;s16\nNote:;all values x10", "a"},
		"numbered words":             {header + "1;E word 1;u16;Wh\n2;Status word 1;u16", "e_word_1"},
		"numbered neighbours":        {header + "1;E word 1;u16\n2;E word 2;u16\n3;F (Wort 1);u16\n4;F (Wort 0);u16\n6;HoursWord1;u16\n7;HoursWord2;u16", "e_word_1 e_word_2 f_wort_1 f_wort_0 hours_word1 hours_word2"},
		"three numbered words":       {header + "1;Error count word 1;u16\n2;Error count word 2;u16\n3;Error count word 3;u16", "error_count_word_1 error_count_word_2 error_count_word_3"},
		"numbered words of flags":    {header + "1;Status word 1;u16\n2;Status word 2;u16\n3;Alarm word 1;u16\n4;Alarm word 2;u16", ""},
		"numbered words apart":       {header + "1;E word 1;u16\n2;F word 2;u16\n4;F word 3;u16", "e_word_1 f_word_2 f_word_3"},
		"ranges of bits":             {header + "1;E bits 16-31;u16\n2;E bits 0-15;u16", "e_bits_16_31 e_bits_0_15"},
		"a row with only an address": {header + "1;a;u16;kWh\n2\n3;b;u16;1=Start\n4", "a register_2"},
		"one word alone":             {header + "1;a high word;u16", "a_high_word"},
		"words of 10,000":            {"Address;Name;Note\n1;a MSW;steps of 10000\n2;a LSW", "a_msw a_lsw"},
		"a name over two rows":       {header + "1;a;u16;kWh\n2;a;u16;kWh\n4;b;u16;V\n5;b;u16;V\n6;b;u16;V", "a a_2"},
		"a scale for three phases":   {header + "1;U L1;u16;V;0.1\n2;U L2;u16\n3;U L3;u16\n4;Mode;u16", "u_l2 u_l3"},
		"a footnote with a factor":   {header + "1;a;f32;A\n3;b *);f32;A\n*) multiply by the CT ratio", "a b"},
		"the factor itself":          {"Address;Name;Note\n1;CT ratio;multiply the currents by this ratio", ""},
		"a factor that is used":      {"Address;Name;Scale;Note\n1;a;a_SF;see scale factor\n2;b;a_SF;multiply by CT ratio\n3;a_SF", "b"},
		"a shared scale register":    {header + "1;I;u16;A\n2;I_B;u16;A\n3;I_SF;s16", "i_b"},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := parse("list.csv", []byte(c.list), Options{Base: "0", Scale: "multiply", Order: "abcd", Types: []string{"u16"}})
			if err != nil {
				t.Fatal(err)
			} else if got := markedPoints(t, result); got != c.marked {
				t.Errorf("marked %q, want %q\n%s", got, c.marked, result.Map)
			}
		})
	}
}

func TestAScaleRegisterIsFoundByItsName(t *testing.T) {
	check(t, "list.csv", "Address,Name,Type,Unit,Description\n1,W,int16,W,AC power\n2,W_SF,sunssf", answered, "ac_power holding 1 s16 ^w_sf W\nw_sf holding 2 s16")
}

func TestANameThatEndsInSFIsNotEnoughForAScale(t *testing.T) {
	const list = "Address,Name,Type,Unit,Scale,Note\n0,Alarm,u16\n2,Hours,u16,h,1\n1,Alarm_SF,s16,,,"
	for note, isScale := range map[string]bool{"supply fan": false, "Scale factor": true} {
		result, err := parse("list.csv", []byte(list+note), answered)
		if err != nil {
			t.Fatal(err)
		}
		text := string(result.Map)
		if strings.Contains(text, "power_of_ten") != isScale || strings.Contains(text, "sentinels") != isScale || (markedPoints(t, result) == "alarm") == isScale {
			t.Errorf("with the note %q:\n%s", note, text)
		}
	}
}

func TestAPointThatMayShareAScaleRegisterIsMarked(t *testing.T) {
	const list = "Address,Name,Type,Unit\n0,I_AC_Current_SF,int16\n1,I_AC_CurrentA,uint16,A\n2,PhVphA,uint16,V\n3,V_SF,int16\n4,I_AC_Power_SF,int16\n5,Hz,uint16,Hz"
	result, err := parse("list.csv", []byte(list), answered)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := markedPoints(t, result), "i_ac_current_a phvph_a hz"; got != want {
		t.Errorf("marked %q, want %q", got, want)
	}
}

// The values are the "not implemented" ones of the SunSpec Alliance's pysunspec2.
func TestWhatASunSpecDeviceLacksIsInvalid(t *testing.T) {
	for cells, want := range map[string][]int64{
		"uint16,A,A_SF":                  {0xFFFF},
		"int16,A,A_SF":                   {-0x8000},
		"uint32,A,A_SF":                  {0xFFFFFFFF},
		"int32,A,A_SF":                   {-0x80000000},
		"uint64,A,A_SF":                  {-1}, // all 64 bits
		"int64,A,A_SF":                   {math.MinInt64},
		"acc32,Wh,A_SF":                  {0},
		"uint16,s":                       {0xFFFF},
		"sunssf":                         {-0x8000},
		"int16,A,A_SF,0x8000 = invalid":  {-0x8000},
		"uint16,A,A_SF,0xFFFE = invalid": {0xFFFE, 0xFFFF},
		"uint16":                         nil,
		"float32,A":                      nil,
	} {
		for _, register := range []string{"sunssf", "int16"} {
			result, err := parse("list.csv", []byte("Address,Name,Type,Unit,Scale,Note\n0,a,"+cells+"\n8,b,int16,A,A_SF\n9,A_SF,"+register), answered)
			if err != nil {
				t.Fatal(err)
			}
			m, err := devicemaps.Parse("imported.yaml", result.Map)
			if err != nil {
				t.Fatal(err)
			}
			var got []int64
			for _, sentinel := range m.Point("a").Sentinels {
				got = append(got, sentinel.From)
			}
			if !slices.Equal(got, want) || len(m.Point("a_sf").Sentinels) != 1 || markedPoints(t, result) != "" && cells != "uint16,s" {
				t.Errorf("%s: got %v, want %v\n%s", cells, got, want, result.Map)
			}
		}
	}
}

func TestTheMapTellsOfCountersAndSetsNone(t *testing.T) {
	for cells, told := range map[string]bool{"u16,kWh": true, "u32,m3": true, "u32,kvarh": true, "u16,kW": false, "u16,m3/h": false, "acc32,Wh": false} {
		result, err := parse("list.csv", []byte("Address,Name,Type,Unit\n0,Total,"+cells), answered)
		if err != nil {
			t.Fatal(err)
		}
		points, _ := describe(t, result)
		if strings.Contains(string(result.Map), `add "counter: true"`) != told || told && strings.Contains(points, "counter") {
			t.Errorf("%s gives\n%s", cells, result.Map)
		}
	}
}
