package config

import (
	"strings"
	"testing"
)

func TestTheOperatorPasswordIsOneOfItsOwn(t *testing.T) {
	for section, want := range map[string]string{
		`{operator_password: ""}`:                           "would let anyone mute a lockout",
		`{password: s3cret, operator_password: "s3cret\n"}`: "must differ from password",
	} {
		_, err := load(t, t.TempDir(), twoDevices+"http: "+section, Whole)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q and no password", section, err, want)
		}
	}
}
