package main

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
)

func newPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan -c FILE",
		Short: "Show the requests, the bus load and the periods that can be had",
		Long: `Shows, offline, the requests that polling will make and how often the wire allows each.

A tier's period is a wish. On a line too slow for it, medium and slow keep their periods,
and the fast reads take turns in all the time that is left. If that would bring a burner's phase
less than once a second, the line is crowded: the phase gets a read of its own, and settings wait.`,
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
	if bus.ListenOnly {
		printListeningPlan(out, bus)
		return
	}
	plan := bus.Plan()
	fmt.Fprintf(out, "Bus %s (%s): load %.0f %%; the wished periods would need %.0f %%\n\n", bus.Name, lineOf(bus),
		100*plan.Load, 100*plan.Wish)
	t := newTable(out, "  DEVICE", "TIER", "TABLE", "ADDRESSES", "COUNT", "POINTS", "BUS TIME", "EVERY")
	for _, r := range plan.Reads {
		every := "start"
		if r.Period > 0 {
			every = seconds(r.Period)
		}
		if r.SeesLockouts {
			every += ", first"
		} else if r.MayWait {
			every += ", may wait"
		}
		t.row("  "+r.Device.Name, r.Tier.String(), r.Table.String(), addressRange(r.Address, r.Count),
			fmt.Sprint(r.Count), fmt.Sprint(len(r.Points)), fmt.Sprint(r.Cost.Milliseconds(), " ms"), every)
	}
	_ = t.Flush()
	fmt.Fprintln(out)
	printPeriods(out, bus, plan)
	if bus.Serve != nil {
		fmt.Fprintf(out, "  Served as Modbus TCP on %s. Clients get the words above from memory. "+
			"Their other reads take up to 10 %% of the bus.\n\n", bus.Serve.Listen)
	}
}

func printPeriods(out io.Writer, bus collector.Bus, plan collector.Plan) {
	headings := []string{"  DEVICE", "FAST (WISH)", "MEDIUM (WISH)", "SLOW (WISH)"}
	if plan.Crowded {
		fmt.Fprint(out, "  The line is crowded. These periods are for burners in operation: "+
			"one that starts or has an error gets more, and one in standby less.\n\n")
		headings = append(headings, "SETTINGS", "PHASE", "LOCKOUT SEEN")
	}
	t := newTable(out, headings...)
	for _, d := range bus.Devices {
		t.row(append([]string{"  " + d.Name}, periodCells(plan, d)[:len(headings)-1]...)...)
	}
	_ = t.Flush()
	fmt.Fprintln(out)
}

// periodCells gives the longest period of each tier, of the settings that wait, of the phase, and of the points that a
// lockout is seen by.
func periodCells(plan collector.Plan, d *collector.Device) (cells []string) {
	needed := map[*devicemaps.Point]bool{}
	for _, r := range plan.Reads {
		for _, p := range r.Points {
			needed[p] = needed[p] || r.Device == d && !r.MayWait
		}
	}
	periods := plan.Periods(d)
	longest := func(chosen func(*devicemaps.Point) bool) string {
		var worst time.Duration
		for p, period := range periods {
			if chosen(p) {
				worst = max(worst, period)
			}
		}
		if worst == 0 {
			return "-"
		}
		return seconds(worst)
	}
	for tier, wish := range d.Poll {
		cell := longest(func(p *devicemaps.Point) bool { return needed[p] && d.Tier(p) == devicemaps.Tier(tier) })
		if cell != "-" {
			cell = fmt.Sprintf("%s (%s)", cell, wish)
		}
		cells = append(cells, cell)
	}
	rule := d.Map.Lockout
	return append(cells, longest(func(p *devicemaps.Point) bool { return !needed[p] }),
		longest(func(p *devicemaps.Point) bool { return rule != nil && p.Name == devicemaps.Phase }),
		longest(func(p *devicemaps.Point) bool { return rule != nil && slices.Contains(rule.When.Points(), p) }))
}
