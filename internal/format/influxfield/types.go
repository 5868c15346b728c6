// Package influxfield finds points that would give one InfluxDB field two types. InfluxDB keeps the first, and refuses
// the other.
package influxfield

import (
	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// The types, as InfluxDB names them.
const (
	Float   = "float"
	Integer = "integer"
	String  = "string"
)

// Use is a device that writes a field, and the type that it gives it.
type Use struct{ Device, Map, Type string }

// Conflict is one field with two types.
type Conflict struct {
	Measurement, Field string
	First, Second      Use
}

// Types holds each field's type.
type Types map[key]Use

type key struct{ measurement, field string }

// Add returns the fields to which a device gives another type than they have. They keep the first.
func (t Types) Add(d *collector.Device) (conflicts []Conflict) {
	for _, p := range d.Points() {
		k, use := key{d.Map.Measurement, p.Name}, Use{d.Name, d.Map.Name, typeOf(p)}
		if first, known := t[k]; !known {
			t[k] = use
		} else if first.Type != use.Type {
			conflicts = append(conflicts, Conflict{k.measurement, k.field, first, use})
		}
	}
	return conflicts
}

// Change is Add for a device that may have a changed map. It returns only the fields whose type that device itself had
// set.
func (t Types) Change(d *collector.Device) (changes []Conflict) {
	for _, c := range t.Add(d) {
		if c.First.Device == d.Name {
			t[key{c.Measurement, c.Field}], changes = c.Second, append(changes, c)
		}
	}
	return changes
}

func typeOf(p *devicemaps.Point) string {
	switch p.Kind {
	case devicemaps.KindFloat:
		return Float
	case devicemaps.KindText:
		return String
	default:
		return Integer
	}
}
