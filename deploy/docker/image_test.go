package docker_test

import (
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheImageIsBareAndNotRoot(t *testing.T) {
	dockerfile := read(t, "Dockerfile")
	_, final, found := strings.Cut(dockerfile, "\nFROM scratch\n")
	user := regexp.MustCompile(`(?m)^USER ([1-9]\d*:[1-9]\d*)$`).FindStringSubmatch(final)
	if !found || user == nil {
		t.Fatal("the last stage must start from scratch and name a user by number")
	}
	goVersion := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "go.mod"))[1]
	if !strings.Contains(dockerfile, " golang:"+goVersion+"-") {
		t.Errorf("the Dockerfile does not build with Go %s, which go.mod names", goVersion)
	}

	var dataDirs []string
	for _, dotEnv := range []string{"", withRealPort(t)} {
		collector := load(t, dotEnv).Services["collector"]
		volume, dataDir := collector.Volumes[0].Target, env(t, collector, "COLLECTOR_DATA_DIR")
		if !strings.Contains(final, "--chown="+user[1]+" /out/empty "+volume+"\n") || path.Dir(dataDir) != volume || collector.User != "" {
			t.Errorf("user %s cannot keep %s in the volume at %s", user[1], dataDir, volume)
		}
		if program := collector.HealthCheck.Test[1]; !strings.Contains(final, "/out/collector "+program+"\n") {
			t.Errorf("the image has no %s", program)
		}
		if !strings.Contains(final, "COLLECTOR_HTTP_LISTEN=0.0.0.0:"+port(collector)+"\n") {
			t.Errorf("the image does not listen on the published port %s", port(collector))
		}
		dataDirs = append(dataDirs, dataDir)
	}
	if dataDirs[0] == dataDirs[1] {
		t.Error("a real plant would inherit the demo's data")
	}
}

func TestTheBuildContextHoldsAllSourcesAndNoSecrets(t *testing.T) {
	rules := strings.Split(read(t, ".dockerignore"), "\n")
	if !slices.Contains(rules, "*") || slices.Contains(rules, "!.env") {
		t.Error(".dockerignore must leave out all that it does not name")
	}
	list := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.ImportPath}}{{end}}", "./cmd/collector")
	list.Dir = root
	packages, err := list.Output()
	if err != nil || len(packages) == 0 {
		t.Fatalf("go list: %v", err)
	}
	for name := range strings.FieldsSeq(string(packages)) {
		if folder := append(strings.Split(name, "/"), "*.go")[1]; !slices.Contains(rules, "!"+folder) {
			t.Errorf(".dockerignore leaves out %s", name)
		}
	}
}
