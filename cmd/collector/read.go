package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/sinks/jsonl"
)

func newReadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "read -c FILE [DEVICE]",
		Short: "Read every point once, and print a table",
		Long: `Reads every point of every device, or of one, once. It touches no destination and stores nothing.
The exit code is 1 if a device did not answer, or gave no point.
If most points of your own map are refused, or its floats are absurd, it tries other address bases and byte orders.

If a collector is running and has the line, the reads go through it, between its own. Run this as its user.`,
		Example: "  collector read -c collector.yaml\n  collector read -c collector.yaml boiler1 --json",
		Args:    cobra.MaximumNArgs(1),
	}
	file, logger, asJSON := addDeviceFlags(cmd, "print one JSON object per point")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := loadBuses(file, args)
		if err != nil {
			return err
		}
		for i := range c.Buses {
			if err := service.ShareLine(cmd.Context(), c.DataDir, &c.Buses[i]); err != nil {
				return err
			}
		}
		log, snapshots := logger(), make([][]collector.Snapshot, len(c.Buses))
		var buses sync.WaitGroup
		for i, bus := range c.Buses {
			buses.Go(func() { snapshots[i] = bus.Read(cmd.Context(), log) })
		}
		buses.Wait()
		if cmd.Context().Err() != nil {
			return errors.New("interrupted")
		}
		for _, snapshot := range collector.Compute(slices.Concat(snapshots...), c.Computed) {
			switch {
			case snapshot.Err == nil && len(args) > 0 && snapshot.Device.Name != args[0]:
				continue // it was read only as an input
			case snapshot.Err != nil:
				err = errors.Join(err, fmt.Errorf("%s did not answer: %w", snapshot.Device.Name, snapshot.Err))
			case *asJSON:
				printJSON(cmd.OutOrStdout(), snapshot, c.Units)
			default:
				printValues(cmd.OutOrStdout(), snapshot, c.Units)
			}
			if d, bus := c.Device(snapshot.Device.Name); !d.IsComputed() {
				err = errors.Join(err, checkRead(cmd.Context(), cmd.ErrOrStderr(), log, bus, snapshot))
			}
		}
		return err
	}
	return cmd
}

// loadBuses loads all devices, or only the one named and those that it is computed from.
func loadBuses(file *configFlag, args []string) (*config.Config, error) {
	c, err := file.loadAndWarn(config.BusesOnly)
	if err != nil || len(args) == 0 {
		return c, err
	}
	if d, _ := c.Device(args[0]); d == nil {
		return nil, file.unknownDevice(c, args[0])
	}
	wanted := c.InputsOf(args[0])
	unwanted := func(d *collector.Device) bool { return !slices.Contains(wanted, d.Name) }
	for i := range c.Buses {
		c.Buses[i].Devices = slices.DeleteFunc(c.Buses[i].Devices, unwanted)
	}
	c.Buses = slices.DeleteFunc(c.Buses, func(b collector.Bus) bool { return len(b.Devices) == 0 })
	c.Computed = slices.DeleteFunc(c.Computed, unwanted)
	return c, nil
}

func printJSON(out io.Writer, snapshot collector.Snapshot, units decode.Units) {
	var lines []byte
	for _, v := range snapshot.Values {
		lines = jsonl.AppendSample(lines, snapshot.Device.Name, v.Time, v.In(units))
	}
	_, _ = out.Write(lines)
}

func printValues(out io.Writer, snapshot collector.Snapshot, units decode.Units) {
	d := snapshot.Device
	if d.IsComputed() {
		fmt.Fprintf(out, "%s (computed)\n", d.Name)
	} else {
		fmt.Fprintf(out, "%s (%s at address %d)\n", d.Name, d.Map.Name, d.Address)
	}
	t := newTable(out, "  POINT", "ADDRESS", "VALUE")
	for _, v := range snapshot.Values {
		text := v.In(units).String()
		if !v.Good() {
			text = "- (" + text + ")"
		}
		t.row("  "+v.Point.Name, addressOf(v.Point), text)
	}
	_ = t.Flush()
	fmt.Fprintln(out)
}
