//go:build linux

package e2e

import (
	"debug/elf"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const (
	installConfig = "etc/modbus-collector/collector.yaml"
	installData   = "var/lib/modbus-collector"
	installUnit   = "lib/systemd/system/modbus-collector.service"
)

func TestInstallFromPackage(t *testing.T) {
	t.Parallel()
	arch := runtime.GOARCH
	if arch == "arm" {
		arch = "armv7"
	}
	first, second := installPackage(t, arch, "1.0.0"), installPackage(t, arch, "1.0.1")
	root := installFolder(t)
	for _, folder := range []string{"var/lib/dpkg/updates", "var/lib/dpkg/info", "run/systemd/system", "mocks"} {
		must(t, os.MkdirAll(filepath.Join(root, folder), 0o755))
	}
	installWrite(t, root, "var/lib/dpkg/status", "")
	installWrite(t, root, "mocks/systemctl", "#!/bin/sh\necho \"$@\" >>\"$DPKG_ROOT/systemctl.log\"\n")
	dpkg := func(args ...string) {
		installRun(t, root, testserver.Program(t, "fakeroot", "fakeroot"), append([]string{
			"env", "PATH=" + root + "/mocks:/usr/sbin:/usr/bin:/sbin:/bin", testserver.Program(t, "dpkg", "dpkg"),
			"--root=" + root, "--log=" + root + "/dpkg.log", "--force-script-chrootless", "--force-depends",
		}, args...)...)
	}

	dpkg("--install", first)
	installHas(t, "the groups", installRead(t, root, "etc/group"), "dialout:", ":modbus-collector\n")
	installHas(t, "the licences", installRead(t, root, "usr/share/doc/modbus-collector/copyright"), "The Modbus Collector authors", "==== modernc.org/sqlite@", "Eclipse Distribution License")
	if calls := installRead(t, root, "systemctl.log"); calls != "daemon-reload\n" {
		t.Errorf("a first install must start nothing, but called systemctl with %q", calls)
	}
	installCheckFiles(t, root, "/usr")
	if info, err := os.Stat(root + "/etc/modbus-collector/secrets.env"); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("the service's user cannot read secrets.env: %v, %v", info, err)
	}
	installMainJob(t, root, "/usr")

	config, data := installRead(t, root, installConfig), installRead(t, root, installData+"/collector.db")
	dpkg("--install", second)
	installHas(t, "the version", installRun(t, root, root+"/usr/bin/collector", "version"), "1.0.1")
	if installRead(t, root, installConfig) != config || installRead(t, root, installData+"/collector.db") != data {
		t.Error("the upgrade changed the config or the data")
	}
	if calls := installRead(t, root, "systemctl.log"); calls != "daemon-reload\ndaemon-reload\ntry-restart modbus-collector.service\n" {
		t.Errorf("an upgrade must only restart a running service, but called systemctl with %q", calls)
	}

	dpkg("--purge", "modbus-collector")
	installHas(t, "the calls of systemctl", installRead(t, root, "systemctl.log"), "disable --now modbus-collector.service")
	if installRead(t, root, installData+"/collector.db") != data {
		t.Error("the purge changed the data")
	}
}

// This installs what is committed, not what is in the working tree.
func TestInstallFromClone(t *testing.T) {
	t.Parallel()
	checkout, err := filepath.Abs("..")
	must(t, err)
	clone, root := t.TempDir(), installFolder(t)
	installRun(t, clone, testserver.Program(t, "git", "git"), "clone", "--quiet", "file://"+checkout, ".")
	installRun(t, clone, "make", "install", "DESTDIR="+root)
	installCheckFiles(t, root, "/usr/local")
	installWrite(t, root, installConfig, "edited")
	installRun(t, clone, "make", "install", "DESTDIR="+root)
	if config := installRead(t, root, installConfig); config != "edited" {
		t.Errorf("a second install made the config %q", config)
	}

	home := t.TempDir()
	installRun(t, clone, "make", "install", "DESTDIR="+home, "PREFIX=/own")
	if entries, _ := os.ReadDir(home); len(entries) != 1 {
		t.Errorf("an install under a prefix of one's own made %v", entries)
	}
	installHas(t, "the config", installRead(t, home, "own/"+installConfig), "data_dir: /own/"+installData)

	must(t, os.RemoveAll(clone))
	installMainJob(t, root, "/usr/local")
}

func TestInstallRefusesAPrefixThatWouldBreakTheConfig(t *testing.T) {
	t.Parallel()
	for _, prefix := range []string{"relative", "~/.local", "/a&b", "/a|b", `/a\b`, "/a #b", "/a: b", "/${A}"} {
		root := t.TempDir()
		install := exec.CommandContext(t.Context(), "sh", "deploy/install.sh", "unused", prefix, root+"/")
		install.Dir = ".."
		out, err := install.CombinedOutput()
		if entries, _ := os.ReadDir(root); err == nil || len(entries) > 0 || !strings.Contains(string(out), "not "+prefix) {
			t.Errorf("%s: %v, %s, and it made %v", prefix, err, out, entries)
		}
	}
}

// installPackage builds the Debian package for linux-arch.
func installPackage(t *testing.T, arch, version string) string {
	t.Helper()
	dist := t.TempDir()
	installRun(t, "..", "make", "dist", "PLATFORMS=linux-"+arch, "VERSION="+version, "DIST="+dist, "BIN="+filepath.Join(t.TempDir(), "collector"))
	installHas(t, "the checksums", installRun(t, dist, "sha256sum", "--check", "SHA256SUMS"), ".deb: OK")
	packages, _ := filepath.Glob(filepath.Join(dist, "modbus-collector_"+version+"_*.deb"))
	if len(packages) != 1 {
		t.Fatalf("make dist made the packages %q", packages)
	}
	return packages[0]
}

func installCheckFiles(t *testing.T, root, prefix string) {
	t.Helper()
	binary := root + prefix + "/bin/collector"
	program, err := elf.Open(binary)
	must(t, err)
	defer program.Close()
	if program.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
	for _, pattern := range []string{
		"bash-completion/completions/collector", "zsh/*/_collector", "fish/vendor_completions.d/collector.fish",
		"modbus-collector/schemas/config.schema.json", "modbus-collector/schemas/map.schema.json", "modbus-collector/LICENSE",
		"modbus-collector/grafana/dashboards/metric/*.json", "modbus-collector/grafana/provisioning/alerting/*.yaml",
		"modbus-collector/docs/install.md", "modbus-collector/examples/meter.yaml",
	} {
		if found, _ := filepath.Glob(filepath.Join(root, prefix, "share", pattern)); len(found) == 0 {
			t.Errorf("%s/share/%s is missing", prefix, pattern)
		}
	}
	if info, err := os.Stat(root + "/etc/modbus-collector/secrets.env"); err != nil || info.Mode().Perm()&^0o040 != 0o600 {
		t.Errorf("only root and the service's group may read secrets.env: %v, %v", info, err)
	}
	installHas(t, "the example config", installRead(t, root, installConfig), "\ndata_dir: /"+installData+"\n", "$schema="+prefix+"/share/modbus-collector/schemas/")
	installHas(t, "the check of the example config", installRun(t, root, binary, "check", "-c", installConfig), "OK")

	// systemd-analyze wants the unit's program to exist, and only warns of a misspelt key.
	dir, analyze := t.TempDir(), testserver.Program(t, "systemd-analyze", "systemd")
	installWrite(t, dir, "modbus-collector.service", strings.ReplaceAll(installRead(t, root+prefix, installUnit), prefix+"/bin/collector", binary))
	if output := installRun(t, dir, analyze, "verify", "./modbus-collector.service"); strings.Contains(output, "modbus-collector.service") {
		t.Errorf("systemd-analyze verify: %s", output)
	}
	installRun(t, dir, analyze, "security", "--offline=true", "--threshold=20", "./modbus-collector.service")
}

// installMainJob follows the manual: scan into the config, start as the unit does, and see a lockout arrive in
// InfluxDB.
func installMainJob(t *testing.T, root, prefix string) {
	t.Helper()
	binary, burner := root+prefix+"/bin/collector", simulator.MustDevice(simulator.LMV5, 1, simulator.Options{Still: true})
	port, err := simulator.NewLine(simulator.LineOptions{}, burner).ListenPTY(simulator.PTYOptions{})
	must(t, err)
	defer port.Close()
	db := testserver.InfluxDB(t, testserver.InfluxOptions{})
	db.CreateDatabase(t, "plant")

	scan := testserver.Start(t, testserver.Command{Path: binary, Args: []string{"scan", port.URL(), "--baud", "19200", "--parity", "even", "--addresses", "1"}})
	if exit := scan.Wait(patience); exit != 0 {
		t.Fatalf("scan exited with %d", exit)
	}
	installWrite(t, root, installConfig, strings.NewReplacer(
		"127.0.0.1:8080", fmt.Sprint("127.0.0.1:", testserver.FreePort(t)), "address: 1}", "address: 1, writable: [program_stop]}",
	).Replace(scan.Stdout())+fmt.Sprintf("influxdb: {url: %q, database: plant}\n", db.URL))

	systemd, err := net.ListenPacket("unixgram", root+"/notify")
	must(t, err)
	defer systemd.Close()
	notified := func(want string) {
		t.Helper()
		must(t, systemd.SetReadDeadline(time.Now().Add(patience)))
		for message, n := make([]byte, 256), 0; string(message[:n]) != want; {
			n, _, err = systemd.ReadFrom(message)
			if err != nil {
				t.Fatalf("no %s: %v", want, err)
			}
		}
	}
	commands := func(key string) (lines []string) {
		inRoot := strings.NewReplacer(prefix+"/bin/collector", binary, "/"+installConfig, root+"/"+installConfig, "$$", "$")
		for line := range strings.Lines(installRead(t, root+prefix, installUnit)) {
			if command, ok := strings.CutPrefix(line, key+"="); ok {
				lines = append(lines, inRoot.Replace(command))
			}
		}
		return lines
	}
	start := strings.Fields(commands("ExecStart")[0])
	service := testserver.Start(t, testserver.Command{Path: start[0], Args: start[1:], Env: []string{"NOTIFY_SOCKET=" + root + "/notify", "WATCHDOG_USEC=9000000"}})
	notified("READY=1")
	notified("WATCHDOG=1")

	stored := func(query string) {
		t.Helper()
		testserver.Eventually(t, patience, query, func() bool { return len(db.Query(t, "plant", query)) > 0 })
	}
	stored("SELECT phase FROM burner WHERE phase = 60")
	// The service has the port, so this works only if both find the same data_dir.
	installRun(t, "/", binary, "write", "-c", root+"/"+installConfig, "lmv5-1", "program_stop", "1")
	if word := burner.Word(simulator.Holding, 38); word != 1 {
		t.Errorf("program_stop is %d after a write of 1", word)
	}
	for _, command := range commands("ExecReload") {
		installRun(t, root, "env", fmt.Sprint("MAINPID=", service.Pid()), "sh", "-c", command)
	}
	testserver.Eventually(t, patience, "the reload", func() bool { return strings.Contains(service.Stderr(), "reloaded") })
	burner.Lockout(0x21, 0)
	stored("SELECT code FROM event WHERE kind = 'lockout' AND code = 33")

	service.Signal(syscall.SIGTERM)
	notified("STOPPING=1")
	if exit := service.Wait(patience); exit != 0 {
		t.Errorf("the service stopped with exit code %d", exit)
	}
	installRead(t, root, installData+"/collector.db")
}

// installFolder has a short path, which leaves room for those of sockets.
func installFolder(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "root")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func installRun(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	// The builds must not starve the tests that poll in real time.
	command := exec.CommandContext(t.Context(), "nice", append([]string{program}, args...)...)
	// Variables given to an outer make, such as PREFIX, must not reach these.
	command.Dir, command.Env = dir, append(os.Environ(), "MAKEFLAGS=", "PREFIX=/usr/local")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, output)
	}
	return string(output)
}

func installRead(t *testing.T, root, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(root, name))
	must(t, err)
	return string(content)
}

func installWrite(t *testing.T, root, name, content string) {
	t.Helper()
	mode := os.FileMode(0o644)
	if strings.HasPrefix(content, "#!") {
		mode = 0o755
	}
	must(t, os.WriteFile(filepath.Join(root, name), []byte(content), mode))
}

func installHas(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in %s:\n%.2000s", part, what, text)
		}
	}
}
