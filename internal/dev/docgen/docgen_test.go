package main

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"modbus-collector/devicemaps"
)

var root = os.DirFS("../../..")

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := fs.ReadFile(root, path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestGeneratedFilesAreUpToDate(t *testing.T) {
	files, err := generate(root)
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range files {
		if !bytes.Equal(read(t, path), want) {
			t.Errorf("%s is out of date; run `go run ./internal/dev/docgen`", path)
		}
	}
}

func compile(t *testing.T, path string) *jsonschema.Schema {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile("../../../" + path)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// validate checks YAML as an editor does, with every key taken as a string.
func validate(t *testing.T, schema *jsonschema.Schema, text []byte) error {
	t.Helper()
	var node yaml.Node
	if err := yaml.Unmarshal(text, &node); err != nil {
		t.Fatal(err)
	}
	quoteKeys(&node)
	var value any
	if err := node.Decode(&value); err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(value)
	if err == nil {
		value, err = jsonschema.UnmarshalJSON(bytes.NewReader(data))
	}
	if err != nil {
		t.Fatal(err)
	}
	return schema.Validate(value)
}

func quoteKeys(node *yaml.Node) {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 0 {
			child.Tag = "!!str"
		}
		quoteKeys(child)
	}
}

var yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")

func TestMapsLoadAndFitTheSchema(t *testing.T) {
	texts := map[string][]byte{}
	for _, pattern := range []string{"devicemaps/*.yaml", "examples/*.yaml", "docs/maps.md", "docs/reference/maps.md", "docs/devices/*.md"} {
		paths, _ := fs.Glob(root, pattern)
		for _, path := range paths {
			data := read(t, path)
			if strings.HasSuffix(path, ".yaml") {
				texts[path] = data
			}
			for _, block := range yamlBlock.FindAllSubmatch(data, -1) {
				texts[path+" "+string(block[1])] = block[1]
			}
		}
	}
	schema, checked := compile(t, "schemas/map.schema.json"), 0
	isMap := regexp.MustCompile(`(?m)^(points|extends):`)
	for name, text := range texts {
		if !isMap.Match(text) {
			continue
		}
		checked++
		if err := validate(t, schema, text); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if m, err := devicemaps.Parse("m.yaml", text); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if len(m.Warnings) > 0 && !strings.HasPrefix(name, "devicemaps/") { // there, a range is for the docs
			t.Errorf("%s: %q", name, m.Warnings)
		}
	}
	if checked <= len(devicemaps.Names()) {
		t.Errorf("only %d maps were found", checked)
	}
}

func TestSchemasRejectMistakes(t *testing.T) {
	for path, cases := range map[string]struct {
		good     string
		mistakes [][2]string
	}{
		"schemas/map.schema.json": {
			"{name: m, poll: {fast: 1s}, points: [{name: a, address: 1, bit: 2, tier: slow, scale: 0.5, sentinels: {1: invalid}}]}",
			[][2]string{{"name: m, ", ""}, {"poll", "pol"}, {"1s", "5"}, {"address", "addr"}, {"address: 1", "address: 700000"},
				{"bit: 2", "bit: 64"}, {"slow", "slwo"}, {"0.5", "half"}, {"invalid", "bad"}},
		},
		"schemas/config.schema.json": {
			`{buses: [{name: b, url: "tcp://localhost:502", devices: [{name: d, map: lmv5, address: 1}]}]}`,
			[][2]string{{"buses", "busses"}, {"address: 1", "address: one"}, {"map: lmv5, ", ""}},
		},
	} {
		schema := compile(t, path)
		if err := validate(t, schema, []byte(cases.good)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		for _, change := range cases.mistakes {
			if validate(t, schema, []byte(strings.Replace(cases.good, change[0], change[1], 1))) == nil {
				t.Errorf("%s takes %q in place of %q", path, change[1], change[0])
			}
		}
	}
}

func TestTheMapsPageNamesEveryKey(t *testing.T) {
	page := string(read(t, "docs/reference/maps.md"))
	for _, key := range regexp.MustCompile(`"(\w+)": \{\s+"description"`).FindAllSubmatch(read(t, "schemas/map.schema.json"), -1) {
		if name := string(key[1]); !regexp.MustCompile("[`.]" + name + "[`.]").MatchString(page) {
			t.Errorf("docs/reference/maps.md does not name `%s`", name)
		}
	}
}
