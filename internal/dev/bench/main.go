// Command bench measures the built collector, and Telegraf beside it if TELEGRAF names a binary.
// It needs Linux, talks only to loopback and ptys, and prints a Markdown table.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// bench holds the settings of a run, and what one scenario leaves for another.
type bench struct {
	collector, telegraf, dir string

	devices        int
	warmUp, window time.Duration

	lineStartUp, lineWindow, diskWindow time.Duration
	lockouts                            int

	backlog        time.Duration
	burnersPerLine int

	// base is the fleet that the large one is compared with.
	base *fleetCost
}

// company is what may run while a scenario does.
type company int

const (
	alone      company = iota // it takes the processor
	otherLines                // it is timed, but mostly waits for a serial line
	anything                  // it is long and light, and milliseconds do not matter to it
)

type scenario struct {
	name   string
	beside company
	run    func(*bench, context.Context) ([]row, error)
}

var scenarios = []scenario{
	{"lmv5", otherLines, (*bench).loneBurner},
	{"mixed", otherLines, (*bench).mixedLine},
	{"four", otherLines, (*bench).fourBurners},
	{"eight", otherLines, (*bench).eightBurners},
	{"serve", otherLines, (*bench).servedBurner},
	{"disk", anything, (*bench).diskWear},
	{"disk-slow", anything, (*bench).diskWearWithSlowAcks},
	{"disk-slowest", anything, (*bench).diskWearWithSlowestAcks},
	{"disk-down", anything, (*bench).diskWearInOutage},
	{"few", alone, (*bench).fewDevices},
	{"fleet", alone, (*bench).fleet},
	{"fleet-down", alone, (*bench).fleetInOutage},
	{"large", alone, (*bench).largeFleet},
	{"backlog", alone, (*bench).drainBacklog},
}

func main() {
	log.SetFlags(log.Ltime)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	b := &bench{telegraf: os.Getenv("TELEGRAF")}
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	picked := flags.String("run", strings.Join(names, ","), "the `scenarios` to run")
	keep := flags.Bool("keep", false, "keep the configs, logs, data and serial traffic, which are under TMPDIR")
	flags.StringVar(&b.collector, "collector", "",
		"the `binary` to measure; by default it is built from the working directory. "+
			"backlog needs one with the same stored format")
	flags.IntVar(&b.devices, "devices", 500, "the Modbus TCP devices in the fleet; the large one has ten times as many")
	flags.DurationVar(&b.warmUp, "warm-up", 4*time.Second, "how long a fleet is polled before it is measured")
	flags.DurationVar(&b.window, "window", 20*time.Second, "how long a fleet is measured")
	flags.DurationVar(&b.lineStartUp, "line-start-up", 15*time.Minute,
		"the longest wait for a serial line's start-up work to end")
	flags.DurationVar(&b.lineWindow, "line-window", 2*time.Minute, "how long a serial line is measured")
	flags.IntVar(&b.lockouts, "lockouts", 16, "how many lockouts are timed on a line of LMV5")
	flags.DurationVar(&b.diskWindow, "disk-window", 10*time.Minute,
		"how long disk writes are counted; trends are saved every 10m, so take a multiple")
	flags.DurationVar(&b.backlog, "backlog", 24*time.Hour, "the length of the outage whose backlog is drained")
	flags.IntVar(&b.burnersPerLine, "burners-per-line", 1, "how many of the backlog's ten burners share a line")
	if err := flags.Parse(args); err != nil {
		return err
	}
	wanted := strings.Split(*picked, ",")
	for _, name := range append(flags.Args(), wanted...) {
		if !slices.Contains(names, name) || flags.NArg() > 0 {
			return fmt.Errorf("unexpected %q: -run takes some of %s", name, strings.Join(names, ","))
		}
	}
	if min(b.devices, b.burnersPerLine, b.lockouts) < 1 ||
		min(b.window, b.lineWindow, b.diskWindow, b.backlog) < time.Second {
		return errors.New("counts must be at least 1, and the windows and the backlog at least 1s")
	}
	if runtime.GOOS != "linux" {
		return errors.New("the benchmarks read /proc, so they need Linux")
	}
	var err error
	b.dir, err = os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	if *keep {
		log.Print("the files are kept in ", b.dir)
	} else {
		defer os.RemoveAll(b.dir)
	}
	if err := b.findPrograms(ctx); err != nil {
		return err
	}
	rows, err := b.measure(ctx, wanted)
	printTable(out, rows)
	return err
}

func (b *bench) findPrograms(ctx context.Context) (err error) {
	if b.telegraf != "" {
		b.telegraf, err = exec.LookPath(b.telegraf)
		if err != nil {
			return fmt.Errorf("TELEGRAF: %w", err)
		}
	}
	if b.collector != "" {
		b.collector, err = exec.LookPath(b.collector)
		return err
	}
	b.collector = filepath.Join(b.dir, "collector")
	build := exec.CommandContext(ctx, "go", "build", "-trimpath", "-ldflags=-s -w", "-o", b.collector,
		"modbus-collector/cmd/collector")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	return build.Run()
}

// measure goes on after a scenario fails, so that a long run still gives the other figures.
func (b *bench) measure(ctx context.Context, wanted []string) ([]row, error) {
	rows, errs := make([][]row, len(scenarios)), make([]error, len(scenarios))
	var timed, untimed sync.WaitGroup
	for i, s := range scenarios {
		if !slices.Contains(wanted, s.name) {
			continue
		}
		running := &timed
		switch s.beside {
		case alone:
			timed.Wait()
		case anything:
			running = &untimed
		}
		if ctx.Err() != nil {
			break
		}
		running.Go(func() {
			start := time.Now()
			rows[i], errs[i] = s.run(b, ctx)
			if errs[i] != nil {
				errs[i] = fmt.Errorf("%s: %w", s.name, errs[i])
			}
			log.Printf("%s ended after %s", s.name, time.Since(start).Round(time.Second))
		})
	}
	timed.Wait()
	untimed.Wait()
	return slices.Concat(rows...), errors.Join(errs...)
}
