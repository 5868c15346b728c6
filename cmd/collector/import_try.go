package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/importer/misread"
)

// tryFlags say where the device is that an imported map is tried on.
type tryFlags struct {
	bus     collector.Bus
	address int
	logger  func() *slog.Logger
}

func addTryFlags(cmd *cobra.Command) *tryFlags {
	f, flags := &tryFlags{logger: addTraceFlag(cmd)}, cmd.Flags()
	flags.StringVar(&f.bus.URL, "try", "", "read the device on this `URL`, and show each value beside its raw words")
	flags.IntVar(&f.address, "address", 0, "with --try: the device's address")
	flags.IntVar(&f.bus.Baud, "baud", 0, "with --try: the line's baud rate (default 19200)")
	flags.StringVar(&f.bus.Parity, "parity", "", "with --try: none, even or odd (default even)")
	flags.DurationVar(&f.bus.Timeout, "timeout", 0, "with --try: how long to wait for a reply")
	flags.BoolVar(&f.bus.RS485, "rs485", false, "with --try: use the RS-485 mode of Linux")
	return f
}

func (f *tryFlags) check(cmd *cobra.Command) (err error) {
	given := cmd.Flags().Changed
	if !given("try") {
		if slices.ContainsFunc([]string{"address", "baud", "parity", "timeout", "rs485"}, given) {
			return usageErrorf("--address, --baud, --parity, --timeout and --rs485 are for --try URL")
		}
		return nil
	}
	f.bus.URL, err = config.BusURL(f.bus.URL)
	if err != nil {
		return usageErrorf("--try: %v", err)
	}
	if !given("address") || f.address < 0 || f.address > 255 || f.address == 0 && !f.isModbusTCP() {
		return usageErrorf("--try needs the device's --address, from 1 to 255 (on Modbus TCP also 0)")
	}
	f.bus.Parity = strings.ToLower(f.bus.Parity)
	return checkLineFlags(f.bus)
}

func (f *tryFlags) isModbusTCP() bool { return strings.HasPrefix(f.bus.URL, "tcp:") }

// inspect reads the device with a map. It only reads, and goes through a running collector that has the line.
func (f *tryFlags) inspect(cmd *cobra.Command, mapText []byte) ([]misread.Reading, []misread.Cure, error) {
	m, err := devicemaps.Parse("map", mapText)
	if err != nil {
		return nil, nil, err
	}
	bus := f.bus
	if err := service.ShareLine(cmd.Context(), "", &bus); err != nil {
		return nil, nil, err
	}
	bus.Name, bus.Parity, bus.StopBits = "try", cmp.Or(bus.Parity, "even"), cmp.Or(bus.StopBits, 1)
	if !f.isModbusTCP() {
		bus.Baud = cmp.Or(bus.Baud, 19200)
	}
	if bus.Parity == "none" && bus.Relay == nil {
		bus.StopBits = 2 // which a device that expects one takes too
	}
	device := &collector.Device{Name: m.Name, Map: m, Address: f.address, Poll: m.Poll}
	readings, cures, err := misread.Inspect(device, func(d *collector.Device) collector.Snapshot {
		bus.Devices = []*collector.Device{d}
		return bus.Read(cmd.Context(), f.logger())[0]
	})
	switch {
	case cmd.Context().Err() != nil:
		return nil, nil, errors.New("interrupted")
	case err != nil:
		return nil, nil, fmt.Errorf("address %d on %s did not answer: %w", f.address, lineOf(bus), err)
	}
	return readings, cures, nil
}

// doubtsIn returns what the map should say of the points that did not read well.
func doubtsIn(readings []misread.Reading) map[string]string {
	doubts := map[string]string{}
	for _, r := range readings {
		if r.Words == nil {
			doubts[r.Point.Name] = "The device did not give it when the map was tried."
		} else if r.Doubt != "" {
			doubts[r.Point.Name] = fmt.Sprintf("It read %s when the map was tried: %s.", r.Sample, r.Doubt)
		}
	}
	return doubts
}

// printReadings returns an error if the device gave no point.
func printReadings(out io.Writer, readings []misread.Reading, cures []misread.Cure) error {
	t, doubted := newTable(out, "POINT", "ADDRESS", "RAW WORDS", "VALUE", "CHECK"), 0
	for _, r := range readings {
		const mostShown = 4
		words := strings.Trim(fmt.Sprintf("%04X", r.Words[:min(len(r.Words), mostShown)]), "[]")
		if len(r.Words) > mostShown {
			words += " ..."
		} else if len(r.Words) == 1 {
			words += fmt.Sprintf(" (%d)", r.Words[0])
		}
		check := r.Doubt
		if check != "" {
			doubted++
		} else if r.Point.Unconfirmed != "" {
			check = "unconfirmed"
		}
		t.row(r.Point.Name, addressOf(r.Point), textCell(words), r.String(), check)
	}
	_ = t.Flush()
	fmt.Fprintf(out, "Points tried: %d. Implausible or not given: %d. Compare the values with the device's display.\n",
		len(readings), doubted)
	asFlags := strings.NewReplacer("`address_base: ", "--base ", "`order: ", "--order ", "`table: ", "--table ", "`", "")
	for _, cure := range cures {
		fmt.Fprintln(out, printable(fmt.Sprintf("More values make sense with %s (in the map, %s): %s",
			asFlags.Replace(cure.Change), cure.Change, cure.Examples)))
	}
	if !slices.ContainsFunc(readings, func(r misread.Reading) bool { return r.Words != nil }) {
		return errors.New("no point could be read")
	}
	return nil
}
