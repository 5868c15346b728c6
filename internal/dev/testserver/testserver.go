// Package testserver runs real servers and the built collector for tests. Everything listens on loopback,
// keeps its files in the test's temporary directory, and is killed when the test ends.
package testserver

import (
	"os/exec"
	"sync"
	"testing"
	"time"
)

// patience bounds waits that take a second or two on an idle machine.
const patience = 60 * time.Second

// Eventually polls done until it is true, and fails the test after timeout.
func Eventually(t testing.TB, timeout time.Duration, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(timeout)
	for pause := 5 * time.Millisecond; !done(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s in vain for: %s", timeout, what)
		}
		time.Sleep(pause)
	}
}

// SkipIfQuick leaves a test that needs another program, or much time, out of `make quick`. `make test` runs it.
func SkipIfQuick(t testing.TB, needs string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("needs %s: left to make test", needs)
	}
}

// Python returns a Python that has a module, or fails the test naming the Debian package that has it.
func Python(t testing.TB, module string) string {
	t.Helper()
	SkipIfQuick(t, "Python")
	// Only the first sees Debian's packages.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	t.Fatalf("this test needs Python with %s: install it (on Debian, apt-get install python3-%[1]s)", module)
	return ""
}

// Program returns the path of an installed program, or fails the test naming the Debian package that has it.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	SkipIfQuick(t, name)
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/usr/local/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Fatalf("this test needs %s: install it (on Debian, apt-get install %s)", name, debianPackage)
	return ""
}

// daemon is a server that can be stopped and started again with the same arguments.
type daemon struct {
	t       testing.TB
	command Command
	ready   func() bool

	mu      sync.Mutex
	process *Process
}

func startDaemon(t testing.TB, command Command, ready func() bool) *daemon {
	t.Helper()
	d := &daemon{t: t, command: command, ready: ready}
	t.Cleanup(d.Stop)
	d.Start()
	return d
}

// Start runs the server, unless it runs already, and waits until it answers.
func (d *daemon) Start() {
	d.t.Helper()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.process != nil {
		return
	}
	d.process = launch(d.t, d.command)
	Eventually(d.t, patience, d.command.Path+" to answer", func() bool {
		if d.process.Exited() {
			d.t.Fatalf("%s ended at start:\n%s%s", d.command.Path, d.process.Stdout(), d.process.Stderr())
		}
		return d.ready()
	})
}

// Stop kills the server, as a crash would, and waits until it is gone.
func (d *daemon) Stop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.process != nil {
		d.process.Kill()
		d.process = nil
	}
}

// Log is what the server has printed since its last start.
func (d *daemon) Log() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.process == nil {
		return ""
	}
	return d.process.Stdout() + d.process.Stderr()
}

// Pid is the process id of the running server.
func (d *daemon) Pid() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.process.Pid()
}
