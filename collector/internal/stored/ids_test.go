package stored

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type memory map[string][]byte

func (m memory) load(key string) []byte { return m[key] }

// apply starts the devices of a config such as "a@usb0 b@usb1", and returns their ids.
func (m memory) apply(config string) string {
	var devices []Who
	for _, device := range strings.Fields(config) {
		name, url, _ := strings.Cut(device, "@")
		devices = append(devices, Who{Name: name, Map: "lmv5", Place: Place{url, 1}})
	}
	ids := AssignIDs(m.load, devices, nil)
	var list []string
	for _, who := range devices {
		id := ids[who.Name]
		state, _, _ := Recall(m.load, id, who)
		m[id], _ = json.Marshal(state)
		for _, entry := range IndexEntries(id, who, "") {
			m[entry.Key] = entry.Value
		}
		list = append(list, id)
	}
	return strings.Join(list, " ")
}

func TestAnIDFollowsItsDevice(t *testing.T) {
	for name, c := range map[string]struct{ configs, want []string }{
		"a rename":                    {[]string{"a@1", "b@1", "b@1"}, []string{"a", "a", "a"}},
		"a rename, then another URL":  {[]string{"a@1", "b@1", "b@2"}, []string{"a", "a", "a"}},
		"a name swap":                 {[]string{"a@1 b@2", "b@1 a@2", "a@2 b@1"}, []string{"a b", "a b", "b a"}},
		"the old name is used again":  {[]string{"a@1", "a@2 b@1", "a@3 b@1"}, []string{"a", "a~2 a", "a~2 a"}},
		"while its owner is left out": {[]string{"a@1", "b@1", "a@2", "a@2 b@1"}, []string{"a", "a", "a~2", "a~2 a"}},
		"the old place is used again": {[]string{"a@1", "a@2", "b@1"}, []string{"a", "a", "b"}},
	} {
		t.Run(name, func(t *testing.T) {
			m := memory{}
			var got []string
			for _, config := range c.configs {
				got = append(got, m.apply(config))
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Errorf("ids (-want +got):\n%s", diff)
			}
		})
	}
}

func TestInFormat2TheNameIsTheID(t *testing.T) {
	m := memory{
		"a": []byte(`{"identity": "lmv5@1", "url": "1"}`), "device at 1 address 1": []byte("a"),
		"b": []byte(`{"identity": "lmv5@1", "url": "2"}`), "device at 2 address 1": []byte("b"),
	}
	if got := m.apply("c@1 b@3 a@4"); got != "a b a~2" {
		t.Errorf("the ids are %s, want a b a~2", got)
	}
}
