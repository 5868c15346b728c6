package mqtt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/hass"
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

// burnerCodes are numbers that count nothing, so statistics of them would mean nothing.
var burnerCodes = []string{
	devicemaps.Phase, devicemaps.Fuel, devicemaps.ErrorCode, devicemaps.DiagnosticCode, devicemaps.ErrorClass,
	devicemaps.ErrorPhase,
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
		c.Platform, c.ValueTemplate, c.DeviceClass = "binary_sensor", onOffTemplate, p.DeviceClass
		if p.Problem {
			c.DeviceClass = cmp.Or(p.DeviceClass, "problem")
		}
	case p.Type.IsUnixTime():
		c.DeviceClass = "timestamp"
	case p.Kind == devicemaps.KindText:
	case unit != "" || isQuantity(p):
		c.Unit, c.Precision = hass.Spell(unit), precision(p, unit)
		c.DeviceClass, c.StateClass = classes(p, unit)
	case len(p.Texts) > 0 && (p.Enum || p.Name == devicemaps.Phase):
		c.DeviceClass, c.AttributesTopic, c.AttributesTemplate = "enum", topic, codeTemplate
		c.Options, c.ValueTemplate = enumOptions(p)
	case len(p.Texts) > 0 || p.Hex: // most codes of such a point have no text, and must still be told apart
		c.ValueTemplate, c.AttributesTopic, c.AttributesTemplate = textTemplate, topic, codeTemplate
	}
	return c
}

// isQuantity tells a number from a code or a setting, where it has no unit.
func isQuantity(p *devicemaps.Point) bool {
	if p.Kind == devicemaps.KindFloat || p.Counter || p.DeviceClass != "" || p.StateClass != "" {
		return true
	}
	isCode := len(p.Texts) > 0 || p.Hex || p.Problem || slices.Contains(burnerCodes, p.Name)
	return !isCode && !p.Writable && !p.Setting && p.Tier != devicemaps.Constant
}

// classes returns a number's device class and state class: those that its map states, and else those that its unit
// tells.
func classes(p *devicemaps.Point, unit string) (deviceClass, stateClass string) {
	stateClass = p.StateClass
	if stateClass == "" && p.Counter {
		stateClass = hass.TotalIncreasing
	}
	deviceClass = cmp.Or(p.DeviceClass, hass.ClassOf(unit))
	if p.DeviceClass == "" {
		words, isTotal := strings.Split(strings.ToLower(p.Name), "_"), stateClass != "" && stateClass != hass.Measurement
		switch {
		case deviceClass == "energy" && stateClass == hass.Measurement:
			deviceClass = "energy_storage"
		case deviceClass != "volume":
		case !isTotal:
			deviceClass = "volume_storage"
		case slices.Contains(words, "gas") && hass.Fits("gas", unit):
			deviceClass = "gas"
		case slices.Contains(words, "water") && hass.Fits("water", unit):
			deviceClass = "water"
		}
	}
	// Without `counter`, energy is a total that may fall: Home Assistant would take a fall of an increasing one for a new
	// meter.
	allowed := hass.StateClasses(deviceClass)
	stateClass = cmp.Or(stateClass, hass.UsualStateClass(deviceClass, unit))
	if !hass.Fits(deviceClass, unit) || !slices.Contains(allowed, stateClass) {
		deviceClass = ""
	}
	return deviceClass, stateClass
}

// precision is how many decimals the device resolves, if it has this unit itself.
func precision(p *devicemaps.Point, unit string) *int {
	if p.Computed != nil && p.Codings[0].Unit == unit {
		return p.Computed.Decimals
	}
	for _, coding := range p.Codings {
		if coding.Unit == unit && !p.Type.IsFloat() && p.ScaleBy == nil {
			return new(coding.Decimals)
		}
	}
	return nil
}

func enumOptions(p *devicemaps.Point) (options []string, template string) {
	var pairs []string
	for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
		label := optionLabel(p, code, false)
		pairs = append(pairs, fmt.Sprintf("%d: %s", valueOfCode(p, code), quote(label)))
		if !slices.Contains(options, label) {
			options = append(options, label)
		}
	}
	if !slices.Contains(options, otherOption) {
		options = append(options, otherOption)
	}
	return options, fmt.Sprintf("{{ none if value_json.value is none else {%s}.get(value_json.value, %s) }}",
		strings.Join(pairs, ", "), quote(otherOption))
}

// optionLabel is a code's text. It has the code too if it is ambiguous, or means no state to Home Assistant.
func optionLabel(p *devicemaps.Point, code int64, ambiguous bool) string {
	const longest = 200 // a state has up to 255 characters
	text := []rune(strings.TrimSpace(p.Texts[code]))
	label := string(text[:min(len(text), longest)])
	if ambiguous || len(text) > longest ||
		slices.Contains([]string{"", "none", "unknown", "unavailable"}, strings.ToLower(label)) {
		return strings.TrimSpace(fmt.Sprintf("%s (%d)", label, valueOfCode(p, code)))
	}
	return label
}

// valueOfCode is what an integer point's raw value reads as.
func valueOfCode(p *devicemaps.Point, code int64) int64 {
	return code*int64(p.Codings[0].Factor) + int64(p.Codings[0].Offset)
}
