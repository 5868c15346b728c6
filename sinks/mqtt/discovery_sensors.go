package mqtt

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Each template turns a null into None, which Home Assistant shows as unknown. None may fail or
// give an empty text, since the entity would then keep its last state as if it were still true.
const (
	valueTemplate = "{{ value_json.value }}"
	onOffTemplate = "{{ none if value_json.value is none else 'ON' if value_json.value else 'OFF' }}"
	textTemplate  = "{{ value_json.get('text') or value_json.value }}"
	codeTemplate  = "{{ {'code': value_json.value} | tojson }}"
	// otherOption stands for a code that the map has no text for.
	otherOption = "other"
)

// classOfUnit has only pairs that Home Assistant takes: a wrong one kills the entity. Left out on
// purpose are ft³/h and °, which no fitting class takes, inH₂O, which only newer releases know,
// and K and Δ°F, which as temperatures would be converted with an offset.
var classOfUnit = map[string]string{
	"°C": "temperature", "°F": "temperature",
	"Pa": "pressure", "hPa": "pressure", "kPa": "pressure", "mbar": "pressure", "bar": "pressure", "psi": "pressure",
	"m³/h": "volume_flow_rate", "L/h": "volume_flow_rate", "L/min": "volume_flow_rate", "L/s": "volume_flow_rate",
	"gal/h": "volume_flow_rate", "gal/min": "volume_flow_rate", "ft³/min": "volume_flow_rate",
	"m³": "volume", "ft³": "volume", "L": "volume", "gal": "volume",
	"ms": "duration", "s": "duration", "min": "duration", "h": "duration", "d": "duration",
	"mV": "voltage", "V": "voltage", "mA": "current", "A": "current", "Hz": "frequency",
	"W": "power", "kW": "power", "VA": "apparent_power", "var": "reactive_power",
	"Wh": "energy", "kWh": "energy", "MWh": "energy",
}

func sensor(p *devicemaps.Point, units decode.Units, topic string) component {
	c := component{Platform: "sensor", Name: p.Title, StateTopic: topic, ValueTemplate: valueTemplate}
	if p.Show < devicemaps.Main {
		c.Category = "diagnostic"
	}
	if p.Show == devicemaps.Detail {
		c.Enabled = new(false)
	}
	switch unit := units.Of(p); {
	case p.Kind == devicemaps.KindBool:
		if c.Platform, c.ValueTemplate = "binary_sensor", onOffTemplate; p.Problem {
			c.DeviceClass = "problem"
		}
	case p.Kind == devicemaps.KindText:
	case p.Kind == devicemaps.KindFloat || unit != "" || p.Counter:
		c.Unit, c.DeviceClass, c.StateClass, c.Precision = unit, deviceClass(p, unit), "measurement", precision(p, unit)
		if p.Counter {
			c.StateClass = "total_increasing"
		}
	case len(p.Texts) > 0 && (p.Enum || p.Name == devicemaps.Phase):
		c.DeviceClass, c.AttributesTopic, c.AttributesTemplate = "enum", topic, codeTemplate
		c.Options, c.ValueTemplate = enumOptions(p)
	case len(p.Texts) > 0 || p.Hex: // most codes of such a point have no text, and must still be told apart
		c.ValueTemplate, c.AttributesTopic, c.AttributesTemplate = textTemplate, topic, codeTemplate
	}
	return c
}

func deviceClass(p *devicemaps.Point, unit string) string {
	class, words := classOfUnit[unit], strings.Split(strings.ToLower(p.Name), "_")
	switch {
	case class == "volume" && !p.Counter:
		return "volume_storage"
	case class == "volume" && slices.Contains(words, "gas") && unit != "gal":
		return "gas"
	case class == "volume" && slices.Contains(words, "water"):
		return "water"
	case class == "volume" || class == "duration":
		return class
	case p.Counter != (class == "energy"): // energy must be a total, and the others must not
		return ""
	}
	return class
}

// precision is how many decimals the device resolves, if it has this unit itself.
func precision(p *devicemaps.Point, unit string) *int {
	for _, coding := range p.Codings {
		if coding.Unit == unit && p.Type != devicemaps.F32 && p.Type != devicemaps.F64 {
			return new(coding.Decimals)
		}
	}
	return nil
}

func enumOptions(p *devicemaps.Point) (options []string, template string) {
	var pairs []string
	for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
		label := optionLabel(p, code, false)
		if pairs = append(pairs, fmt.Sprintf("%d: %s", valueOfCode(p, code), quote(label))); !slices.Contains(options, label) {
			options = append(options, label)
		}
	}
	if !slices.Contains(options, otherOption) {
		options = append(options, otherOption)
	}
	return options, fmt.Sprintf("{{ none if value_json.value is none else {%s}.get(value_json.value, %s) }}", strings.Join(pairs, ", "), quote(otherOption))
}

// optionLabel is a code's text. It has the code too if it is ambiguous, or means no state to Home Assistant.
func optionLabel(p *devicemaps.Point, code int64, ambiguous bool) string {
	const longest = 200 // a state has up to 255 characters
	text := []rune(strings.TrimSpace(p.Texts[code]))
	label := string(text[:min(len(text), longest)])
	if ambiguous || len(text) > longest || slices.Contains([]string{"", "none", "unknown", "unavailable"}, strings.ToLower(label)) {
		return strings.TrimSpace(fmt.Sprintf("%s (%d)", label, valueOfCode(p, code)))
	}
	return label
}

// valueOfCode is what an integer point's raw value reads as.
func valueOfCode(p *devicemaps.Point, code int64) int64 {
	return code*int64(p.Codings[0].Factor) + int64(p.Codings[0].Offset)
}
