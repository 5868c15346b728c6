package yamlfile

import (
	"encoding/json"
	"reflect"
	"strings"
)

type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     json.Number        `json:"minimum,omitempty"`
	Maximum     json.Number        `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Others      json.RawMessage    `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
}

// Schema returns the JSON Schema of the files that Decode reads into T.
// A *Node field gets the schema of Raw.
func Schema[T, Raw any](title string) ([]byte, error) {
	root := schemaOf(reflect.TypeFor[T](), reflect.TypeFor[Raw](), "")
	root.Dialect, root.Title = "http://json-schema.org/draft-07/schema#", title
	data, err := json.MarshalIndent(root, "", "  ")
	return append(data, '\n'), err
}

func schemaOf(t, raw reflect.Type, tag reflect.StructTag) *schema {
	const variable = `\$\{`
	switch kind := t.Kind(); {
	case t == nodeType:
		s := schemaOf(raw, raw, tag)
		s.Required = nil // a raw node is a part, which another completes
		return s
	case t == durationType:
		return &schema{Type: []string{"string"}, Pattern: `^([0-9.]+ ?(us|ms|s|m|min|h))+$|` + variable}
	case reflect.PointerTo(t).Implements(textType):
		return &schema{Type: []string{"string", "number"}}
	case kind == reflect.Pointer:
		return schemaOf(t.Elem(), raw, tag)
	case kind == reflect.Struct:
		return structSchema(t, raw)
	case kind == reflect.Slice:
		item := schemaOf(t.Elem(), raw, tag)
		if item.Properties != nil || item.Others != nil {
			return &schema{Type: []string{"array"}, Items: item}
		}
		return &schema{AnyOf: []*schema{{Type: []string{"array"}, Items: item}, item}}
	case kind == reflect.Map:
		// An empty value removes one that the map inherits. A schema always encodes.
		values, _ := json.Marshal(schema{AnyOf: []*schema{schemaOf(t.Elem(), raw, tag), {Type: []string{"null"}}}})
		return &schema{Type: []string{"object", "null"}, Others: values}
	case kind == reflect.Bool:
		return &schema{Type: []string{"boolean", "string"}, Pattern: `^(yes|no|on|off)$|` + variable}
	case kind == reflect.String && tag.Get("oneof") != "":
		return &schema{AnyOf: []*schema{
			{Enum: strings.Split(tag.Get("oneof"), ",")}, {Type: []string{"string"}, Pattern: variable},
		}}
	case kind == reflect.String:
		return &schema{Type: []string{"string", "number", "boolean"}}
	}
	number := &schema{Type: []string{"integer", "string"}, Pattern: `^0[xX][0-9a-fA-F]+$|` + variable}
	if t.Kind() == reflect.Float64 {
		number.Type[0] = "number"
	}
	low, high, _ := strings.Cut(tag.Get("range")+tag.Get("hint"), "..")
	number.Minimum, number.Maximum = json.Number(low), json.Number(high)
	return number
}

func structSchema(t, raw reflect.Type) *schema {
	s := &schema{Type: []string{"object"}, Properties: map[string]*schema{}, Others: json.RawMessage("false")}
	for _, f := range fieldsOf(t) {
		s.Properties[f.name] = schemaOf(f.typ, raw, f.tag)
		s.Properties[f.name].Description = f.tag.Get("doc")
		if f.required {
			s.Required = append(s.Required, f.name)
		}
		if f.short {
			s.Type = append(s.Type, "string")
		}
		if f.name == "enabled" {
			s.Type = append(s.Type, "boolean")
		}
	}
	return s
}
