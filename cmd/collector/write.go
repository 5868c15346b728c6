package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/store"
)

func newWriteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "write -c FILE DEVICE POINT VALUE",
		Short: "Write one value through every guard, and read it back",
		Long: `Writes one point that the config lists under the device's "writable", and reads it back.
VALUE is a number in the config's units, true or false, the text of a choice, or 1 for a command.
The exit code is 0 only if the result is done or unchanged. Every attempt is stored as an event.

If a collector is running on the same data_dir, it makes the write. If none is, and the write puts
a burner in remote mode, this command stays until the lease ends, then returns the burner to local.

A burner that someone else has put in remote mode is left alone. To return it to local anyway,
write "local" to remote_mode with --force. That lifts no other guard.

This is no safety device.`,
		Example: "  collector write -c collector.yaml boiler2 remote_output 45\n  collector write -c collector.yaml " +
			"transformer reset_alarm 1\n" +
			"  collector write -c collector.yaml --force boiler2 remote_mode local",
		Args: cobra.ExactArgs(3),
	}
	file, logger, asJSON := addDeviceFlags(cmd, "print the result as JSON")
	force := cmd.Flags().Bool("force", false, "return a burner to local that is remote without this collector's lease")
	cmd.ValidArgsFunction = func(
		cmd *cobra.Command, args []string, prefix string,
	) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) == 1 {
			if _, d, err := file.loadDevice(args[0]); err == nil {
				return slices.Sorted(maps.Keys(d.Writable)), cobra.ShellCompDirectiveNoFileComp
			}
		}
		return file.completeDevice(cmd, args, prefix)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, d, err := file.loadDevice(args[0])
		if err != nil {
			return err
		}
		// A closed terminal must not leave a burner in remote mode.
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP, os.Interrupt)
		defer stop()
		request := collector.WriteRequest{
			Device: d.Name, Point: args[1], Value: args[2], Units: c.Units, Source: service.CommandLine, Local: true,
			Force: *force,
		}
		c.Buses[0].Serve = nil // clients must not come to depend on a command that ends
		s, err := service.Start(c, service.Options{Log: logger(), NoSinks: true})
		if errors.Is(err, store.ErrInUse) {
			result, err := service.WriteThrough(ctx, c.DataDir, request)
			if err != nil {
				return err
			}
			return printResult(cmd, result, *asJSON)
		} else if err != nil {
			return err
		}
		err = printResult(cmd, s.Write(ctx, request), *asJSON)
		if end := s.LeaseEnd(d.Name); time.Until(end) > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(),
				"No collector is running, so this command holds the lease for %s. Ctrl-C returns %s to local now.\n",
				time.Until(end).Round(time.Second), d.Name)
		}
		for ctx.Err() == nil && time.Until(s.LeaseEnd(d.Name)) > 0 {
			time.Sleep(100 * time.Millisecond)
		}
		return errors.Join(err, s.Stop())
	}
	return cmd
}

var negativeNumber = regexp.MustCompile(`^-[0-9.]`)

// withNegativeValue moves a write's negative VALUE behind "--", where it is not taken for a flag.
func withNegativeValue(args []string) []string {
	i := slices.IndexFunc(args, negativeNumber.MatchString)
	if i < 0 || args[0] != "write" || slices.Contains(args, "--") {
		return args
	}
	return slices.Concat(args[:i], args[i+1:], []string{"--", args[i]})
}

func printResult(cmd *cobra.Command, e collector.Event, asJSON bool) error {
	summary := fmt.Sprintf("%s %s = %s: %s (%s)", e.Device, e.Point, e.Value, e.Result, e.Text)
	if asJSON {
		_ = json.NewEncoder(cmd.OutOrStdout()).Encode(e)
	}
	if e.Result != collector.WriteDone && e.Result != collector.WriteUnchanged {
		return errors.New(summary)
	}
	if !asJSON {
		fmt.Fprintln(cmd.OutOrStdout(), printable(summary))
	}
	return nil
}
