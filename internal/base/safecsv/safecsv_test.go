package safecsv

import "testing"

func TestDefuse(t *testing.T) {
	for cell, want := range map[string]string{
		"-12.5": "-12.5", "-3": "-3", "": "", "pre-ignition": "pre-ignition", "2026-12-20": "2026-12-20",
		"=1+1": "'=1+1", "+1": "'+1", "-1+1": "'-1+1", "@SUM(1)": "'@SUM(1)", "  =1": "'  =1", "＝1": "'＝1",
		"a;=1": "a;'=1", "a\n=1": "a\n'=1", "\t=1": "'\t=1", `a;"=1"`: `a;'"=1"`, "-1\n=1": "'-1\n'=1",
	} {
		if got := defuse(cell); got != want {
			t.Errorf("%q becomes %q, want %q", cell, got, want)
		}
	}
}
