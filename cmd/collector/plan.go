package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/config"
)

func newPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan -c FILE",
		Short: "Show the requests, the bus load and the periods that can be had",
		Long: `Shows, offline, the requests that polling will make and how often the wire allows each.

A tier's period is a wish. On a line too slow for it, medium and slow keep their periods,
and the fast reads take turns in all the time that is left.`,
		Example: "  collector plan -c collector.yaml",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		for _, bus := range c.Buses {
			printPlan(cmd.OutOrStdout(), bus)
		}
		printWarnings(cmd.ErrOrStderr(), warningsOf(c))
		return nil
	}
	return cmd
}

func printPlan(out io.Writer, bus collector.Bus) {
	plan := bus.Plan()
	fmt.Fprintf(out, "Bus %s (%s): load %.0f %%; the wished periods would need %.0f %%\n\n", bus.Name, lineOf(bus), 100*plan.Load, 100*plan.Wish)
	t := newTable(out, "  DEVICE", "TIER", "TABLE", "ADDRESSES", "COUNT", "POINTS", "BUS TIME", "EVERY")
	for _, r := range plan.Reads {
		every := "start"
		if r.Period > 0 {
			every = seconds(r.Period)
		}
		t.row("  "+r.Device.Name, r.Tier.String(), r.Table.String(), devicemaps.Span{From: int64(r.Address), To: int64(r.Address + r.Count - 1)}.String(),
			fmt.Sprint(r.Count), fmt.Sprint(len(r.Points)), fmt.Sprint(r.Cost.Milliseconds(), " ms"), every)
	}
	_ = t.Flush()
	fmt.Fprintln(out)
	t = newTable(out, "  DEVICE", "FAST (WISH)", "MEDIUM (WISH)", "SLOW (WISH)")
	for _, d := range bus.Devices {
		cells := []string{"  " + d.Name}
		for tier, wish := range d.Poll {
			cell := "-"
			if period := plan.Period(d, devicemaps.Tier(tier)); period > 0 {
				cell = fmt.Sprintf("%s (%s)", seconds(period), wish)
			}
			cells = append(cells, cell)
		}
		t.row(cells...)
	}
	_ = t.Flush()
	fmt.Fprintln(out)
}
