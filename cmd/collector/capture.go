package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/capture"
	"modbus-collector/internal/watch/incident"
)

const (
	longestCapture = 24 * time.Hour
	// A file of each kind starts with these bytes.
	pcapngStart, zipStart = "\n\r\r\n", "PK"
)

func newCaptureCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "capture -c FILE CAPTURE",
		Short: "Record the traffic of the buses, for Wireshark and for a replay",
		Long: `Writes every request and reply, with its time, to the pcapng file CAPTURE. Ctrl-C ends it early.
Wireshark shows the file as Modbus, and collector simulate --replay plays it back.

If a collector is running and has the line, this records what that one does, and adds no request. Run it as that one's
user. If not, it polls the devices as the service would, but writes to none, stores nothing and tells nobody.`,
		Example: `  collector capture -c collector.yaml site.pcapng
  collector capture -c collector.yaml boilers.pcapng --for 30s --bus boilers`,
		Args: cobra.ExactArgs(1),
	}
	file, logger := addConfigFlag(cmd), addTraceFlag(cmd)
	length := cmd.Flags().Duration("for", 5*time.Minute, "how long to record")
	busNames := cmd.Flags().StringSlice("bus", nil, "record only the bus of this `NAME`; repeat for more")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *length <= 0 || *length > longestCapture {
			return usageErrorf("--for %s: use a time above 0, up to 24h", *length)
		}
		c, err := file.loadAndWarn(config.BusesOnly)
		if err != nil {
			return err
		}
		if err := keepBuses(c, *busNames); err != nil {
			return err
		}
		source, err := service.StartCapture(cmd.Context(), c, logger())
		if err != nil {
			return err
		}
		defer source.Close()
		return writeFile(args[0], pcapngStart, func(out io.Writer) error {
			fmt.Fprintf(cmd.ErrOrStderr(), "Recording for %s. Ctrl-C ends it early.\n", *length)
			ctx, cancel := context.WithTimeout(cmd.Context(), *length)
			defer cancel()
			w := capture.NewWriter(out)
			err := record(ctx, source, w)
			printCaptured(cmd.OutOrStdout(), args[0], w)
			if source.Lost {
				printWarnings(cmd.ErrOrStderr(), []string{"some traffic is missing: it came faster than it was fetched"})
			}
			if err == nil && w.Requests+w.Replies+w.NoiseBytes == 0 {
				return errors.New("there was no traffic; `collector read` says why")
			}
			return err
		})
	}
	return cmd
}

func keepBuses(c *config.Config, names []string) error {
	var known []string
	for _, bus := range c.Buses {
		known = append(known, bus.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return usageErrorf("--bus: the config has no bus %q%s", name, yamlfile.Suggest(name, known))
		}
	}
	if len(names) > 0 {
		c.Buses = slices.DeleteFunc(c.Buses, func(b collector.Bus) bool { return !slices.Contains(names, b.Name) })
	}
	return nil
}

func record(ctx context.Context, source *service.Capture, w *capture.Writer) error {
	for {
		isLast := ctx.Err() != nil
		if isLast {
			source.Close()
		}
		traffic, err := source.Next(context.WithoutCancel(ctx))
		if err := errors.Join(err, w.Write(traffic...)); err != nil || isLast {
			return err
		}
		retry.Sleep(ctx, time.Second)
	}
}

func printCaptured(out io.Writer, path string, w *capture.Writer) {
	fmt.Fprintf(out, "%s has %s, %s and %s of noise.\n", printable(path), counted(w.Requests, "request", "requests"),
		counted(w.Replies, "reply", "replies"), counted(w.NoiseBytes, "byte", "bytes"))
}

func saveIncidentCapture(out io.Writer, stored *incident.Stored, path string) error {
	traffic, err := stored.Capture()
	if err != nil {
		return err
	}
	return writeFile(path, pcapngStart, func(file io.Writer) error {
		w := capture.NewWriter(file)
		err := w.Write(traffic)
		printCaptured(out, path, w)
		return err
	})
}

// writeFile replaces only a file of the same kind, since a forgotten -c makes the config the argument.
func writeFile(path, startOfKind string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if !bytes.Equal(startOf(path, len(startOfKind)), []byte(startOfKind)) {
			return usageErrorf("%s exists, and is another kind of file; choose another name", path)
		}
	}
	file, err := os.Create(path)
	if err != nil {
		return fmt.Errorf("%w; choose a folder that this user may write to, such as /tmp", err)
	}
	return errors.Join(write(file), file.Close())
}

// startOf returns zeros for what cannot be read.
func startOf(path string, length int) []byte {
	start := make([]byte, length)
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		_, _ = io.ReadFull(file, start)
	}
	return start
}
