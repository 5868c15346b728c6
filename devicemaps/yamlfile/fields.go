package yamlfile

import (
	"reflect"
	"slices"
	"strings"
	"sync"
)

// field is a struct field with a `key` tag. Decode describes the tags.
type field struct {
	name                              string
	required, secret, short, isSwitch bool
	tag                               reflect.StructTag
	index                             []int
	typ                               reflect.Type
}

var knownFields sync.Map // reflect.Type to []field

func fieldsOf(t reflect.Type) []field {
	if known, ok := knownFields.Load(t); ok {
		return known.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		if key, ok := f.Tag.Lookup("key"); ok {
			parts := strings.Split(key, ",")
			has := func(flag string) bool { return slices.Contains(parts[1:], flag) }
			fields = append(fields,
				field{parts[0], has("required"), has("secret"), has("short"), has("switch"), f.Tag, f.Index, f.Type})
		}
	}
	knownFields.Store(t, fields)
	return fields
}

// isSection reports whether a type is written as keys with values.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !reflect.PointerTo(t).Implements(textType)
}

// indirect returns the type that t points to. It is nil for a value that stays undecoded.
func indirect(t reflect.Type) reflect.Type {
	switch {
	case t == nil || t == nodeType:
		return nil
	case t.Kind() == reflect.Pointer:
		return t.Elem()
	}
	return t
}

// sectionFields returns nothing if t is no section.
func sectionFields(t reflect.Type) []field {
	t = indirect(t)
	if t == nil || !isSection(t) {
		return nil
	}
	return fieldsOf(t)
}

// fieldNamed returns a field without a type if there is no such key.
func fieldNamed(t reflect.Type, name string) field {
	for _, f := range sectionFields(t) {
		if f.name == name {
			return f
		}
	}
	return field{}
}

// fieldAt returns what a key of a section or of a table is decoded into.
func fieldAt(t reflect.Type, key *Node) field {
	if table := indirect(t); table != nil && table.Kind() == reflect.Map {
		return field{name: key.text, typ: table.Elem()}
	}
	return fieldNamed(t, key.id)
}

// entryType returns the type of a list's entries, or nil if t is no list.
func entryType(t reflect.Type) reflect.Type {
	t = indirect(t)
	if t == nil || t.Kind() != reflect.Slice {
		return nil
	}
	return t.Elem()
}

// SingleKeys lists the keys of T that take a single value, outside its tables and its lists of sections,
// such as "mqtt.tls.ca".
func SingleKeys[T any]() []string { return singleKeys("", reflect.TypeFor[T]()) }

func singleKeys(prefix string, t reflect.Type) (keys []string) {
	for _, f := range sectionFields(t) {
		if mergedKind(f.typ) == null && sectionFields(entryType(f.typ)) == nil {
			keys = append(keys, prefix+f.name)
		}
		keys = append(keys, singleKeys(prefix+f.name+".", f.typ)...)
	}
	return keys
}
