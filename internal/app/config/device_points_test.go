package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestExcludeKeepsWhatALockoutPointFollows(t *testing.T) {
	const burner = `name: burner
lockout: {when: {error_code: not 0}}
points:
- {name: error_code, address: 0, valid_with: error_valid}
- {name: error_valid, address: 1}
- {name: error_hours, address: 2}
`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "burner.yaml"), []byte(burner), 0o600); err != nil {
		t.Fatal(err)
	}
	for exclude, wantWarning := range map[string]string{
		"error_*":              "",
		"error_*, error_valid": "exclude: error_valid is read all the same, since error_code needs it",
	} {
		c, err := load(t, dir, `buses: [{url: "tcp://gateway", devices: [{name: a, map: burner.yaml, address: 1, exclude: [`+exclude+`]}]}]`, Whole)
		if err != nil {
			t.Fatal(err)
		}
		if got := c.Buses[0].Devices[0].Exclude; !slices.Equal(got, []string{"error_hours"}) {
			t.Errorf("[%s] excludes %v", exclude, got)
		}
		if got := strings.Join(c.Warnings, "\n"); !strings.HasSuffix(got, wantWarning) || (got == "") != (wantWarning == "") {
			t.Errorf("[%s] warns %q", exclude, got)
		}
	}
}
