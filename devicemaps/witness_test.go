package devicemaps

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestEveryBuiltInMapHasAWitness(t *testing.T) {
	for _, name := range Names() {
		if m, err := Load(name, ""); err != nil || len(m.Witness) == 0 {
			t.Errorf("%s has no witness: %v", name, err)
		}
	}
}

func TestAWitnessIsInheritedReplacedAndRemoved(t *testing.T) {
	for keys, want := range map[string][]string{
		"":                        {"startup_count", "controller_type"},
		"witness: hours_run":      {"hours_run"},
		"remove: [startup_count]": {"controller_type"},
		"witness: [o2, phase]":    {"o2", "phase"},
	} {
		m, err := Parse("test.yaml", []byte("name: mine\nextends: lmv6\n"+keys))
		if err != nil {
			t.Fatalf("%q: %v", keys, err)
		}
		var got []string
		for _, p := range m.Witness {
			got = append(got, p.Name)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%q (-want +got)\n%s", keys, diff)
		}
	}
}

func TestAWrongWitnessIsExplained(t *testing.T) {
	for witness, want := range map[string]string{
		"[startup_cuont]": `did you mean "startup_count"`,
		"[alarm]":         "not a bit or a coil",
		"[lockout]":       "is not read from the device",
		"[o2, phase, output, hours_run, error_code]": "the limit of 4 witnesses",
	} {
		_, err := Parse("test.yaml", []byte("name: mine\nextends: lmv6\nwitness: "+witness))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "test.yaml:3") {
			t.Errorf("witness: %s gave %v, want line 3 and %q", witness, err, want)
		}
	}
}
