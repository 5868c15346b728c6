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
		for _, snapshot := range slices.Concat(snapshots...) {
			switch {
			case snapshot.Err != nil:
				err = errors.Join(err, fmt.Errorf("%s did not answer: %w", snapshot.Device.Name, snapshot.Err))
			case *asJSON:
				printJSON(cmd.OutOrStdout(), snapshot, c.Units)
			default:
				printValues(cmd.OutOrStdout(), snapshot, c.Units)
			}
			_, bus := c.Device(snapshot.Device.Name)
			err = errors.Join(err, checkRead(cmd.Context(), cmd.ErrOrStderr(), log, bus, snapshot))
		}
		return err
	}
	return cmd
}

// loadBuses loads all buses, or only that of the device named, with that device alone.
func loadBuses(file *configFlag, args []string) (*config.Config, error) {
	if len(args) == 0 {
		return file.loadAndWarn(config.BusesOnly)
	}
	c, _, err := file.loadDevice(args[0])
	return c, err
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
	fmt.Fprintf(out, "%s (%s at address %d)\n", d.Name, d.Map.Name, d.Address)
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
