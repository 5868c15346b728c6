package main

import (
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/app/config"
)

// configFlag is the -c of a command.
type configFlag struct {
	paths []string
	cmd   *cobra.Command
}

func addConfigFlag(cmd *cobra.Command) *configFlag {
	flag := &configFlag{cmd: cmd}
	cmd.Flags().StringArrayVarP(&flag.paths, "config", "c", []string{"collector.yaml"},
		"the config `FILE`, or a folder of them; repeat it to lay one over another")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml")
	return flag
}

// String names the config in a message.
func (f *configFlag) String() string { return strings.Join(f.paths, " + ") }

func (f *configFlag) load(scope config.Scope) (*config.Config, error) {
	return config.Load(f.paths, scope)
}

// loadAndWarn also prints the warnings of the maps, for a command that does not print all those of the config.
func (f *configFlag) loadAndWarn(scope config.Scope) (*config.Config, error) {
	c, err := f.load(scope)
	if err != nil {
		return nil, err
	}
	var warned []*devicemaps.Map
	for _, bus := range c.Buses {
		for _, d := range bus.Devices {
			if !slices.Contains(warned, d.Map) {
				warned = append(warned, d.Map)
				printWarnings(f.cmd.ErrOrStderr(), d.Map.Warnings)
			}
		}
	}
	return c, nil
}

// loadDevice returns a device, and a config that holds only its bus with that device alone.
func (f *configFlag) loadDevice(name string) (*config.Config, *collector.Device, error) {
	c, err := f.loadAndWarn(config.BusesOnly)
	if err != nil {
		return nil, nil, err
	}
	d, bus := c.Device(name)
	if d == nil {
		return nil, nil, f.unknownDevice(c, name)
	}
	if d.IsComputed() {
		return nil, nil, usageErrorf("%s is computed from other devices, and has no registers", name)
	}
	bus.Devices = []*collector.Device{d}
	c.Buses = []collector.Bus{bus}
	c.Computed = nil
	return c, d, nil
}

func (f *configFlag) unknownDevice(c *config.Config, name string) error {
	return usageErrorf("%s has no device %q%s", f, name, yamlfile.Suggest(name, c.DeviceNames()))
}

// completeDevice completes a command's first argument with the config's devices.
func (f *configFlag) completeDevice(
	_ *cobra.Command, args []string, _ string,
) ([]cobra.Completion, cobra.ShellCompDirective) {
	if c, err := f.load(config.BusesOnly); err == nil && len(args) == 0 {
		return c.DeviceNames(), cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

// addTraceFlag adds --trace, and returns what makes the command's logger once the flags are read.
func addTraceFlag(cmd *cobra.Command) func() *slog.Logger {
	trace := cmd.Flags().Bool("trace", false, "log each request and reply")
	return func() *slog.Logger {
		options := &slog.HandlerOptions{}
		if *trace {
			options.Level = slog.LevelDebug
		}
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
	}
}

// addDeviceFlags adds the flags of a command that talks to the device which its first argument names.
func addDeviceFlags(cmd *cobra.Command, jsonUsage string) (file *configFlag, logger func() *slog.Logger, asJSON *bool) {
	file = addConfigFlag(cmd)
	cmd.ValidArgsFunction = file.completeDevice
	return file, addTraceFlag(cmd), cmd.Flags().Bool("json", false, jsonUsage)
}

// warningsOf gathers what a config's author should know: of the config itself, and of each bus's plan.
func warningsOf(c *config.Config) []string {
	warnings := c.Warnings
	for _, conflict := range c.FieldConflicts {
		warnings = append(warnings, conflict.Text)
	}
	for _, bus := range c.Buses {
		for _, warning := range bus.Plan().Warnings {
			warnings = append(warnings, "bus "+bus.Name+": "+warning)
		}
	}
	return warnings
}
