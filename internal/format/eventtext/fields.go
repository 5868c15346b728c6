// Package eventtext has an event's fields and its wording, for every place that stores or shows one.
//
// The fields come from the tags of collector.Event. A new field there reaches InfluxDB and the CSV file under its JSON
// name. With a `label` tag, the page and the terminal show it too.
package eventtext

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
)

// Type is how a field is stored.
type Type int

// The types. A list, such as the phases, is a Text.
const (
	Integer Type = iota
	Float
	Flag
	Text
)

// Field is one field of one event.
type Field struct {
	Name string
	Type Type
	// Known is false for a field that the event leaves out, and for a Flag that is not set.
	Known bool
	// Text is the value of any type, written out. Integer and Float hold those of their types.
	Text    string
	Integer int64
	Float   float64

	label, unit string
}

// declaration is what the tags of collector.Event say about a field.
type declaration struct {
	index             int
	name, label, unit string
}

var declarations = declare()

func declare() (all []declaration) {
	for field := range reflect.TypeFor[collector.Event]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		label, unit, _ := strings.Cut(field.Tag.Get("label"), ",")
		if !slices.Contains([]string{"-", "time", "device", "event"}, name) {
			all = append(all, declaration{index: field.Index[0], name: name, label: label, unit: unit})
		}
	}
	return all
}

// Fields returns all fields but the time, the device and the kind, which each format writes in its own way.
func Fields(e *collector.Event) []Field {
	values := reflect.ValueOf(e).Elem()
	fields := make([]Field, len(declarations))
	for i, d := range declarations {
		fields[i] = flatten(values.Field(d.index), e.Time)
		fields[i].Name, fields[i].label, fields[i].unit = d.name, d.label, d.unit
	}
	return fields
}

// flatten counts the times in a list from origin.
func flatten(v reflect.Value, origin time.Time) Field {
	if v.Kind() == reflect.Bool {
		return Field{Type: Flag, Known: v.Bool(), Text: strconv.FormatBool(v.Bool())}
	}
	if v.IsZero() {
		return Field{}
	}
	f := Field{Type: Text}
	switch value := reflect.Indirect(v).Interface().(type) {
	case int64:
		f = Field{Type: Integer, Integer: value, Text: strconv.FormatInt(value, 10)}
	case float64:
		f = Field{Type: Float, Float: value, Text: strconv.FormatFloat(value, 'f', -1, 64)}
	case string:
		f.Text = value
	case time.Time:
		f.Text = value.UTC().Format(collector.TimeLayout)
	case []collector.PhaseChange:
		f.Text = phaseTrail(value, origin)
	case []collector.InputChange:
		f.Text = Changes(value, origin)
	case []collector.PhaseTime:
		f.Text = phaseTimes(value)
	case collector.Note:
		f.Text = value.Text
	default:
		encoded, _ := json.Marshal(value) // as the whole event is
		f.Text = string(encoded)
	}
	f.Known = f.Text != ""
	return f
}

// phaseTrail writes the phases before an event, as in "40 fuel valve open (-3.1 s) > 0 lockout (0.0 s)".
func phaseTrail(phases []collector.PhaseChange, origin time.Time) string {
	steps := make([]string, len(phases))
	for i, change := range phases {
		seconds := float64(change.Time.UnixMilli()-origin.UnixMilli()) / 1000
		steps[i] = fmt.Sprintf("%s (%.1f s)", phrase.Join(" ", fmt.Sprint(change.Phase), change.Text), seconds)
	}
	return strings.Join(steps, " > ")
}

// phaseTimes writes the phases of a start, as in "22 fan on (2.1 ± 0.3 s) > 24 to prepurge position (30.0 ± 0.3 s)".
func phaseTimes(phases []collector.PhaseTime) string {
	steps := make([]string, len(phases))
	for i, p := range phases {
		steps[i] = fmt.Sprintf("%s (%.1f ± %.1f s)", phrase.Join(" ", fmt.Sprint(p.Phase), p.Text), p.Seconds, p.PlusMinus)
	}
	return strings.Join(steps, " > ")
}

// Fact is a field as a person reads it.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Facts returns the known fields that have a label. A number is followed by its unit, or by the field NAME_text.
func Facts(e *collector.Event) (facts []Fact) {
	fields := Fields(e)
	texts := map[string]string{}
	for _, f := range fields {
		texts[f.Name] = f.Text
	}
	texts["device_time"] = DeviceClock(e)
	for _, f := range fields {
		if f.Known && f.label != "" {
			facts = append(facts, Fact{f.label, phrase.Join(" ", texts[f.Name], f.unit, texts[f.Name+"_text"])})
		}
	}
	return facts
}
