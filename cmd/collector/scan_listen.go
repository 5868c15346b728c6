package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// listenFlags are those of `scan --listen`.
type listenFlags struct {
	on       bool
	duration time.Duration
}

func addListenFlags(cmd *cobra.Command) *listenFlags {
	var flags listenFlags
	cmd.Flags().BoolVar(&flags.on, "listen", false, "send nothing, and show what another master on the line asks for")
	cmd.Flags().DurationVar(&flags.duration, "duration", 30*time.Second,
		"with --listen: how long to listen once the master is heard")
	return &flags
}

// check refuses the flags that do not go together. A scan that was meant to listen must never send.
func (f *listenFlags) check(cmd *cobra.Command) error {
	switch given := cmd.Flags().Changed; {
	case !f.on && given("duration"):
		return usageErrorf("--duration goes with --listen")
	case f.on && (given("addresses") || given("timeout")):
		return usageErrorf("--listen asks nothing, so it takes no --addresses or --timeout")
	case f.duration <= 0 || f.duration > 24*time.Hour:
		return usageErrorf("--duration must be above 0, and 24h at most")
	}
	return nil
}

func (f *listenFlags) run(cmd *cobra.Command, bus collector.Bus, maps []*devicemaps.Map) error {
	if !strings.Contains(bus.URL, "://") {
		bus.URL = "rtuovertcp://" + bus.URL
	}
	stderr := cmd.ErrOrStderr()
	scan := collector.ListenScan{Bus: bus, Maps: maps, Duration: f.duration}
	scan.Progress = func(baud int, parity string, found bool) {
		if found {
			fmt.Fprintf(stderr, "a master is heard%s; listening for %s, or until Ctrl-C\n", settingOf(baud, parity), f.duration)
		} else {
			fmt.Fprintf(stderr, "listening%s\n", settingOf(baud, parity))
		}
	}
	heard, err := scan.Run(cmd.Context())
	if len(heard.Units) == 0 {
		return err
	}
	printOverheard(stderr, heard)
	units := slices.DeleteFunc(heard.Units, func(u collector.OverheardUnit) bool { return u.Address == 0 })
	if !slices.ContainsFunc(units, answers) {
		return errors.Join(err,
			errors.New("the master's requests are heard, but no device's reply. "+
				"Check the devices' power; on RS-232 or four wires, the adapter hears only one direction"))
	}
	bus.Baud, bus.Parity = heard.Baud, heard.Parity
	printListeningConfig(cmd.OutOrStdout(), bus, units)
	if slices.ContainsFunc(units, func(u collector.OverheardUnit) bool { return answers(u) && u.Map == nil }) {
		fmt.Fprintf(stderr, "The master does not read what identifies each device. "+
			"Replace %s in the config with that device's map.\n", unknownMap)
	}
	return err
}

func answers(u collector.OverheardUnit) bool {
	return slices.ContainsFunc(u.Requests, func(r collector.OverheardRequest) bool { return r.Answered+r.Refused > 0 })
}

func printOverheard(out io.Writer, heard collector.Overheard) {
	t := newTable(out, "UNIT", "REQUEST", "ADDRESSES", "EVERY", "TIMES", "ANSWERED", "REFUSED")
	for _, u := range heard.Units {
		for _, r := range u.Requests {
			unit, kind, every := fmt.Sprint(u.Address), "read ", "-"
			if u.Address == 0 {
				unit = "all"
			}
			if r.Write {
				kind = "write "
			}
			if r.Period > 0 {
				every = seconds(r.Period)
			}
			t.row(unit, kind+r.Table.String(), addressRange(r.Address, r.Count),
				every, fmt.Sprint(r.Times), fmt.Sprint(r.Answered), fmt.Sprint(r.Refused))
		}
	}
	_ = t.Flush()
}
