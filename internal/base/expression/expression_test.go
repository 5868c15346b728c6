package expression

import (
	"math"
	"strings"
	"testing"
)

var values = map[string]float64{
	"a": 6, "b": 2, "zero": 0, "range": 3, "rate": 4, "boiler-1.gas": 10, "boiler-2.gas": 7, "2nd.floor-a.t": 20,
}

func parse(text string) (*Expression, error) {
	return Parse(text, func(name string) bool {
		_, known := values[name]
		return known
	})
}

func TestResults(t *testing.T) {
	none := math.NaN()
	for text, want := range map[string]float64{
		"a + b * 3": 12, "(a + b) * 3": 24, "a-b": 4, "a--b": 8, "a<-b": 0, "-a / 4": -1.5, "a % 4": 2, "1 / 2 * a": 3,
		"a * 010": 60, "a * 1e-1": 0.6, "a + 0x10": 22, "a-1": 5, "1-a": -5, "a * .5": 3, "range + rate": 7, "a +\n b": 8,
		"boiler-1.gas-boiler-2.gas": 3, "a-boiler-1.gas": -4, "2nd.floor-a.t-2": 18, "a-abs(-b)": 4,
		"min(a, b, 3) + max(a, b)": 8, "pow(b, 3) + sqrt(rate) + round(2.5)": 13,
		"a > b and !(b == 3) or zero": 1, "a <= b || zero != 0": 0, "(a > b) == true": 1,
		"if(zero > 0, a / zero, -1)": -1, "zero > 0 && a / zero > 1": 0,
		"a / zero": none, "zero / zero": none, "a % zero": none, "1 / (a / zero)": none, "min(a / zero, 1)": none,
		"a / zero > 1": none, "!(a / zero)": none, "if(a / zero, 1, 2)": none, "pow(a / zero, 0)": none,
		"sqrt(-a)": none, "pow(a, 999)": none,
	} {
		e, err := parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		var inputs []float64
		for _, name := range e.Inputs {
			inputs = append(inputs, values[name])
		}
		if got, ok := e.Evaluate(inputs, nil); ok == math.IsNaN(want) || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %v (ok: %v), want %v", text, got, ok, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"": "missing", "a +": "missing", "a b": "missing", "a * 0,9": "takes a dot", "(a": "brackets", "c": `no point "c"`,
		"boiler-3.gas + 1": `no point "boiler-3.gas"`, "a ? 1 : 2": "if(condition", "a ^ 2": "pow(", "a ** 2": "pow(",
		"a = 1": "==", "a // 2": "no operator", "a & 1": "no operator", "a << 1": "no operator", "1 + 2": "names no point",
		"avg(a)": `no function "avg"`, "abs(a, b)": "abs(x)", "2(a)": "operator is missing", "b < a < 9": "a < b and",
		"increase(a)": "a window", "increase(a + b, 1h)": "one counter", `rate(a, "1h")`: "no quotes", "a + 1h": "window of",
		"rate(a, 0s)": "1s to 400d", "rate(a, 1h30m)": "no time such as", "integral(rate(a, 1h))": "cannot stand inside",
		"a + integral(1)": "needs a point", "a × b": "no meaning", "a * 1e999": "too large", "func() {}": "no function",
		strings.Repeat("(", 3000): "longer than the limit",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}
