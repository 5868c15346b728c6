package testserver

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"modbus-collector/internal/dev/logtest"
)

// Command says what to run.
type Command struct {
	Path string
	Args []string
	Env  []string // NAME=value, added to the test's own environment
	Dir  string   // a fresh temporary directory if empty
}

// Process is a running program whose output can be read at any time.
type Process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr logtest.Buffer
	exited         chan struct{}
}

// Start runs a program, and kills it when the test ends. A failed test logs the end of its stderr.
func Start(t testing.TB, command Command) *Process {
	t.Helper()
	if command.Dir == "" {
		command.Dir = t.TempDir()
	}
	p := launch(t, command)
	t.Cleanup(func() {
		p.Kill()
		if stderr := p.Stderr(); t.Failed() && stderr != "" {
			t.Logf("stderr of %s %v:\n%s", filepath.Base(command.Path), command.Args, stderr[max(0, len(stderr)-6000):])
		}
	})
	return p
}

func launch(t testing.TB, command Command) *Process {
	t.Helper()
	p := &Process{t: t, cmd: exec.Command(command.Path, command.Args...), exited: make(chan struct{})}
	p.cmd.Env = append(os.Environ(), command.Env...)
	p.cmd.Dir = command.Dir
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	p.cmd.SysProcAttr = dieWithParent()
	p.cmd.WaitDelay = 2 * time.Second
	if err := p.cmd.Start(); err != nil {
		t.Fatalf("start %s: %v", command.Path, err)
	}
	go func() {
		_ = p.cmd.Wait() // Wait reports the outcome as an exit code.
		close(p.exited)
	}()
	return p
}

// Pid is the process id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Stdout is all that the program has written there so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr is all that the program has written there so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Signal sends a signal, and fails the test if the program has ended.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatalf("send %v to %s: %v", signal, p.cmd.Path, err)
	}
}

// Kill is kill -9. It returns once the program is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.exited
}

// Exited reports whether the program has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait returns the exit code (-1 if a signal ended the program), and fails the test after timeout.
func (p *Process) Wait(timeout time.Duration) int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(timeout):
		p.t.Fatalf("%s still runs after %s", p.cmd.Path, timeout)
	}
	return p.cmd.ProcessState.ExitCode()
}
