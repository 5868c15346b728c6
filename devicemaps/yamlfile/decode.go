package yamlfile

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
)

var (
	nodeType     = reflect.TypeFor[*Node]()
	sourceType   = reflect.TypeFor[Source]()
	durationType = reflect.TypeFor[time.Duration]()
	textType     = reflect.TypeFor[encoding.TextUnmarshaler]()
)

// Decode fills a struct from a node and records every mistake. These tags steer it:
//
//	key:"name"      the key, followed by any of ",required", ",secret" (never quoted in a message),
//	                ",short" (a single value may stand for the whole struct) and ",switch" (see Enabled)
//	range:"1..247"  the limits of a number or a time
//	hint:"0..255"   limits for editors only, where the caller checks them itself
//	oneof:"a,b"     the keywords allowed, in any letter case
//	doc:"..."       the help that Schema gives to editors
//
// A list also takes a single value. A *Node field keeps its value undecoded.
// Messages call the node by its name, such as "the config".
func Decode[T any](name string, node *Node, into *T, problems *Problems) {
	decoder{problems}.value(node, reflect.ValueOf(into).Elem(), field{name: name})
}

type decoder struct{ problems *Problems }

func (d decoder) expect(n *Node, want kind, f field) bool {
	if n.kind != want {
		n.faulty = true
		d.problems.Addf(n.Place, "%s takes %s, not %s", f.name, want, n.kind)
	}
	return n.kind == want
}

func (d decoder) value(n *Node, v reflect.Value, f field) {
	switch {
	case v.Type() == nodeType:
		v.Set(reflect.ValueOf(n))
	case isSection(v.Type()):
		d.structure(n, v, f)
	case n.kind == null:
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.value(n, v.Elem(), f)
	case v.Kind() == reflect.Slice:
		d.list(n, v, f)
	case v.Kind() == reflect.Map:
		d.table(n, v, f)
	case !n.faulty && d.expect(n, scalar, f):
		if err := setScalar(n.text, v, f.tag); err != nil {
			n.faulty = true
			quoted := fmt.Sprintf(" %.60q", n.text)
			if n.private || f.secret {
				quoted = ""
			}
			d.problems.Addf(n.Place, "%s%s: %v", f.name, quoted, err)
		}
	}
}

func (d decoder) list(n *Node, v reflect.Value, f field) {
	items := n.items
	switch n.kind {
	case scalar:
		items = []*Node{n}
	case mapping:
		n.faulty = true
		d.problems.Addf(n.Place, "%s takes a list; start each entry with a dash", f.name)
		return
	}
	sections := v.Type().Elem() == nodeType || isSection(v.Type().Elem())
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, item := range items {
		if item.kind == null && !sections {
			item.faulty = true
			d.problems.Addf(item.Place, "%s has an empty entry; fill it in or remove it", f.name)
		}
		d.value(item, v.Index(i), f)
		n.faulty = n.faulty || item.faulty && !sections
	}
}

func (d decoder) table(n *Node, v reflect.Value, f field) {
	if !d.expect(n, mapping, f) {
		return
	}
	v.Set(reflect.MakeMap(v.Type()))
	for i, keyNode := range n.keys {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		d.value(keyNode, key, field{name: "a key of " + f.name})
		d.value(n.items[i], value, f)
		if keyNode.text == "" && !keyNode.faulty {
			d.problems.Addf(keyNode.Place, "%s has an empty key", f.name)
		} else if n.items[i].kind != null && !keyNode.faulty && !n.items[i].faulty {
			v.SetMapIndex(key, value)
		}
	}
}

func (d decoder) structure(n *Node, v reflect.Value, f field) {
	if source := v.FieldByName("Source"); source.IsValid() && source.Type() == sourceType {
		source.Set(reflect.ValueOf(Source{n}))
	}
	fields := fieldsOf(v.Type())
	names := make([]string, len(fields))
	for i, field := range fields {
		if n.kind == scalar && field.short {
			d.value(n, v.FieldByIndex(field.index), field)
			return
		}
		names[i] = field.name
	}
	if n.kind != mapping && n.kind != null {
		n.faulty = true
		d.problems.Addf(n.Place, "%s takes keys with values, not %s; its keys are %s", f.name, n.kind,
			strings.Join(names, ", "))
		return
	}
	for i, key := range n.keys {
		if j := slices.Index(names, strings.ToLower(key.text)); j >= 0 {
			d.value(n.items[i], v.FieldByIndex(fields[j].index), fields[j])
			continue
		}
		if n.items[i].kind == null {
			// Without a value this is likely "password:abc" or the tail of "a,b": not to be quoted.
			if i > 0 && plainNumber.MatchString(key.text) {
				n.items[i-1].faulty = true // it is only the first half of 0,1
			}
			d.problems.Addf(key.Place,
				"an unknown key with no value in %s; put a space after each colon, a value that holds a comma in quotes, "+
					"and a point in decimals", f.name)
			continue
		}
		hint := ""
		if !d.problems.Full() {
			hint, n.meant = Suggest(key.text, names), append(n.meant, nearest(key.text, names))
		}
		d.problems.Addf(key.Place, "unknown key %.60q in %s%s", key.text, f.name, hint)
	}
	for _, field := range fields {
		value := n.Get(field.name)
		missing := value == nil || value.kind == null || value.kind == scalar && value.text == "" && !value.faulty
		if field.required && missing && !slices.Contains(n.meant, field.name) {
			d.problems.Addf(n.Place, "%s needs the key %q", f.name, field.name)
		}
	}
}

func setScalar(text string, v reflect.Value, tag reflect.StructTag) error {
	if unmarshaler, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return unmarshaler.UnmarshalText([]byte(text))
	}
	limits := tag.Get("range")
	switch {
	case v.Type() == durationType:
		return setChecked(text, limits, parseDuration, func(d time.Duration) { v.SetInt(int64(d)) })
	case v.CanInt():
		return setChecked(text, limits, ParseInt, v.SetInt)
	case v.CanFloat():
		return setChecked(text, limits, ParseFloat, v.SetFloat)
	case v.Kind() == reflect.Bool:
		b, err := parseBool(text)
		v.SetBool(b)
		return err
	case tag.Get("oneof") != "":
		word, err := parseKeyword(text, tag.Get("oneof"))
		v.SetString(word)
		return err
	}
	v.SetString(text)
	return nil
}

func setChecked[T int64 | float64 | time.Duration](
	text, limits string, parse func(string) (T, error), set func(T),
) error {
	value, err := parse(text)
	if err == nil {
		err = checkRange(value, limits, parse)
	}
	if err == nil {
		set(value)
	}
	return err
}
