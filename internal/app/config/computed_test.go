package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const siteWithComputed = `buses:
  - url: tcp://127.0.0.1:502
    devices: [{name: boiler-1, map: lmv5, address: 1, exclude: [flue_temperature]}, {name: m, map: ./m.yaml, address: 2}]
computed:
  - name: other.house
    points: [{name: y, expression: boiler-1.output}]
  - name: house
    points:
      - `

func TestMistakesInComputedPoints(t *testing.T) {
	const goodPoint = "{name: x, expression: other.house.y + m.twice}"
	for _, c := range []struct{ point, inMap, want string }{
		{goodPoint, "2 * a", ""},
		{"{name: x, expression: boiler-1.outptu}", "a", `c.yaml:9: the expression of x: there is no point "boiler-1.outptu"; did you mean "boiler-1.output"?`},
		{"{name: x, expression: z}\n      - {name: z, expression: house.x}", "a", "c.yaml:9: x is computed from itself, in a cycle: house.x -> house.z -> house.x"},
		{"{name: x, expression: 'rate(m.a, 1h)'}", "a", "c.yaml:9: the expression of x: rate takes a counter"},
		{"{name: x, expression: m.label}", "a", "c.yaml:9: the expression of x: m.label is no number"},
		{"{name: x, expression: boiler-1.flue_temperature}", "a", "c.yaml:9: the expression of x: flue_temperature is in the `exclude` of boiler-1"},
		{"{name: x, expression: m.a, address: 1}", "a", "c.yaml:9: x has an `expression`, so it takes no `address`"},
		{"{name: x, unit: K}", "a", "c.yaml:9: the point \"x\" needs an `expression`"},
		{goodPoint + "\n  - {name: M, points: [{name: x, expression: m.a}]}", "a", `c.yaml:10: the device name "M" is already used`},
		{goodPoint, "twice", "m.yaml:5: twice is computed from itself"},
		{goodPoint, "boiler-1.output", "m.yaml:5: the expression of twice: there is no point \"boiler-1.output\"; a map can use only its own"},
	} {
		dir := t.TempDir()
		for name, text := range map[string]string{
			"c.yaml": siteWithComputed + c.point,
			"m.yaml": "name: m\npoints:\n  - {name: a, address: 0}\n  - {name: label, address: 1, type: string, words: 2}\n" +
				"  - {name: twice, expression: " + c.inMap + "}",
		} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		_, err := Load([]string{filepath.Join(dir, "c.yaml")}, Whole)
		if (err == nil) != (c.want == "") || err != nil && (!strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n")) {
			t.Errorf("%s with %s in the map: got %v, want only %q", c.point, c.inMap, err, c.want)
		}
	}
}
