package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/serialport"
)

func newScanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan [URL | HOST[:PORT]]",
		Short: "Find and identify the devices on a line, and print a config for them",
		Long: `Finds the devices on a line with reads only, and prints a config that works as it is.
Progress goes to stderr. Ctrl-C ends the search early, and still prints what was found.

With no argument, it lists the serial ports, and scans the port if there is only one.
With HOST[:PORT], it finds out whether the gateway speaks Modbus TCP or is transparent; the port is 502 unless given.
URL is rtu:///dev/ttyUSB0, rtuovertcp://host:port or tcp://host:502. On a serial port, a baud rate
or parity that is not given is searched for, each family's factory setting first.

With --listen it sends nothing. It finds the line settings by listening to another master, such as a building
controller, shows what that asks for and how often, and prints a config with listen_only.

If a collector is running and has the line, the scan goes through it, with its settings. Run this as its user.
A device that no map's rules fit is listed as unknown. The exit code is 1 if no known device was found.`,
		Example: `  collector scan > collector.yaml
  collector scan 192.168.1.50:4001 > collector.yaml
  collector scan --listen rtu:///dev/ttyUSB0 > collector.yaml
  collector scan rtu:///dev/ttyUSB0 --baud 19200 --parity even --addresses 1-16,200`,
		Args: cobra.MaximumNArgs(1),
	}
	var bus collector.Bus
	file, logger := addConfigFlag(cmd), addTraceFlag(cmd)
	cmd.Flags().Lookup("config").Usage = "the config `FILE` of a running collector, " +
		"if the scan does not find that by itself"
	cmd.Flags().IntVar(&bus.Baud, "baud", 0, "the line's baud rate, if known")
	cmd.Flags().StringVar(&bus.Parity, "parity", "", "none, even or odd, if known")
	cmd.Flags().DurationVar(&bus.Timeout, "timeout", 0, "how long to wait at each address; by default it follows the link")
	cmd.Flags().BoolVar(&bus.RS485, "rs485", false, "use the RS-485 mode of Linux, for a UART HAT that needs RTS to send")
	cmd.Flags().BoolVar(&bus.InvertRTS, "rs485-invert-rts", false, "with --rs485: RTS is low while sending")
	listen := addListenFlags(cmd)
	addresses := cmd.Flags().String("addresses", "1-255", "the addresses to try, as in 1-16,200")
	_ = cmd.RegisterFlagCompletionFunc("parity",
		cobra.FixedCompletions([]string{"none", "even", "odd"}, cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		scan, err := newScan(bus, *addresses)
		err = errors.Join(err, listen.check(cmd))
		if err != nil {
			return err
		}
		scan.Bus.URL, err = scanURL(cmd.ErrOrStderr(), serialport.Local, args)
		if err != nil {
			return err
		}
		if bus.InvertRTS && !bus.RS485 || bus.RS485 && !strings.HasPrefix(scan.Bus.URL, "rtu://") {
			return usageErrorf("--rs485 is for a serial port of this computer, and --rs485-invert-rts needs it")
		}
		if listen.on {
			return listen.run(cmd, scan.Bus, scan.Maps)
		}
		dataDir := ""
		if c, err := file.load(config.BusesOnly); err == nil {
			dataDir = c.DataDir
		} else if cmd.Flags().Changed("config") {
			return err
		}
		if err := service.ShareLine(cmd.Context(), dataDir, &scan.Bus); err != nil {
			return err
		}
		scan.Log = logger()
		return runScan(cmd, scan)
	}
	return cmd
}

func checkLineFlags(bus collector.Bus) error {
	if !slices.Contains([]string{"", "none", "even", "odd"}, bus.Parity) {
		return usageErrorf("--parity %q: use none, even or odd", bus.Parity)
	}
	if bus.Baud != 0 && (bus.Baud < 300 || bus.Baud > 1_000_000) || bus.Timeout < 0 {
		return usageErrorf("--baud must be from 300 to 1000000, and --timeout above 0")
	}
	return nil
}

func newScan(bus collector.Bus, addresses string) (scan collector.Scan, err error) {
	bus.Parity = strings.ToLower(bus.Parity)
	if err := checkLineFlags(bus); err != nil {
		return scan, err
	}
	for part := range strings.SplitSeq(addresses, ",") {
		var span devicemaps.Span
		if err := span.UnmarshalText([]byte(strings.Replace(part, "-", "..", 1))); err != nil || span.From < 1 ||
			span.To > 255 {
			return scan, usageErrorf("--addresses %q: expected addresses from 1 to 255, as in 1-16,200", part)
		}
		for address := int(span.From); address <= int(span.To); address++ {
			if !slices.Contains(scan.Addresses, address) {
				scan.Addresses = append(scan.Addresses, address)
			}
		}
	}
	scan.Bus, scan.TryOtherFraming = bus, true
	scan.Maps, err = builtinMaps()
	// A map without rules could only be guessed, and its line settings would slow down every search.
	scan.Maps = slices.DeleteFunc(scan.Maps, func(m *devicemaps.Map) bool { return len(m.Identify) == 0 })
	return scan, err
}

func runScan(cmd *cobra.Command, scan collector.Scan) error {
	var found []collector.Found
	var notes []collector.ScanNote
	progress, bus := newProgress(cmd.ErrOrStderr()), scan.Bus
	if bus.Relay != nil {
		progress.say("a running collector has this line, so the scan goes through it")
	}
	scan.Progress = progress.show
	scan.Note = func(note collector.ScanNote) { notes = append(notes, note) }
	scan.Found = func(f collector.Found) {
		if f.URL != bus.URL {
			progress.say(describeFraming(f.URL))
		}
		found, bus.URL = append(found, f), f.URL
		progress.say("found " + describeFound(f))
	}
	err := scan.Run(cmd.Context())
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	progress.say(counted(len(found), "device", "devices") + " answered")
	if len(found) == 0 && err == nil {
		return errors.New("no device answered" + explainNoDevice(notes, scan.Maps))
	}
	for _, note := range notes {
		progress.say("note: " + describeNote(note))
	}
	if printConfig(cmd.OutOrStdout(), bus, found) || err != nil {
		return err
	}
	return errors.New("no built-in map fits what answered; write a map for it")
}

func describeFraming(url string) string {
	if strings.HasPrefix(url, "tcp://") {
		return "the gateway speaks Modbus TCP, so its URL is " + url
	}
	return "the gateway is transparent, so its URL is " + url
}

func describeNote(note collector.ScanNote) string {
	if len(note.Check) == 0 {
		return note.Text
	}
	return note.Text + ". Check:\n  - " + strings.Join(note.Check, "\n  - ")
}

// explainNoDevice says what was heard. Only silence calls for the general advice.
func explainNoDevice(notes []collector.ScanNote, maps []*devicemaps.Map) (text string) {
	for _, note := range notes {
		if note.Silence {
			note.Check = slices.Concat(note.Check, silenceCauses(maps))
		}
		text += "\n" + describeNote(note)
	}
	return strings.Replace(text, "\n", ": ", 1)
}

func silenceCauses(all []*devicemaps.Map) []string {
	causes := []string{"A and B may be swapped, or the ground missing", "the devices' power"}
	var seen []string
	// A family's variants share their hints, and its own map has the shortest name.
	for _, m := range slices.SortedStableFunc(slices.Values(all), func(a, b *devicemaps.Map) int {
		return len(a.Name) - len(b.Name)
	}) {
		if len(m.SilenceHints) > 0 && !slices.Contains(seen, m.SilenceHints[0]) {
			seen, causes = append(seen, m.SilenceHints[0]), append(causes, fmt.Sprintf("%s: %s", m.Model, m.SilenceHints[0]))
		}
	}
	return causes
}
