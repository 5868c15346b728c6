package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/config"
)

func newScanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan URL",
		Short: "Find and identify the devices on a line, and print a config for them",
		Long: `Finds the devices on a line with reads only, and prints a config that works as it is.
Progress goes to stderr. Ctrl-C ends the search early, and still prints what was found.

URL is rtu:///dev/ttyUSB0, rtuovertcp://host:port or tcp://host:502. On a serial port, a baud rate
or parity that is not given is searched for, each family's factory setting first.
A device that no map's rules fit is listed as unknown. The exit code is 1 if no known device was found.`,
		Example: "  collector scan rtu:///dev/ttyUSB0 > collector.yaml\n  collector scan rtu:///dev/ttyUSB0 --baud 19200 --parity even --addresses 1-16,200",
		Args:    cobra.ExactArgs(1),
	}
	var bus collector.Bus
	logger := addTraceFlag(cmd)
	cmd.Flags().IntVar(&bus.Baud, "baud", 0, "the line's baud rate, if known")
	cmd.Flags().StringVar(&bus.Parity, "parity", "", "none, even or odd, if known")
	cmd.Flags().DurationVar(&bus.Timeout, "timeout", 0, "how long to wait at each address; raise it for a slow gateway")
	addresses := cmd.Flags().String("addresses", "1-247", "the addresses to try, as in 1-16,200")
	_ = cmd.RegisterFlagCompletionFunc("parity", cobra.FixedCompletions([]string{"none", "even", "odd"}, cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		scan, err := newScan(bus, args[0], *addresses)
		if err != nil {
			return err
		}
		var found []collector.Found
		progress := newProgress(cmd.ErrOrStderr())
		scan.Log, scan.Progress = logger(), progress.show
		scan.Found = func(f collector.Found) {
			found = append(found, f)
			progress.say("found " + describeFound(f))
		}
		err = scan.Run(cmd.Context())
		progress.say(fmt.Sprintf("%s answered", counted(len(found), "device", "devices")))
		if errors.Is(err, context.Canceled) {
			err = nil
		}
		if printConfig(cmd.OutOrStdout(), scan.Bus, found) || err != nil {
			return err
		} else if len(found) > 0 {
			return errors.New("no built-in map fits what answered; write a map for it")
		}
		return errors.New("no device answered. Likely causes:\n" + silenceCauses(scan.Maps))
	}
	return cmd
}

func newScan(bus collector.Bus, url, addresses string) (scan collector.Scan, err error) {
	if bus.URL, err = config.BusURL(url); err != nil {
		return scan, usageErrorf("%v", err)
	}
	if bus.Parity = strings.ToLower(bus.Parity); !slices.Contains([]string{"", "none", "even", "odd"}, bus.Parity) {
		return scan, usageErrorf("--parity %q: use none, even or odd", bus.Parity)
	}
	if bus.Baud != 0 && (bus.Baud < 300 || bus.Baud > 1_000_000) || bus.Timeout < 0 {
		return scan, usageErrorf("--baud must be from 300 to 1000000, and --timeout above 0")
	}
	for part := range strings.SplitSeq(addresses, ",") {
		var span devicemaps.Span
		if err := span.UnmarshalText([]byte(strings.Replace(part, "-", "..", 1))); err != nil || span.From < 1 || span.To > 247 {
			return scan, usageErrorf("--addresses %q: expected addresses from 1 to 247, as in 1-16,200", part)
		}
		for address := int(span.From); address <= int(span.To); address++ {
			if !slices.Contains(scan.Addresses, address) {
				scan.Addresses = append(scan.Addresses, address)
			}
		}
	}
	scan.Bus = bus
	scan.Maps, err = builtinMaps()
	return scan, err
}

func silenceCauses(all []*devicemaps.Map) string {
	causes := []string{"  - A and B are swapped, or the ground is missing", "  - the devices have no power"}
	var seen []string
	// A family's variants share their hints, and its own map has the shortest name.
	for _, m := range slices.SortedStableFunc(slices.Values(all), func(a, b *devicemaps.Map) int { return len(a.Name) - len(b.Name) }) {
		if len(m.SilenceHints) > 0 && !slices.Contains(seen, m.SilenceHints[0]) {
			seen, causes = append(seen, m.SilenceHints[0]), append(causes, fmt.Sprintf("  - %s: %s", m.Model, m.SilenceHints[0]))
		}
	}
	return strings.Join(causes, "\n")
}

// progress keeps one line up to date on a terminal, and prints one every few seconds elsewhere.
type progress struct {
	out      io.Writer
	terminal bool
	last     time.Time
}

func newProgress(out io.Writer) *progress {
	file, isFile := out.(*os.File)
	return &progress{out: out, terminal: isFile && term.IsTerminal(int(file.Fd()))}
}

const progressWidth = 78

func (p *progress) show(s collector.ScanProgress) {
	text := fmt.Sprintf("trying address %d%s: %d of %d, at most %s left", s.Address, settingOf(s.Baud, s.Parity), s.Done+1, s.Total, s.Left.Round(time.Second))
	if p.terminal {
		fmt.Fprintf(p.out, "%-*s\r", progressWidth, text)
	} else if time.Since(p.last) > 5*time.Second {
		p.last = time.Now()
		fmt.Fprintln(p.out, text)
	}
}

func (p *progress) say(text string) {
	if p.terminal {
		text = fmt.Sprintf("%-*s", progressWidth, text)
	}
	fmt.Fprintln(p.out, printable(text))
}
