package mqtt

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

// The rules in this file are Home Assistant's, from its MQTT discovery schemas and its
// tables of the units and state classes that each sensor class takes.

// announcement and entity are read strictly, so a key that Home Assistant does not know fails a test.
type announcement struct {
	Device struct {
		Identifiers               []string
		Name, Manufacturer, Model string
		Firmware                  string `json:"sw_version"`
	}
	Origin struct {
		Name    string
		Version string `json:"sw_version"`
	}
	Availability     []struct{ Topic string }
	AvailabilityMode string `json:"availability_mode"`
	Components       map[string]entity
}

type entity struct {
	Platform, Name, Mode string
	Availability         []struct{ Topic string }
	QoS                  int
	Options              []string
	Min, Max, Step       *float64
	UniqueID             string   `json:"unique_id"`
	EntityID             string   `json:"default_entity_id"`
	Category             string   `json:"entity_category"`
	Enabled              *bool    `json:"enabled_by_default"`
	StateTopic           string   `json:"state_topic"`
	ValueTemplate        string   `json:"value_template"`
	AttributesTopic      string   `json:"json_attributes_topic"`
	AttributesTemplate   string   `json:"json_attributes_template"`
	Class                string   `json:"device_class"`
	StateClass           string   `json:"state_class"`
	Unit                 string   `json:"unit_of_measurement"`
	Precision            *uint    `json:"suggested_display_precision"`
	EventTypes           []string `json:"event_types"`
	CommandTopic         string   `json:"command_topic"`
	CommandTemplate      string   `json:"command_template"`
	PayloadPress         string   `json:"payload_press"`
}

const (
	measured = "measurement"
	totals   = "total total_increasing"
)

var sensorClasses = map[string]struct{ units, stateClasses string }{
	"temperature":      {"°C °F K", measured},
	"pressure":         {"mPa Pa hPa kPa bar cbar mbar mmHg inHg psi", measured},
	"volume_flow_rate": {"m³/h m³/min m³/s ft³/min L/h L/min L/s gal/d gal/h gal/min mL/s", measured},
	"gas":              {"L m³ ft³ CCF MCF", totals},
	"water":            {"L gal m³ ft³ CCF MCF", totals},
	"volume":           {"L mL gal m³ ft³ CCF MCF", totals},
	"volume_storage":   {"L mL gal m³ ft³ CCF MCF", measured},
	"duration":         {"d h min s ms", measured + " " + totals},
	"voltage":          {"mV V kV MV", measured},
	"current":          {"mA A", measured},
	"frequency":        {"Hz kHz MHz GHz", measured},
	"power":            {"mW W kW MW GW TW", measured},
	"apparent_power":   {"mVA VA kVA", measured},
	"reactive_power":   {"mvar var kvar", measured},
	"energy":           {"J kJ MJ GJ mWh Wh kWh MWh GWh TWh cal kcal Mcal Gcal", totals},
	"energy_storage":   {"J kJ MJ GJ mWh Wh kWh MWh GWh TWh cal kcal Mcal Gcal", measured},
	"reactive_energy":  {"varh kvarh", totals},
	"battery":          {"%", measured},
	"humidity":         {"%", measured},
	"illuminance":      {"lx", measured},
	"irradiance":       {"W/m²", measured},
	"speed":            {"ft/s in/s m/s km/h kn mph mm/s", measured},
	"weight":           {"g kg mg oz lb st", measured + " " + totals},
}

var (
	discoveryTopicRule = regexp.MustCompile(`^homeassistant/device/[a-zA-Z0-9_-]+/config$`)
	keyRule            = regexp.MustCompile(`^[a-zA-Z0-9_-]+$`)
	entityIDRule       = regexp.MustCompile(`^[a-z_]+\.[a-z0-9]+(_[a-z0-9]+)*$`)
)

func among(word, words string) bool { return slices.Contains(strings.Fields(words), word) }

// readAnnouncement decodes a discovery message, and checks it against the rules.
func readAnnouncement(t *testing.T, topic, payload string) (a announcement) {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(payload))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&a); err != nil {
		t.Fatal(err)
	}
	availabilities := 2 // the site's status and the device's
	if strings.HasSuffix(a.Device.Name, " site") {
		availabilities = 1
	}
	if !discoveryTopicRule.MatchString(topic) || len(a.Device.Identifiers) == 0 || a.Origin.Name == "" || len(a.Availability) != availabilities || a.AvailabilityMode != "all" {
		t.Errorf("%s: %.400s", topic, payload)
	}
	ids := map[string]bool{}
	for key, e := range a.Components {
		if e.UniqueID == "" && strings.Contains(payload, quote(key)+`:{"platform":`+quote(e.Platform)+`}`) {
			continue // a removal
		}
		if broken := brokenRule(e); broken != "" || !keyRule.MatchString(key) || ids[e.UniqueID] || ids[e.EntityID] || e.UniqueID == e.EntityID {
			t.Errorf("%s: %q, or its ids are unfit: %+v", key, broken, e)
		}
		ids[e.UniqueID], ids[e.EntityID] = true, true
	}
	return a
}

func brokenRule(e entity) string {
	class, hasClass := sensorClasses[e.Class]
	isControl, isSensor := among(e.Platform, "number select switch button"), e.Platform == "sensor"
	for rule, holds := range map[string]bool{
		"a known platform":                  isControl || among(e.Platform, "sensor binary_sensor event"),
		"a name and a unique id":            e.Name != "" && keyRule.MatchString(e.UniqueID),
		"an entity id in its domain":        entityIDRule.MatchString(e.EntityID) && strings.HasPrefix(e.EntityID, e.Platform+"."),
		"only a control is config":          e.Category == "" || e.Category == "diagnostic" || e.Category == "config" && isControl,
		"all but a button have a state":     (e.Platform == "button") == (e.StateTopic == "") && (e.StateTopic == "") == (e.ValueTemplate == ""),
		"only a control has commands":       isControl == (e.CommandTopic != ""),
		"a known class":                     e.Class == "" || isSensor && (hasClass || among(e.Class, "enum timestamp power_factor")) || e.Platform == "binary_sensor" && among(e.Class, "problem running"),
		"a unit of its class":               !hasClass || among(e.Unit, class.units),
		"a state class of its class":        !hasClass || among(e.StateClass, class.stateClasses),
		"a known state class":               e.StateClass == "" || isSensor && among(e.StateClass, measured+" "+totals),
		"options on an enum or a select":    (len(e.Options) > 0) == (e.Class == "enum" || e.Platform == "select"),
		"options that differ":               len(slices.Compact(slices.Sorted(slices.Values(e.Options)))) == len(e.Options),
		"an enum is no number":              e.Class != "enum" || e.Unit == "" && e.StateClass == "" && e.Precision == nil,
		"an event has types":                (e.Platform == "event") == (len(e.EventTypes) > 0),
		"a number has a range and its step": e.Platform != "number" || e.Min != nil && e.Max != nil && e.Step != nil && *e.Min < *e.Max && *e.Step >= 0.001,
	} {
		if !holds {
			return rule
		}
	}
	return ""
}

// rendering is a template to run, and what to do with its text.
type rendering struct {
	Template  string
	Variables map[string]json.RawMessage
	check     func(text string)
}

func ofPayload(template, payload string, check func(string)) rendering {
	return rendering{template, map[string]json.RawMessage{"value": json.RawMessage(quote(payload)), "value_json": json.RawMessage(payload)}, check}
}

// render runs the templates in Jinja, which is what Home Assistant uses.
func render(t *testing.T, renderings []rendering) {
	t.Helper()
	input, err := json.Marshal(renderings)
	if err != nil {
		t.Fatal(err)
	}
	command := exec.Command(testserver.Python(t, "jinja2"), "-X", "utf8", "testdata/render.py")
	command.Stdin = bytes.NewReader(input)
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for i, text := range parse[[]string](t, string(output)) {
		renderings[i].check(text)
	}
}
