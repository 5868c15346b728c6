package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/grafana"
)

func newDashboardsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dashboards -c FILE FOLDER",
		Short: "Write Grafana's files for a config, with a dashboard for each of its own maps",
		Long: `Writes the built-in dashboards into FOLDER/dashboards, with the texts of the config's own maps,
and a dashboard for each map that they do not cover. FOLDER/provisioning gets the files that tell
Grafana of them. A data source file or a rules file that is there stays, since you may have edited it.`,
		Example: "  collector dashboards -c collector.yaml /var/lib/grafana/modbus-collector",
		Args:    cobra.ExactArgs(1),
	}
	file := addConfigFlag(cmd)
	seenAt := cmd.Flags().String("grafana-path", "", "the `PATH` of FOLDER for Grafana, if it runs elsewhere")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == "" {
			return usageErrorf("FOLDER is empty; give . for this folder")
		}
		c, err := file.loadAndWarn(config.BusesOnly)
		if err != nil {
			return err
		}
		folder, err := filepath.Abs(args[0])
		if err != nil {
			return err
		}
		files, err := grafana.Generate(c.Devices(), filepath.ToSlash(filepath.Join(cmp.Or(*seenAt, folder), "dashboards")))
		if err != nil {
			return err
		}
		for _, name := range []string{grafana.RulesFile, grafana.DataSourceFile} {
			if there, err := os.ReadFile(filepath.Join(folder, name)); err == nil && string(there) != string(files[name]) {
				delete(files, name)
				fmt.Fprintf(cmd.ErrOrStderr(), "kept %s, which differs; remove it to get a new one\n", filepath.Join(args[0], name))
			}
		}
		if err := files.Write(folder); err != nil {
			return err
		}
		for _, name := range files.Paths() {
			fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(args[0], name))
		}
		return nil
	}
	return cmd
}
