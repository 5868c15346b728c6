package config

import (
	"fmt"
	"strings"
	"testing"
)

func withDevices(devices string) (*Config, error) {
	return Parse("c", []byte(`buses: [{url: "tcp://gateway", devices: [`+devices+`]}]`))
}

func TestTitleAndTagsInAnyEncoding(t *testing.T) {
	for _, title := range []string{"Kessel 1 Süd, 90 °C", "Kessel  1 S\xfcd, 90 \xb0C"} {
		c, err := withDevices(`{name: a, map: tr440, address: 1, title: "` + title + `", tags: {room: east wing, floor: 2}}`)
		if err != nil {
			t.Fatal(err)
		}
		if d := c.Buses[0].Devices[0]; d.Title != "Kessel 1 Süd, 90 °C" || fmt.Sprint(d.Tags) != "map[floor:2 room:east wing]" {
			t.Errorf("the title is %q, and the tags are %v", d.Title, d.Tags)
		}
	}
}

func TestMistakesInTitlesAndTags(t *testing.T) {
	for keys, want := range map[string]string{
		"title: " + strings.Repeat("ü", 61): "up to 60 characters",
		`title: "a\u202eb"`:                 "control character",
		"title: [a]":                        "takes a single value",
		"tags: {site: x}":                   "collector's own",
		"tags: {my room: x}":                "ASCII letters",
		`tags: {room: 'a\'}`:                "does not keep",
		`tags: {room: ""}`:                  "needs a value",
		"tags: {phase: L1}":                 "name of a point of the map lmv3",
		"tags: {o2: x}}, {name: b, map: lmv5, address: 2": "name of a point of the map lmv5",
	} {
		if _, err := withDevices("{name: a, map: lmv3, address: 1, " + keys + "}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", keys, err)
		}
	}
	c, err := withDevices("{name: a, map: lmv5, address: 1, title: Kessel}, {name: b, map: lmv5, address: 2, title: Kessel}")
	if err != nil || !strings.Contains(fmt.Sprint(c.Warnings), "same title") {
		t.Errorf("one title twice gives %v", err)
	}
}
