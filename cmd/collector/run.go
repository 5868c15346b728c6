package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run -c FILE",
		Short: "Poll the devices and feed the destinations, until stopped",
		Long: `Polls the config's devices and feeds InfluxDB, MQTT and the live page.

SIGINT and SIGTERM stop it cleanly, and return burners that it controls to local mode.
SIGHUP applies a changed config or map; buses that are unchanged go on without a gap,
and a file with a mistake leaves the running config in place.`,
		Example: "  collector run -c collector.yaml\n  collector run -c collector.yaml --json | jq 'select(.event)'",
		Args:    cobra.NoArgs,
	}
	file, logger := addConfigFlag(cmd), addTraceFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "also stream samples and events to stdout, one JSON object per line")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		load := func() (*config.Config, error) { return file.load(config.Whole) }
		return serve(cmd, load, service.Options{Log: logger()}, *asJSON, func(*service.Service) {})
	}
	return cmd
}

// serve runs the service until the command's context ends.
func serve(
	cmd *cobra.Command, load func() (*config.Config, error), options service.Options, asJSON bool,
	started func(*service.Service),
) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	c, err := load()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	options.Version = buildVersion()
	if asJSON {
		options.JSON = stopOnError{cmd.OutOrStdout(), stop}
	}
	s, err := service.Start(c, options)
	if err != nil {
		return err
	}
	log := s.Log()
	logConfig(log, "collecting", c, s)
	if c.InfluxDB == nil && c.MQTT == nil && c.Listen == "" && c.Notify == nil && !asJSON {
		log.Warn("the values go nowhere: add `http`, `influxdb` or `mqtt` to the config, or use --json")
	}
	started(s)
	notifySystemd(daemon.SdNotifyReady)
	var watchdog <-chan time.Time
	if interval, _ := daemon.SdWatchdogEnabled(false); interval > 0 {
		watchdog = time.Tick(interval / 3)
	}
	for {
		select {
		case <-watchdog:
			if !s.Stalled() {
				notifySystemd(daemon.SdNotifyWatchdog)
			}
		case <-reload:
			c, err = load()
			if err == nil {
				err = s.Reload(c)
			}
			if err != nil {
				log.Error("the reload failed; the running config stays", "error", err)
			} else {
				logConfig(log, "reloaded", c, s)
			}
		case <-ctx.Done():
			notifySystemd(daemon.SdNotifyStopping)
			err := s.Stop()
			log.Info("stopped")
			return err
		}
	}
}

func logConfig(log *slog.Logger, what string, c *config.Config, s *service.Service) {
	for _, warning := range warningsOf(c) {
		log.Warn(warning)
	}
	if page := s.PageURL(); page != "" {
		log = log.With("live_page", page)
	}
	log.Info(what, "site", c.Site, "buses", len(c.Buses), "devices", len(c.DeviceNames()), "version", buildVersion())
}

// notifySystemd does nothing unless systemd started the collector.
func notifySystemd(state string) { _, _ = daemon.SdNotify(false, state) }

// stopOnError ends the run when its reader has gone, as after `| head`.
type stopOnError struct {
	out  io.Writer
	stop context.CancelFunc
}

func (w stopOnError) Write(p []byte) (int, error) {
	n, err := w.out.Write(p)
	if err != nil {
		w.stop()
	}
	return n, err
}
