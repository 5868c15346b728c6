package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// patience bounds each wait for something that should come in seconds.
const patience = 3 * time.Minute

var errTimeout = errors.New("timed out")

// process is a program under measurement, with a folder of its own.
type process struct {
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

func (b *bench) folder(name string) (string, error) { return os.MkdirTemp(b.dir, name+"-") }

// start saves a config in dir, and runs a program with the config's path as its last argument.
func start(dir, config, program string, args ...string) (*process, error) {
	path := filepath.Join(dir, "config")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		return nil, err
	}
	p := &process{
		cmd: exec.Command(program, append(args, path)...), log: filepath.Join(dir, "log"), ended: make(chan struct{}),
	}
	output, err := os.Create(p.log)
	if err != nil {
		return nil, err
	}
	defer output.Close()
	// Nothing is inherited: a proxy, a COLLECTOR_ override or GOGC would change what is measured.
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = []string{"HOME=" + dir}, output, output
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	return p, nil
}

func (b *bench) startCollector(name, config string) (*process, error) {
	dir, err := b.folder(name)
	if err != nil {
		return nil, err
	}
	return start(dir, config, b.collector, "run", "-c")
}

func (p *process) stop() {
	_ = p.cmd.Process.Kill()
	<-p.ended
}

// sleep fails if the program ends meanwhile.
func (p *process) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-p.ended:
		output, _ := os.ReadFile(p.log)
		return fmt.Errorf("%s ended early, with %s: %s", p.cmd.Path, p.cmd.ProcessState, output[max(0, len(output)-1000):])
	}
}

func (p *process) await(ctx context.Context, what string, timeout time.Duration, done func() bool) error {
	return p.awaitEvery(ctx, 200*time.Millisecond, what, timeout, done)
}

func (p *process) awaitEvery(
	ctx context.Context, pause time.Duration, what string, timeout time.Duration, done func() bool,
) error {
	for deadline := time.Now().Add(timeout); !done(); {
		if time.Now().After(deadline) {
			return fmt.Errorf("%w waiting for %s", errTimeout, what)
		}
		if err := p.sleep(ctx, pause); err != nil {
			return err
		}
	}
	return nil
}

// usage is what a process has taken since its start.
type usage struct {
	cpu                 time.Duration
	peakMemory, written float64 // bytes
}

func (p *process) usage() (usage, error) {
	const tick = 10 * time.Millisecond // USER_HZ
	var text []byte
	for _, name := range []string{"stat", "status", "io"} {
		part, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, name))
		if err != nil {
			return usage{}, err
		}
		text = append(text, part...)
	}
	stat, _, _ := bytes.Cut(text, []byte("\n"))
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	_, peak, _ := strings.Cut(string(text), "\nVmHWM:")
	_, written, _ := strings.Cut(string(text), "\nwrite_bytes:")
	var u usage
	var user, system int64
	if _, err := fmt.Sscan(fields[11]+" "+fields[12]+" "+strings.Replace(peak, "kB", written, 1), &user, &system,
		&u.peakMemory, &u.written); err != nil {
		return u, fmt.Errorf("/proc/%d: %w", p.cmd.Process.Pid, err)
	}
	u.cpu, u.peakMemory = time.Duration(user+system)*tick, u.peakMemory*1024
	return u, nil
}

// watch returns the CPU time and the writes of the coming window, and the peak memory up to its end.
func (p *process) watch(ctx context.Context, window time.Duration) (usage, error) {
	before, err := p.usage()
	err = errors.Join(err, p.sleep(ctx, window))
	if err != nil {
		return usage{}, err
	}
	after, err := p.usage()
	return usage{after.cpu - before.cpu, after.peakMemory, after.written - before.written}, err
}
