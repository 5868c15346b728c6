package registerlist

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

// scalesOf imports rows of the type s16, and gives each point's scale, with a ? if the point is marked.
func scalesOf(t *testing.T, headings string, rows []string) string {
	list := "Address;Name;Type;Unit;" + headings
	for i, row := range rows {
		list += fmt.Sprintf("\n%d;%c;s16;%s", i, 'a'+i, row)
	}
	result, err := parse("list.csv", []byte(list), answered)
	if err != nil {
		t.Fatal(err)
	}
	m, err := devicemaps.Parse("imported.yaml", result.Map)
	if err != nil {
		t.Fatal(err)
	}
	var scales []string
	for _, p := range m.Points {
		scale := decimal(p.Codings[0].Factor / math.Pow10(p.Codings[0].Decimals))
		if p.Unconfirmed != "" {
			scale += "?"
		}
		scales = append(scales, scale)
	}
	return strings.Join(scales, " ")
}

func TestAScaleIsAcceptedOnlyIfNothingSpeaksAgainstIt(t *testing.T) {
	for name, c := range map[string]struct{ headings, rows, want string }{
		"an example agrees":        {"Scale;Note", "°C;0.1;655 = 65.5°C", "0.1"},
		"an example, reversed":     {"Scale;Note", "°C;0.1;65.5 °C = 655 | bar;0.1;2.5 bar = 250", "0.1 0.01?"},
		"an example corrects all":  {"Scale;Note", "°C;1/10; | °C;*10;e.g. 655 = 65.5°C | °C;*10; | V;*10;", "0.1 0.1? 0.1? 0.1?"},
		"a count is no example":    {"Scale;Note", "kW;1;Stage 1 (10 kW) | °C;0.1;Circuit 2 (20...80 °C)", "1 0.1"},
		"a code corrects nothing":  {"Scale;Note", "min;1;1 = 10 min", "1?"},
		"another unit":             {"Scale;Note", "W;1;1000 = 1 kW", "1?"},
		"a remark":                 {"Scale;Note", "V;0.1;in 0.01 V | A;0.1;divide by 10 | W;10;divide by 10", "0.1? 0.1 10?"},
		"a raw value and default":  {"Raw example;Default;Scale", "°C;550;55;0.5°C | °C;;40;0.5°C | °C;;40;1°C", "0.1? 0.1? 1?"},
		"a raw value agrees":       {"Raw example;Default;Scale", "°C;110;55;0.5°C", "0.5"},
		"a finer default":          {"Default;Scale", "bar;1.25;0.1 | V;1.25;0.01 | A;125;0.01", "0.1? 0.01 0.01"},
		"a finer step":             {"Step;Scale", "°C;0.5;1 | K;0.5;0.1", "1? 0.1"},
		"a limit beyond the type":  {"Max;Scale", "W;327670;0.1 | VA;327670;10", "0.1? 10"},
		"an unusual limit":         {"Min;Max", "°C;200;900 | °C;20;90", "1? 1"},
		"a setting's step":         {"Default;Scale", "°C;55;0.5 | °C;;0.5 | °C;;1 | bar;;0.5", "0.5? 0.5? 1? 0.5"},
		"a step beside tenths":     {"Scale", "°C;0.1 | °C;0.5", "0.1 0.5?"},
		"both directions":          {"Scale", "W;0.1 | W;10 | kWh;10", "0.1 10? 10"},
		"both notations":           {"Scale", "°C;1/10 | V;*10", "0.1 10?"},
		"finer and coarser":        {"Scale", "V;0.1 | V;0.001 | V;1", "0.1 0.001 1"},
		"a gap among its unit":     {"Scale", "°C;0.1 | °C; | h;", "0.1 1? 1"},
		"steps of ten degrees":     {"Scale", "°C;10", "10?"},
		"its row outweighs others": {"Scale;Note", "W;0.1; | W;10;50 = 500 W", "0.1 10"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := scalesOf(t, c.headings, strings.Split(c.rows, " | ")); got != c.want {
				t.Errorf("%s gives %q, want %q", c.rows, got, c.want)
			}
		})
	}
}
