package main

import (
	"fmt"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/demo"
	"modbus-collector/internal/app/service"
)

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a simulated boiler room and the collector, with nothing else installed",
		Long: `Runs three simulated burners, a temperature relay, an air regulator and two meters, collects from them,
and serves the live page. The plant has a year of trends and logbook and a week of incidents behind it,
and a burner soon locks out.

Nothing is kept unless COLLECTOR_DATA_DIR is set, and even then each start has new burners.
Other COLLECTOR_* variables add destinations.`,
		Example: `  collector demo
  COLLECTOR_MQTT_URL=tcp://localhost:1883 collector demo
  COLLECTOR_INFLUXDB_URL=http://localhost:8086 COLLECTOR_INFLUXDB_DATABASE=telemetry collector demo`,
		Args: cobra.NoArgs,
	}
	logger := addTraceFlag(cmd)
	listen := cmd.Flags().String("listen", "127.0.0.1:8080",
		"the live page's `ADDR`; if the default is taken, a free port is used")
	firstLockout := cmd.Flags().Duration("first-lockout", 75*time.Second, "when boiler1 first locks out")
	asJSON := cmd.Flags().Bool("json", false, "also stream samples and events to stdout, one JSON object per line")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if _, _, err := net.SplitHostPort(*listen); err != nil || *firstLockout <= 0 {
			return usageErrorf("--listen takes an address and a port, as in 127.0.0.1:8080, and --first-lockout a time above 0")
		}
		if !cmd.Flags().Changed("listen") && isTaken(*listen) {
			*listen = "127.0.0.1:0"
		}
		dir, err := os.MkdirTemp("", "collector-demo-")
		if err != nil && os.Getenv("COLLECTOR_DATA_DIR") == "" {
			return err
		}
		defer os.RemoveAll(dir)
		plant, err := demo.Start(*firstLockout)
		if err != nil {
			return err
		}
		defer plant.Close()
		load := func() (*config.Config, error) {
			c, err := plant.Config(dir, *listen)
			if err != nil {
				return nil, err
			}
			if cmd.Flags().Changed("listen") {
				c.Listen = *listen
			}
			c.Page.Demo = true
			return c, nil
		}
		out := cmd.OutOrStdout()
		if *asJSON {
			out = cmd.ErrOrStderr()
		}
		options := service.Options{
			Log: logger(), Past: plant.Past, PastYear: plant.PastYear, PastIncidents: plant.PastIncidents,
			PastLogbook: plant.PastLogbook,
		}
		return serve(cmd, load, options, *asJSON, func(s *service.Service) {
			fmt.Fprintf(out, "\nThe simulated boiler room is at %s\nboiler1 locks out in %s. Press Ctrl-C to stop.\n\n",
				s.PageURL(), *firstLockout)
		})
	}
	return cmd
}

func isTaken(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err != nil || listener.Close() != nil
}
