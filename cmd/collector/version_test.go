package main

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

func TestTheVersionNeedsNoTags(t *testing.T) {
	testserver.Program(t, "git", "git")
	script, err := filepath.Abs("../../deploy/version.sh")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	const commit = "git add . && git -c user.name=test -c user.email=test@example.com commit -qm test"
	for _, step := range []struct{ commands, want string }{
		{"mkdir -p cmd/collector && echo 1.2.0 >cmd/collector/VERSION", `1\.2\.0\+source`},
		{"git init -q && " + commit, `1\.2\.0`},
		{"echo >a && " + commit + " && echo >b && " + commit, `1\.2\.0\+2\+g[0-9a-f]+`},
		{"echo changed >a", `1\.2\.0\+2\+g[0-9a-f]+\+dirty`},
		{`git clone -q --depth 1 "file://$PWD" shallow && cd shallow`, `1\.2\.0\+0\+g[0-9a-f]+`},
		{"rm -rf shallow && echo 1.3.0 >cmd/collector/VERSION && " + commit, `1\.3\.0`},
	} {
		shell := exec.CommandContext(t.Context(), "sh", "-c", step.commands+` && sh "$0"`, script)
		shell.Dir = dir
		got, err := shell.CombinedOutput()
		if err != nil || !regexp.MustCompile("^"+step.want+"\n$").Match(got) {
			t.Errorf("after %s: got %q and %v, want %s", step.commands, got, err, step.want)
		}
	}
}
