package grafana

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
)

const (
	red    = "red"
	orange = "orange"
	green  = "green"
	blue   = "blue"
	purple = "purple"
	grey   = "#6e7177"

	noData = "no data"
)

// texts gives numbers a text and a colour.
type texts map[string]shown

type shown struct {
	Text  string `json:"text"`
	Color string `json:"color"`
}

// valueMapping has texts as its options, or a shownRange.
type valueMapping struct {
	Type    string `json:"type"`
	Options any    `json:"options"`
}

type shownRange struct {
	span[float64]
	Result shown `json:"result"`
}

func (t texts) add(number int64, text, color string) texts {
	t[strconv.FormatInt(number, 10)] = shown{text, color}
	return t
}

// property makes the texts a panel's value mappings, followed by ranges for the other numbers.
func (t texts) property(ranges ...valueMapping) property {
	return property{"mappings", append([]valueMapping{{"value", t}}, ranges...)}
}

func between(from, to float64, text, color string) valueMapping {
	return valueMapping{"range", shownRange{span[float64]{from, to}, shown{text, color}}}
}

// literal keeps a map's own words from being taken for one of Grafana's variables, which have no escape.
func literal(text string) string { return strings.NewReplacer("$", "＄", "[[", "[ [").Replace(text) }

func upOrDown(up, down string) property {
	return texts{}.add(1, up, green).add(0, down, red).add(silent, noData, purple).property()
}

// stateTexts names a bit's or a code's values. Those that are a problem or raise an event are red.
func (f family) stateTexts(p *devicemaps.Point) property {
	names := p.Texts
	if p.Kind == devicemaps.KindBool && len(names) == 0 {
		names = map[int64]string{0: "off", 1: "on"}
	}
	t := texts{}
	for number, text := range names {
		raised := f.eventRules(func(rule devicemaps.EventRule) bool {
			return !rule.Momentary && asksFor(rule.When, p.Name, number)
		})
		color := blue
		switch {
		case len(raised) > 0 || p.Problem && number != 0:
			color = red
		case number == 0:
			color = grey
		case p.Kind == devicemaps.KindBool:
			color = green
		}
		t.add(number, text, color)
	}
	return t.property()
}

// asksFor reports whether a condition asks for this value of a point.
func asksFor(c devicemaps.Condition, point string, number int64) bool {
	return slices.ContainsFunc(c, func(term devicemaps.Term) bool {
		return term.Point != nil && term.Point.Name == point && term.Matches(number, "")
	})
}

// phaseTexts colours the phases by what the map's rules make of them.
func phaseTexts(d dialect) texts {
	t := texts{}
	if d.point == nil {
		return t
	}
	for phase, text := range d.point.Texts {
		color := blue
		switch {
		case asksFor(d.lockout().When, devicemaps.Phase, phase):
			color = red
		case asksFor(d.lockout().PrecededBy, devicemaps.Phase, phase):
			color = orange
		case slices.ContainsFunc(d.first.Events, func(rule devicemaps.EventRule) bool {
			return rule.Kind == "burner_start" && asksFor(rule.When, devicemaps.Phase, phase)
		}):
			color = green
		case text == "standby":
			color = grey
		}
		t.add(phase, d.point.Display(phase)+" "+text, color)
	}
	return t
}

// errorTexts shows each code as the burner's display does.
func errorTexts(d dialect) []property {
	t, format := texts{}, "none"
	if d.point == nil {
		return []property{t.add(0, "0", grey).property(), colored(orange), wholeNumber}
	}
	if d.point.Hex {
		format = "hex0x"
		for code := range int64(16) { // Grafana writes no leading zero
			if shown := d.point.Display(code); shown != fmt.Sprintf("0x%X", code) {
				t.add(code, shown, orange)
			}
		}
	}
	for code, text := range d.point.Texts {
		if d.lockout().NoError.Contains(code) {
			t.add(code, text, grey)
		} else {
			t.add(code, d.point.Display(code)+" "+text, orange)
		}
	}
	return []property{t.property(), colored(orange), wholeNumber, unit(format)}
}
