package registerlist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"modbus-collector/devicemaps"
)

var answered = Options{Base: "0", Scale: "multiply", Order: "abcd", Table: "holding"}

// describe loads the map, and gives a line for each point as the collector would read it, and for each remark.
func describe(t *testing.T, result Result) (points, remarks string) {
	t.Helper()
	m, err := devicemaps.Parse("imported.yaml", result.Map)
	if err != nil {
		t.Fatalf("%v\n%s", err, result.Map)
	}
	var lines []string
	for _, p := range m.Points {
		line := fmt.Sprintf("%s %s %d %s", p.Name, p.Table, p.Address, p.Type)
		add := func(wanted bool, format string, args ...any) {
			if wanted {
				line += " " + fmt.Sprintf(format, args...)
			}
		}
		coding := p.Codings[0]
		scale := coding.Factor / math.Pow10(coding.Decimals)
		add(p.Type == devicemaps.String, "%dw", p.Words)
		add(p.Bit >= 0, "bit%d", p.Bit)
		add(p.LowBit > 0, "from%d", p.LowBit)
		add(p.LowWordFirst && p.Words > 1 && p.Type != devicemaps.String, "low-first")
		add(p.SwapBytes, "swapped")
		add(scale != 1, "*%g", scale)
		add(coding.Offset != 0, "%+g", coding.Offset/math.Pow10(coding.Decimals))
		if p.ScaleBy != nil {
			line += " ^" + p.ScaleBy.PowerOfTen.Name
		}
		add(coding.Unit != "", "%s", coding.Unit)
		add(len(p.Texts) > 0, "%v", p.Texts)
		add(p.Counter, "counter")
		lines = append(lines, line)
		if p.Writable {
			t.Errorf("%s is writable", p.Name)
		}
	}
	for _, remark := range result.Remarks {
		remarks += fmt.Sprintf("%d: %s\n", remark.Line, remark.Text)
	}
	return strings.Join(lines, "\n"), remarks
}

func check(t *testing.T, name, list string, options Options, want string, wantRemarks ...string) Result {
	t.Helper()
	result, err := parse(name, []byte(list), options)
	if err != nil {
		t.Fatalf("%v\n%v", err, result.Remarks)
	}
	points, remarks := describe(t, result)
	if points != want {
		t.Errorf("got\n%s\nwant\n%s\n%s", points, want, remarks)
	}
	for _, remark := range wantRemarks {
		if !strings.Contains(remarks, remark) {
			t.Errorf("%q is not in\n%s", remark, remarks)
		}
	}
	return result
}

func sample(t testing.TB, name string) string {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAListReadsTheSameHoweverItIsSaved(t *testing.T) {
	plain := sample(t, "boiler.csv")
	german := "Kessel 7;;\r\n\r\nRegisteradresse;Bezeichnung;Datentyp;Faktor;Einheit;Zugriff;Beschreibung\r\n" +
		strings.NewReplacer(",", ";", ".", ",", "0=Off;1=On;2=Auto", "\"0: Off\n1: On\n2: Auto\"", "\n", "\r\n").Replace(plain[strings.Index(plain, "\n")+1:])
	ansi, _ := charmap.Windows1252.NewEncoder().String(german)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	for name, list := range map[string]string{"plain": plain, "BOM": "\uFEFF" + plain, "German": german, "ANSI": ansi, "UTF-16": utf16} {
		t.Run(name, func(t *testing.T) {
			result := check(t, "boiler.csv", list, Options{Base: "40001", Scale: "multiply", Order: "cdab"}, `flow_temperature holding 0 s16 *0.1 °C
ruecklauf_sued holding 1 s16 *0.1 °C
heat_meter holding 2 u32 low-first *0.01 kWh
mode holding 4 u16 map[0:Off 1:On 2:Auto]
power holding 5 f32 low-first kW
pressure input 0 u16 *0.001 bar`)
			if !strings.Contains(string(result.Map), "title: Rücklauf Süd,") || result.Skipped > 0 {
				t.Errorf("%v\n%s", result.Remarks, result.Map)
			}
		})
	}
}

func TestHabitsOfLists(t *testing.T) {
	for name, c := range map[string]struct {
		list    string
		options Options
		want    string
		remarks []string
	}{
		"a divisor, from 1": {"Register,Name,Type,Gain\n1,a,U16,10\n2,b,S16,-0.1\n3,c,u16,/100\n0,d,u16,1", Options{Base: "1", Scale: "divide"},
			"a holding 0 u16 *0.1\nb holding 1 s16 *-10\nc holding 2 u16 *0.01", []string{`5: skipped "d"`, "0: the list names no table"}},
		"powers of ten": {"Address,Name,Type,Scale\n1,a,u16,-1\n2,b,u16,0\n3,c,u16,100", Options{Base: "0", Scale: "power"},
			"a holding 1 u16 *0.1\nb holding 2 u16", []string{"no exponent"}},
		"a thousand in doubt": {"Address;Name;Type;Scale\n1;a;u16;1.000\n2;b;u16;10", answered, "b holding 2 u16 *10", []string{`2: skipped "a": the scale "1.000" may have`}},
		"a thousand beside a decimal comma": {"Address;Name;Type;Scale\n40.001;a;u16;1.000\n2;b;u16;0,5\n3;c;u16;1,125", answered,
			"a holding 40001 u16 *1000\nb holding 2 u16 *0.5\nc holding 3 u16 *1.125", nil},
		"a decimal comma without quotes": {"Address,Name,Type,Scale\n1,a,u16,1,5\n2,b,u16,1", answered, "b holding 2 u16", []string{"more cells"}},
		"scales elsewhere": {"Address;Name;Type;Unit;Decimals;Format\n1;a;u16;0.1 °C\n2;b;u16;V/100\n3;c;u16;°C x10\n4;d;u16;A;2\n5;e;u16;1/min\n6;f;u16;W;;FIX3\n7;g;u16;0.1 V;2\n8;h x10;u16", answered,
			"a holding 1 u16 *0.1 °C\nb holding 2 u16 *0.01 V\nd holding 4 u16 *0.01 A\ne holding 5 u16 1/min\nf holding 6 u16 *0.001 W\nh_x10 holding 8 u16",
			[]string{"4: skipped", "8: skipped \"g\": it has two scales", "9: check"}},
		"a missing scale":                {"Address,Name,Type,Scale,Unit\n1,a,u16,1,V\n2,b,u16,n/a,V", answered, "a holding 1 u16 V\nb holding 2 u16 V", []string{`3: check "b"`}},
		"a number in the text of a code": {"Address,Name,Type,Values\n1,a,u16,0=OK;1=Error 1: too hot", answered, "a holding 1 u16 map[0:OK 1:Error 1: too hot]", nil},
		"SunSpec":                        {"Address,Name,Type,SF,Units\n1,W,int16,W_SF,W\n2,W_SF,sunssf,,\n3,A,acc32,A_SF,A", answered, "w holding 1 s16 ^w_sf W\nw_sf holding 2 s16", []string{`4: skipped "A"`}},
		"hexadecimal":                    {"Address (hex),Name,Type\n0010,a,u16\n001A,b,u16", answered, "a holding 16 u16\nb holding 26 u16", nil},
		"hexadecimal in a second row":    {"Address,,Name,Type\nHex,Dec,,\n10,16,a,u16", answered, "a holding 16 u16", nil},
		"ranges and vague types": {"Address,Name,Type\n0x10-0x11,a,unsigned\n20~21,b,u16\n30,c,INT\n31,d,INT\n40,e,32-bit signed integer\n50,f,FLOAT LE", answered,
			"a holding 16 u32\nc holding 30 s16\ne holding 40 s32", []string{"has 2 words", "5: skipped \"d\": the type \"INT\" does not say", "little-endian"}},
		"an offset that is the address": {"Register,Offset,Name,Type\n40001,0,a,u16\n40002,1,b,u16", Options{Base: "40001"}, "a holding 0 u16\nb holding 1 u16", nil},
		"an offset that is added":       {"Address,Offset,Name,Type,Scale\n1,0,a,u16,1\n2,-40,b,u16,0.5", answered, "a holding 1 u16\nb holding 2 u16 *0.5 -40", []string{"3: check"}},
		"lengths in bytes":              {"Address,Name,Type,Size\n1,a,u16,2\n2,b,f32,4\n10,c,ASCII,16", answered, "a holding 1 u16\nb holding 2 f32\nc holding 10 string 8w", nil},
		"strings in words":              {"Address,Name,Type\n1,a,string[6]\n7,b,String[8]", answered, "a holding 1 string 6w\nb holding 7 string 8w", nil},
		"strings in characters":         {"Address,Name,Type\n1,a,string[6]\n4,b,String[8]", answered, "a holding 1 string 3w\nb holding 4 string 4w", nil},
		"bits and bytes": {"Address,Name,Type,Bit\n1,a,bit,3\n1,b,u16,15-8\n2,c,bit,\n3,d,u8,\n3,e,u8,\n4,f,u16,16", answered,
			"a holding 1 bool bit3\nb holding 1 u16 from8\nf holding 4 u16", []string{"which bit", "which byte"}},
		"sections": {"Input registers\nAddress,Name,Type\n1,a,u16\nCoils\n1,b,\nHolding registers\nName,Type,Address\nc,u16,1", Options{Base: "0"},
			"a input 1 u16\nb coil 1 bool\nc holding 1 u16", []string{`4: the rows below "Coils" are taken to be in the coil table`}},
		"tables under Type":         {"Type,Address,Name,Format\nInput,1,a,s16\n03/06,1,b,u16\n16,2,c,u16", Options{Base: "0"}, "a input 1 s16\nb holding 1 u16", []string{"no table"}},
		"a small number is no coil": {"Address,Name,Type\n40001,a,u16\n100,b,u16\n2,c,bool", Options{Base: "40001"}, "a holding 0 u16\nc coil 1 bool", []string{"single bit"}},
		"names": {"Address,Name,Type,Access\n1,Status,u16\n2,2nd stage,u16\n3,Температура,u16\n4,flowTemp,u16\n5,Flow temp,u16\n6,Reserved,u16\n7,Reset,u16,WO\n8,\"null, {x}: #\",u16", answered,
			"status_1 holding 1 u16\npoint_2nd_stage holding 2 u16\nregister_3 holding 3 u16\nflow_temp holding 4 u16\nflow_temp_5 holding 5 u16\nnull_x holding 8 u16", []string{"7: skipped", "8: skipped"}},
		"what is no list of codes": {"Address|Name|Type|Unit|Description\n1|a|u16||Bit 0=Pump, Bit 1=Fan\n2|b|u16||0=Off, 1-5=Stage, 6=Max\n3|c|u16|s|0=never, 1=at once\n4|d|u16|0x0A = x; 010 = x\n5|e|u16|1=Eco,2=Stage 2;3=Max", answered,
			"a holding 1 u16\nb holding 2 u16\nc holding 3 u16 s\nd holding 4 u16\ne holding 5 u16 map[1:Eco 2:Stage 2 3:Max]", nil},
		"ioBroker": {"_address\tname\tunit\ttype\tlen\tfactor\tformula\tisScale\n1\ta\tkWh\tuint32sw\t2\t1\tx * Math.pow(10, sf['3'] - 3)\n3\tb\tSF\tint16be\t1\t1\n4\tc\t\tfloatle\t2\t1\n6\td\t\tuint8le\t1\t1\n7\te\t\tuint16be\t1\t1\tx/10-40\n8\tf\t\tuint16be\t1\t1\tx>>2", Options{Base: "0"},
			"a holding 1 u32 low-first *0.001 ^b kWh\nb holding 3 s16\nc holding 4 f32 low-first swapped\nd holding 6 u8 from8\ne holding 7 u16 *0.1 -40", []string{"cannot hold the formula"}},
		"a number under a title of coils": {"Address,Name,Type,Unit\nCoils\n1,a,bool\nMore\n2,b,s16\n3,c,,°C\nMesswerte (FC 04)\n4,d,s16,°C", Options{Base: "0"},
			"a coil 1 bool\nd input 4 s16 °C", []string{`5: skipped "b": it is in the coil table`, `6: skipped "c": it is in the coil table`}},
		"titles that name no table": {"Address,Name,Type\nHeating coil\n1,a,s16\nCoil temperatures\n2,b,s16\nRead only,,FC 04\n3,c,s16\nHolding time\n4,d,s16", answered,
			"a holding 1 s16\nb holding 2 s16\nc input 3 s16\nd input 4 s16", nil},
		"ticks under functions":      {"Address,Name,Type,FC3,FC4\n1,a,s16,,x\n2,b,s16,x,", Options{Base: "0"}, "a input 1 s16\nb holding 2 s16", nil},
		"a heading that says powers": {"Address,Name,Type,Exponent\n1,a,s16,2", answered, "a holding 1 s16 *100", []string{"means power, whatever --scale says"}},
		"halves in descriptions":     {"Address,Name,Description,Type\n1,a,Heat high word,u16\n2,b,Heat low word,u16", answered, "a holding 1 u32", nil},
		"short headers":              {"Address,Name,Type,Unit\n5,a,u16,V\nCoils\nAddress,Name\n0,b\nFunction 02\nName,Address\nc,0", answered, "a holding 5 u16 V\nb coil 0 bool\nc discrete 0 bool", nil},
		"columns by heading":         {"Place,What,Type,Weight,Step\n10,a,u16,-1,5", Options{Base: "0", Columns: []string{"place=hex", "What=name", "Weight=power", "Step=ignore"}}, "a holding 16 u16 *0.1", nil},
		"columns by place":           {"1;a;s16;10\n2;b;u16;100", Options{Base: "0", Columns: []string{"1=address", "2=name", "4=divide"}}, "a holding 1 s16 *0.1\nb holding 2 u16 *0.01", nil},
		"columns by their cells":     {"Address,Name,Size,C/R\n1,a,s32,Register\n3,b,bool,Coil", Options{Base: "0", Order: "abcd", Types: []string{"u16"}}, "a holding 1 s32\nb coil 3 bool", nil},
		"harmless columns":           {"No.,Pos A,Address,Address (hex),Name,Type,Default\n1,1,10,A,a,u16,1\n5,2,11,B,b,u16,10\n6,3,16,10,c,u16,0", answered, "a holding 10 u16\nb holding 11 u16\nc holding 16 u16", nil},
		"an ID that is the address":  {"Title;ID;Size;Factor\na;40004;s16;10", Options{Base: "0", Scale: "divide"}, "a holding 40004 s16 *0.1", nil},
		"addresses with an exponent": {"Address,Name,Type,Offset\n4.0002E+04,a,u16,0\n4.00E+04,b,u16,0\n4.01E+04,c,u16,0\n4.02E+04,d,u16,0\n4.0005E+04,e,u16,0\n4.0006E+04,f,u16,0\n7E+00,g,u16,0", answered,
			"a holding 40002 u16\ne holding 40005 u16\nf holding 40006 u16\ng holding 7 u16", []string{`"4.00E+04" is no address`}},
		"a type that names a table": {"Type,Name,Address\nAnalog,a,7\nCoil,b,7\nCoil,c,8\nDigital,d,9\nFlag,e,10",
			Options{Base: "0", Types: []string{"Analog=s16/10", "Coil=bool", "Digital=coil", "Flag=bool"}},
			"a holding 7 s16 *0.1\nb coil 7 bool\nc coil 8 bool\nd coil 9 bool\ne holding 10 bool", []string{`give --type "Flag=coil"`}},
		"numbered types": {"Address,Name,Type\n1,a,2\n2,b,6\n3,c,7", Options{Base: "0", Types: []string{"2=s16/10", "6=u16"}}, "a holding 1 s16 *0.1\nb holding 2 u16", []string{`rows of the types "7"`}},
		"more types": {"Address,Name,Type,Signed\n1,a,INT32U\n3,b,16 bit,yes\n4,c,16 bit\n5,d,Double Word - 32 bit\n7,e,acc32", answered,
			"a holding 1 u32\nb holding 3 s16\nd holding 5 u32\ne holding 7 u32 counter", []string{"whether it has a sign"}},
		"sizes of vague types": {"Quantity,Start reg (Hex),Size,Res.,Data type\na,10,4,0.01,Unsigned\nb,20,2,0.1,Signed\nc,22,1,1,Unsigned", answered, "a holding 16 u64 *0.01\nb holding 32 s32 *0.1\nc holding 34 u16", nil},
		"formats":              {"Address;Name;Datentyp;Modbus Datenformat\n1;a;u16;FIX2\n2;b;s16;TEMP\n3;c;u16;ENUM", Options{Base: "0"}, "a holding 1 u16 *0.01\nb holding 2 s16 *0.1\nc holding 3 u16", nil},
		"absurd scales": {"Address,Name,Type,Scale\n1,a,u16,46032\n2,b,u16,2026-01-10\n3,c,u16,1e20\n4,d,u16,=1/10\n5,e,u16,=D2", answered,
			"d holding 4 u16 *0.1", []string{`"46032" is a date`, `"2026-01-10" is a date`, "absurd", "save it again"}},
		"steps in units": {"Address;Name;Type;Unit\n1;a;u16;[0.01°C]\n2;b;u16;0.1℃\n3;c;u16;Zehntel °C\n4;d;u16;1000 imp/kWh\n5;e;u16;[-]\n6;f;u16;Pct\n7;g [kW];u16\n8;h (V);u16\n9;i (A);u16", answered,
			"a holding 1 u16 *0.01 °C\nb holding 2 u16 *0.1 °C\nc holding 3 u16 *0.1 °C\ne holding 5 u16\nf holding 6 u16 %\ng holding 7 u16 kW\nh holding 8 u16 V\ni_a holding 9 u16", []string{"5: skipped"}},
		"a unit and a name in one cell": {"Address,Variable / eng. unit,Type\n1,kWh total,u16", answered, "kwh_total holding 1 u16 kWh", nil},
		"bits in addresses": {"Address,Bit,Name,Type\n1,1,a,bool\n,2,b,bool\n2.0,,c,bool\n2.10,,d,bool\n3 Bit 9,,e,\n4.1,,f,bool\n4.1,,g,bool", answered,
			"a holding 1 bool bit1\nb holding 1 bool bit2\nc holding 2 bool bit0\nd holding 2 bool bit10\ne holding 3 bool bit9\nf holding 4 bool bit1", []string{"comes twice"}},
		"ditto marks": {"Address,Name,Type,Scale,Table\n1,a,s16,0.1,input\n2,b,dto.,\"\"\"\",dto.", Options{Base: "0", Scale: "multiply"}, "a input 1 s16 *0.1\nb input 2 s16 *0.1", nil},
		"words that are joined": {"Address,Name,Type\n1,Flow (low word),u16\n2,Flow (high word),s16\n3,Heat,u32\n4,Heat,u32", Options{Base: "0", Order: "abcd"},
			"flow holding 1 s32 low-first\nheat holding 3 u32", []string{`3: this is the second word of "Flow (low word)" in line 2`}},
		"numbered titles":        {"Address,Name,Type\n1,1_a,u16\n2,2_b,u16\n3,3_c,u16", answered, "a holding 1 u16\nb holding 2 u16\nc holding 3 u16", nil},
		"ioBroker multiplies":    {"_address\tname\ttype\tfactor\n1\ta\tuint16be\t10", Options{Base: "0"}, "a holding 1 u16 *10", nil},
		"a cell that is too big": {short + "2," + strings.Repeat("b", maxCellSize+1) + ",u16", answered, "a holding 1 u16", []string{"limit of 32 KiB"}},
		"modpoll": {"device,meter,1\npoll,input_register,5,9,BE_LE\nref,a,5,uint32,rw,W,10\nref,b,7,string8,r\nother", Options{Base: "0", Scale: "divide"},
			"a input 5 u32 low-first *0.1 W\nb input 7 string 4w", []string{"5: skipped"}},
	} {
		t.Run(name, func(t *testing.T) { check(t, "list.csv", c.list, c.options, c.want, c.remarks...) })
	}
}

func TestHomeAssistant(t *testing.T) {
	result := check(t, "configuration.yaml", sample(t, "home-assistant.yaml"), Options{Device: "3"}, `outside holding 10 s16 *1.125 -40 °C
inside holding 11 s16 *1.125 -40 °C
heat input 32 u32 low-first kWh counter
pump coil 1 bool
fan holding 2 bool bit0`, "17: left out `device_class`", `27: skipped "Packed"`, "other devices, which were left out: 1", `33: skipped "Boost"`)
	if !strings.Contains(string(result.Map), "sentinels: {0x8000: invalid}") {
		t.Errorf("nan_value is lost:\n%s", result.Map)
	}
}

func TestHomeAssistantsOlderAndRarerKeys(t *testing.T) {
	check(t, "modbus.yaml", `sensors:
  - {name: a, address: 1, data_type: uint32, reverse_order: true, new_key: 1}
  - {name: b, address: 3, data_type: custom, structure: "<f", count: 2}
  - {name: c, address: 5, data_type: custom, structure: "<I", swap: byte}
  - {name: d, address: 7, data_type: custom, structure: ">h"}
  - {name: e, address: 10, data_type: int32, virtual_count: 2}`, Options{}, `a holding 1 u32 low-first
b holding 3 f32 low-first swapped
c holding 5 u32 low-first
d holding 7 s16
e holding 10 s32
e_1 holding 12 s32
e_2 holding 14 s32`, "2: `new_key` is not taken over")
}

func workbook(sheets ...string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	write := func(name, content string) {
		part, _ := archive.Create(name)
		_, _ = part.Write([]byte(content))
	}
	var index, links string
	for i, sheet := range sheets {
		name, list, _ := strings.Cut(sheet, ":")
		index += fmt.Sprintf(`<sheet name=%q id="%d"/>`, name, i)
		links += fmt.Sprintf(`<Relationship Id="%d" Target="%[1]d.xml"/>`, i)
		write(fmt.Sprintf("xl/%d.xml", i), "<worksheet><row><c><v>"+strings.NewReplacer(",", "</v></c><c><v>", "\n", "</v></c></row><row><c><v>").Replace(list)+"</v></c></row></worksheet>")
	}
	write("xl/workbook.xml", "<workbook><sheets>"+index+"</sheets></workbook>")
	write("xl/_rels/workbook.xml.rels", "<Relationships>"+links+"</Relationships>")
	_ = archive.Close()
	return file.String()
}

const short = "Address,Name,Type\n1,a,u16\n"

func TestSheets(t *testing.T) {
	check(t, "list.xlsx", workbook("Changes:Rev,Text\n1,First", "Input registers:"+short), Options{Base: "0"}, "a input 1 u16")
	check(t, "list.xlsx", workbook("A:"+short, "B:"+short+"2,b,u16"), Options{Base: "0", Sheet: "b"}, "a holding 1 u16\nb holding 2 u16")
}

func TestWhatIsInDoubtIsAskedFor(t *testing.T) {
	boiler, hass := sample(t, "boiler.csv"), sample(t, "home-assistant.yaml")
	for _, c := range []struct {
		name, list string
		options    Options
		want       string
	}{
		{"a.csv", boiler, Options{Scale: "divide", Order: "abcd"}, "--base 40001 if it is 0 in the holding table"},
		{"a.csv", boiler, Options{Base: "0", Order: "abcd"}, "--scale divide if it is 5000"},
		{"a.csv", boiler, Options{Base: "0", Scale: "divide"}, "Line 4 has a value of 2 words. Give --order"},
		{"a.csv", "Address,Name,Type,Scale\n1,a,u16,-1", Options{Base: "0"}, "--scale power"},
		{"a.csv", "Address,Name\n1,a", answered, "--type u16"},
		{"meter-input.csv", short, Options{Base: "0"}, "--table"},
		{"a.csv", short + "1A,b,u16", answered, `Line 3 has the address "1A". Give --column "Address=hex"`},
		{"a.csv", short + "2,\"b,u16\n3,c,u16\n", answered, "line 3: a quote"},
		{"a.csv", "Address,Name,Type,Multiplier,Divisor\n1,a,u16,1,10", answered, `"Divisor=ROLE"`},
		{"a.csv", "1,a,u16", answered, "--column 1=address"},
		{"a.csv", "Place,Name,Type\n1,a,u16", answered, `no known heading for the address; if it is one of "Place", "Name", "Type", give --column`},
		{"a.csv", "Address,What\n1,a", answered, "no known heading for the name"},
		{"a.csv", "Address,Name,Type,Offset\n4.1E+04,a,u16,0\n4.2E+04,b,u16,0\n4.3E+04,c,u16,0", answered, "no column seems to hold the addresses"},
		{"a.csv", "ID,Name,Type,Place\n1,a,u16,700", answered, "no column seems to hold the addresses"},
		{"a.csv", short, Options{Columns: []string{"Gain=scale"}}, `no column "Gain"`},
		{"a.csv", short, Options{Columns: []string{"Name=what"}}, "HEADING=ROLE"},
		{"a.csv", short, Options{Types: []string{"2=what"}}, `--type "2=what"`},
		{"a.csv", "Address,Name,Type\n1,a,2\n2,b,6", answered, `What do the types "2", "6" mean?`},
		{"a.csv", "Address,Name,Type,Step\n1,a,u16,0.1\n2,b,u16,1", Options{Base: "0"}, `--column "Step=ROLE"`},
		{"a.csv", "Address,Name,Type,Info\n1,a,u16,10\n2,b,u16,100", Options{Base: "0"}, `--column "Info=ROLE"`},
		{"a.csv", "Address,Name,Type,Misc\n1,a,u16,0.1\n2,b,u16,new\n3,c,u16,old", Options{Base: "0"}, `--column "Misc=ROLE"`},
		{"a.csv", "Address,Name,Type,Scale,K\n1,a,u16,1,10", Options{Base: "0"}, `--column "K=ROLE"`},
		{"a.csv", "Address,Name,Type,DP\n1,a,u16,1\n2,b,u16,2", Options{Base: "0"}, `--column "DP=ROLE"`},
		{"a.csv", "Address,Name,Type,K\n1,a,u16,256\n2,b,u16,256", answered, `--column "K=ROLE"`},
		{"a.csv", "Address,Name,Type,\n1,a,u16,FIX2", Options{Base: "0"}, `--column "4=ROLE"`},
		{"a.csv", "Address,Name,Type,Table\n1,a,u16,1\n2,b,u16,3", Options{Base: "0"}, `--column "Table=ROLE"`},
		{"a.csv", "Address,Name,Type,Kind\n1,a,u16,FC4", answered, "the role is table or"},
		{"a.csv", "Address,Name,Type,Kind\n1,a,word,signed", answered, "the role is sign or"},
		{"a.csv", "Address,Name,Type,Kind\n1,a,u32,CDAB", answered, "the role is order or"},
		{"a.csv", "Address,Name,Scale,Kind\n1,a,1,2\n2,b,1,5", Options{Base: "0", Types: []string{"s16"}}, "the role is type, length or"},
		{"a.csv", "Address model A,Address model B,Name,Type\n1,27,a,u16\n2,64,b,u16", answered, "the role is address or ignore"},
		{"a.csv", "Address,Name,Type,Table\n1,a,u16,input\n2,b,u16,", Options{Base: "0"}, "name none, such as line 3"},
		{"a.csv", "Register addresses in hex\nAddress,Name,Type\n10,a,u16", answered, "Are all addresses hexadecimal?"},
		{"a.csv", "Address,Name,Type\n10h,a,u16\n20,b,u16", answered, `"20" among hexadecimal`},
		{"a.csv", short + strings.Repeat("2,b"+strings.Repeat("b", 400)+",u16\n", maxPoints-1), answered, "with its notes"},
		{"a.xlsx", workbook("A:" + short + strings.Repeat("x\n", maxLines)), answered, "limit of 50000 rows"},
		{"a.csv", "Address,Name,Type\n1,a,what", answered, "no row could be imported"},
		{"a.csv", short, Options{Base: "2"}, "--base \"2\""},
		{"a.csv", short + strings.Repeat("2,b,u16\n", maxPoints), answered, "limit of 5000"},
		{"a.csv", "Address,Name,Type,Group\n" + strings.Repeat("2,b,u16,g\n", maxPoints+1), answered, "limit of 5000"},
		{"a.csv", short + strings.Repeat("\n", maxLines), answered, "limit of 50000 lines"},
		{"a.csv", strings.Repeat("a", maxTextSize+1), answered, "limit of 2 MiB"},
		{"a.xlsx", workbook("A:"+short, "B:"+short), answered, `--sheet: "A", "B"`},
		{"a.xls", "\xD0\xCF\x11\xE0", answered, "save it as xlsx"},
		{"a.yaml", hass, Options{}, `--device: "3", "4"`},
		{"a.yaml", hass, Options{Base: "1", Device: "3"}, "leave out --base"},
		{"a.yaml", "modbus: !include modbus.yaml", Options{}, "import that file"},
	} {
		if result, err := parse(c.name, []byte(c.list), c.options); err == nil || !strings.Contains(err.Error(), c.want) || result.Map != nil {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(sample(f, "boiler.csv"))
	f.Add("1;a;2;-1\n2;b;6;0\f1=hex 2=name 3=type 4=power\f2=s16/10 u16")
	f.Add(strings.ReplaceAll(sample(f, "home-assistant.yaml"), "slave: 4", "slave: 3"))
	f.Add("_address;name;unit;type;len;bit;factor;offset;formula;fc;group\n1;a;0.1 V;uint32sw;2;;1;0;x*Math.pow(10,sf['3']);4;g\n3-3;b;0=a,1=b;int16be;1;0-3;1;0;;4;h")
	f.Add("device,meter,1\npoll,input_register,5,9,BE_LE\nref,a,5,uint32,rw,W,10\nref,b,7,string8,r")
	f.Add("Read with FC 04, x0.1, low word first\nAddress,Bit,Name,Type,Unit,Range,Max,Other\n1.3,,a,,\n,4,b,bool\n4.0002E+04,,P (low word) [kW],u16\n40003,,P (high word) [kW],dto.\nCoils\n7,,c *)\n*) value - 40")
	f.Add("Address;Name;Type;Unit;Format;Note\n1;I;2;Zehntel A;FIX1;5 = 0,5\n2;W;s16;W;TEMP\n3;W_SF;sunssf\nName;Address (hex);Divisor\nx;1A;=1/10")
	f.Add("sensors:\n  - name: a\n    address: 1\n    data_type: custom\n    structure: '<f'\n    virtual_count: 2")
	f.Fuzz(func(t *testing.T, text string) {
		// What follows a form feed is given to --column and --type.
		list, flags, _ := strings.Cut(text, "\f")
		columns, types, _ := strings.Cut(flags, "\f")
		result, err := parse("list", []byte(list), Options{Base: "0", Scale: "multiply", Order: "cdab", Columns: strings.Fields(columns), Types: strings.Fields(types)})
		if err != nil {
			return
		}
		if points, _ := describe(t, result); strings.Count(points, "\n")+1 != result.Points {
			t.Errorf("%d points were counted in\n%s", result.Points, points)
		}
	})
}
