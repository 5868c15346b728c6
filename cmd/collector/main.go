// Command collector reads boiler-room equipment over Modbus, and feeds InfluxDB, MQTT and a live page.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"modbus-collector/devicemaps/yamlfile"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A closed pipe must end in a clean stop, which returns burners to local control.
	signal.Ignore(syscall.SIGPIPE)
	spareMemory()
	code := execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

// spareMemory has garbage collected before the heap has doubled, as Go would let it. Polling makes little garbage, so
// that costs next to no time.
func spareMemory() {
	const heapGrowthPercent = 30
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(heapGrowthPercent)
	}
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "collector",
		Short: "Read boiler-room equipment over Modbus, and feed InfluxDB, MQTT and a live page",
		Long: `Modbus Collector reads Siemens LMV5, LMV2/3 and LMV6 burner controls, the ZIEHL TR440
and the Netavent NVAV-M2, and feeds InfluxDB, MQTT and a live page.

Logs go to stderr. Exit 0 is success, 1 a failure at run time, 2 a mistake in flags or config.`,
		Example: `  collector demo                                       # a simulated boiler room
  collector scan rtu:///dev/ttyUSB0 > collector.yaml   # find your devices
  collector read -c collector.yaml                     # see their values
  collector run -c collector.yaml                      # collect`,
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	root.AddCommand(newDemoCommand(), newRunCommand(), newReadCommand(), newCheckCommand(), newPlanCommand(),
		newScanCommand(), newBackupCommand(), newRestoreCommand(),
		newCaptureCommand(), newSupportCommand(),
		newProblemsCommand(), newAckCommand(), newSilenceCommand(), newNoteCommand(), newReportCommand(),
		newHistoryCommand(), newIncidentsCommand(), newWriteCommand(), newNotifyCommand(), newSimulateCommand(),
		newDashboardsCommand(),
		newMapsCommand(), newImportCommand(), newVersionCommand(), newHealthcheckCommand(), newReloadCommand())
	// Whatever fails before a command has begun is a mistake in how it was called.
	begun := false
	for _, command := range root.Commands() {
		run := command.RunE
		command.RunE = func(cmd *cobra.Command, args []string) error {
			begun = true
			return run(cmd, args)
		}
	}
	root.SetArgs(withNegativeValue(args))
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if problems, ok := errors.AsType[yamlfile.Problems](err); ok {
		fmt.Fprintln(stderr, printable(problems.Error()))
		return exitUsage
	}
	fmt.Fprintln(stderr, "collector:", printable(err.Error()))
	if !begun {
		fmt.Fprintf(stderr, "See %s --help.\n", command.CommandPath())
	}
	if _, usage := errors.AsType[usageError](err); usage || !begun {
		return exitUsage
	}
	return exitFailure
}

type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
