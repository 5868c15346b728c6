package web

import (
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"modbus-collector/decode"
)

// addFields adds a line such as "/api/plant.cards[].name string" for each field in a type's JSON.
// A field that is always there is also added with an exclamation mark.
func addFields(lines map[string]bool, path string, t reflect.Type) {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time](), kind == reflect.String:
		lines[path+" string"] = true
	case kind == reflect.Bool:
		lines[path+" boolean"] = true
	case kind == reflect.Pointer:
		addFields(lines, path, t.Elem())
	case kind == reflect.Slice, kind == reflect.Array:
		addFields(lines, path+"[]", t.Elem())
	case kind == reflect.Map:
		addFields(lines, path+"{}", t.Elem())
	case kind != reflect.Struct:
		lines[path+" number"] = true
	default:
		for field := range t.Fields() {
			name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous && name == "" {
				addFields(lines, path, field.Type)
			} else if name != "" && name != "-" {
				addFields(lines, path+"."+name, field.Type)
				if options == "" {
					lines[path+"."+name+" !"] = true
				}
			}
		}
	}
}

// The file was made by running addFields on the types of that release.
func TestTheAPIKeepsTheFieldsOfReleaseD512d5a(t *testing.T) {
	plant, archive := lockedPlant(t)
	s := newTestSink(plant, archive, decode.Metric)
	declared, answered := map[string]bool{}, map[string]bool{}
	for route, body := range map[string]reflect.Type{
		"/api/plant": reflect.TypeFor[plantView](), "/api/device": reflect.TypeFor[deviceView](),
		"/api/trend": reflect.TypeFor[trendView](), "/api/events": reflect.TypeFor[eventList](),
		"/api/health": reflect.TypeFor[healthView](), "/api/incident": reflect.TypeFor[incidentView](),
		"/api/titles": reflect.TypeFor[map[string]string](),
	} {
		addFields(declared, route, body)
		for name := range fetchJSON[map[string]json.RawMessage](t, s, route+"?device=boiler&id=NOW") {
			answered[route+"."+name+" !"] = true
		}
	}
	for line := range strings.Lines(string(must[[]byte](t)(os.ReadFile("testdata/api-d512d5a.txt")))) {
		line = strings.TrimSpace(line)
		if !declared[line] {
			t.Errorf("the release had %s", line)
		}
		if strings.Count(line, ".") == 1 && strings.HasSuffix(line, "!") && !answered[line] {
			t.Errorf("the answer lacks %s", line)
		}
	}
}
